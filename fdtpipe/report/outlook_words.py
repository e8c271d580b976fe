"""Whether to go on asking, in words."""

from fdtpipe.errors import listed
from fdtpipe.report.wording import percent
from fdtpipe.trust.outlook import Outlook


def when_to_stop(outlook: Outlook, levels: tuple[str, ...], with_probabilities: bool) -> list[str]:
    rivals = f" {listed(outlook.rivals, 4)} could take its place." if outlook.rivals else ""
    gap = outlook.certain_gap
    return [
        "That is enough: the remaining questions are unlikely to change the result, so you can stop."
        if outlook.enough
        else "Do not stop yet: the remaining questions could still change the result.",
        f"Availability: they could move {_move(outlook, levels, with_probabilities)}",
        *([] if gap is None else [f"For certain, none can move by more than {100 * gap:.3g} percentage points."]),
        f"Ranking: {outlook.leader} stays first with a chance of {outlook.stays_first:.0%}.{rivals}",
    ]


def what_is_left(outlook: Outlook, levels: tuple[str, ...], with_probabilities: bool) -> list[str]:
    if outlook.inferred == 0:
        return ["Nothing: the answers settle every situation that can occur."]
    move = f"More answers could move {_move(outlook, levels, with_probabilities)}"
    if outlook.inferred is None:
        return ["Some rows contradict each other, so none is taken as certain.", move]
    weighed = ", counted by probability" * with_probabilities
    return [f"{percent(outlook.inferred)} of the situations are still open{weighed}.", move]


def _move(outlook: Outlook, levels: tuple[str, ...], with_probabilities: bool) -> str:
    level = f"“{levels[outlook.level]}”{' or better' if outlook.level < len(levels) - 1 else ''}"
    what = f"the chance of {level}" if with_probabilities else f"the share of situations that give {level}"
    return (
        f"{what} from {percent(outlook.estimate)} to between {percent(outlook.low)} and {percent(outlook.high)}, "
        "and no other level's by more."
    )
