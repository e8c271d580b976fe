"""Whether to go on asking, in words."""

from fdtpipe.errors import listed
from fdtpipe.report.wording import percent
from fdtpipe.trust.stopping import StoppingAdvice


def when_to_stop(stopping: StoppingAdvice, levels: tuple[str, ...], with_probabilities: bool) -> list[str]:
    rivals = f" {listed(stopping.rivals, 4)} could take its place." if stopping.rivals else ""
    gap = stopping.certain_gap
    return [
        "That is enough: the remaining questions are unlikely to change the result, so you can stop."
        if stopping.enough
        else "Do not stop yet: the remaining questions could still change the result.",
        f"Availability: they could move {_move(stopping, levels, with_probabilities)}",
        *([] if gap is None else [f"For certain, none can move by more than {100 * gap:.3g} percentage points."]),
        f"Ranking: {stopping.leader} stays first with a chance of {stopping.stays_first:.0%}.{rivals}",
    ]


def what_is_left(stopping: StoppingAdvice, levels: tuple[str, ...], with_probabilities: bool) -> list[str]:
    if stopping.inferred == 0:
        return ["Nothing: the answers settle every situation that can occur."]
    move = f"More answers could move {_move(stopping, levels, with_probabilities)}"
    if stopping.inferred is None:
        return ["Some rows contradict each other, so none is taken as certain.", move]
    weighed = ", counted by probability" * with_probabilities
    return [f"{percent(stopping.inferred)} of the situations are still open{weighed}.", move]


def _move(stopping: StoppingAdvice, levels: tuple[str, ...], with_probabilities: bool) -> str:
    level = f"“{levels[stopping.level]}”{' or better' if stopping.level < len(levels) - 1 else ''}"
    what = f"the chance of {level}" if with_probabilities else f"the share of situations that give {level}"
    return (
        f"{what} from {percent(stopping.estimate)} to between {percent(stopping.low)} and {percent(stopping.high)}, "
        "and no other level's by more."
    )
