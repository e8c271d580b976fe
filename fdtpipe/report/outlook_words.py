"""Whether to go on asking, in words."""

from fdtpipe.errors import listed
from fdtpipe.report.wording import percent
from fdtpipe.trust.outlook import Outlook


def when_to_stop(outlook: Outlook, levels: tuple[str, ...], with_probabilities: bool) -> list[str]:
    level = f"“{levels[outlook.level]}”{' or better' if outlook.level < len(levels) - 1 else ''}"
    what = f"the chance of {level}" if with_probabilities else f"the share of situations that give {level}"
    sentences = [
        "That is enough: the remaining questions are unlikely to change the result, so you can stop."
        if outlook.enough
        else "Do not stop yet: the remaining questions could still change the result.",
        f"Availability: they could move {what} from {percent(outlook.estimate)} to between {percent(outlook.low)} "
        f"and {percent(outlook.high)}, and no other level's by more.",
    ]
    if outlook.certain_gap is not None:
        sentences.append(f"For certain, none can move by more than {100 * outlook.certain_gap:.3g} percentage points.")
    rivals = f" {listed(outlook.rivals, 4)} could take its place." if outlook.rivals else ""
    return [*sentences, f"Ranking: {outlook.leader} stays first with a chance of {outlook.stays_first:.0%}.{rivals}"]
