"""What counts as a gain, and what a change would do to the chances."""

from collections.abc import Sequence

import numpy as np

from fdtpipe.errors import listed
from fdtpipe.report.results import Results
from fdtpipe.report.wording import number, or_worse, percent, whole_percent

_MOST_STEPS = 6


def what_counts(results: Results) -> list[str]:
    """The utility behind the scores and the gains."""
    levels = results.system.levels
    if results.concern is not None:
        return [f"Only {or_worse(levels, results.concern)} counts: a gain is a fall in its chance."]
    if counted_level(results) is not None:
        return [f"A gain is a fall in the chance of “{levels[0]}”."]
    steps = np.diff(utility(results))
    if len(steps) > 1 and np.allclose(steps, steps[0], atol=0):
        return [
            f"Each step up in outcome counts the same: “{levels[-2]}” to “{levels[-1]}” "
            f"as much as “{levels[0]}” to “{levels[1]}”.",
            "To count only the bad outcomes, set concern in [analysis].",
        ]
    worths = [f"“{worse}” to “{better}” {number(step)}" for worse, better, step in zip(levels, levels[1:], steps)]
    return [f"By the utility that was given, a step up in outcome counts: {listed(worths, _MOST_STEPS)}."]


def utility(results: Results) -> list[float]:
    """The worth of each level. An older summary has it only in its config, if at all."""
    given = results.utility or results.provenance.config.get("system", {}).get("utility")
    return given or np.linspace(0, 1, len(results.system.levels)).tolist()


def counted_level(results: Results) -> int | None:
    """A gain is the fall in the chance of this level or worse. None if a gain is no chance."""
    if results.concern is not None:
        return results.concern
    return 0 if utility(results) == [0, 1] else None


def chance_up_to(level: int, of_levels: Sequence[float]) -> float:
    """The chance of this level or worse."""
    return sum(of_levels[: level + 1])


def fall(gain: float) -> str:
    """A gain that is the fall in a chance."""
    return f"minus {percent(-gain)}" if gain < 0 else percent(gain)


def effect(results: Results, then: Sequence[float]) -> str:
    """What a change would do, to follow "would". `then` is the chance of each level after it."""
    assert results.availability is not None
    now = results.availability.of_levels
    about = "about " if "standard_error" in results.availability.table else ""
    levels = results.system.levels
    if results.concern is None:
        return _effect_on_levels(now, then, levels, about)
    concern = or_worse(levels, results.concern)
    before = chance_up_to(results.concern, now)
    after = chance_up_to(results.concern, then)
    if after >= before:
        return f"not lower the chance of {concern}"
    removal = f"remove {about}{whole_percent(1 - after / before)} of {concern}"
    if percent(before) == percent(after):
        return f"{removal}, whose chance is {about}{percent(before)}"
    return f"{removal}, taking its chance from {about}{percent(before)} to {about}{percent(after)}"


def _effect_on_levels(now: Sequence[float], then: Sequence[float], levels: tuple[str, ...], about: str) -> str:
    """It tells of the best and the worst level, where they change; failing that, of the level that gains most."""

    def changes(shown: list[int]) -> list[str]:
        phrases = []
        for level in shown:
            before = percent(now[level])
            after = percent(then[level])
            if before != after:
                phrases.append(f"“{levels[level]}” from {about}{before} to {about}{after}")
        return phrases

    ends = [len(levels) - 1]
    if len(levels) > 2 or now[-1] > 0.99:
        ends.append(0)
    gains_most = int(np.argmax(np.subtract(then, now)))
    found = changes(ends) or changes([gains_most])
    if found:
        return f"take the chance of {', and that of '.join(found)}"
    return "change each chance by less than 0.1 percentage points"
