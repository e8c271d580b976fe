"""Whether to go on asking, in words."""

from fdtpipe.decision.records import Decision
from fdtpipe.errors import listed
from fdtpipe.report.wording import percent
from fdtpipe.trust.records import Precision
from fdtpipe.trust.stopping import Caveat, StoppingAdvice
from fdtpipe.trust.tolerance import Tolerance

CAVEATS: dict[Caveat, str] = {
    "the tree strays": (
        "More answers would add little, but the published tree strays from these, so its report will be rough at best. "
        'For figures that can be trusted, set kind = "coherent" under [model].'
    ),
    "splits matter": (
        "More answers would add little, but the result depends on what a split answer means. In the config, set "
        "chance = true if it says how often each outcome follows, or chance = false if it is doubt about the true one."
    ),
    "plans are a toss-up": "Do not stop yet: more answers could tell which plan is the better.",
    "others must help": (
        "More answers from the same expert would add little, but the result is still rough. "
        "To narrow it, ask another expert, or add logged cases."
    ),
}


def when_to_stop(stopping: StoppingAdvice, levels: tuple[str, ...], with_probabilities: bool) -> list[str]:
    if stopping.second_opinions:
        headline = f"Do not stop yet: a second opinion takes {stopping.second_opinions} more of this expert's answers."
    elif stopping.caveat:
        headline = CAVEATS[stopping.caveat]
    elif stopping.enough:
        headline = "That is enough: the remaining questions are unlikely to change the result, so you can stop."
    else:
        headline = "Do not stop yet: the remaining questions could still change the result."
    rivals = f" {listed(stopping.rivals, 4)} could take its place." if stopping.rivals else ""
    return [
        headline,
        f"Availability: {' '.join(what_is_left(stopping, levels, with_probabilities))}",
        f"Ranking: {stopping.leader} stays first with a chance of {stopping.stays_first:.0%}.{rivals}",
    ]


def on_the_plan(decision: Decision | None) -> list[str]:
    if decision is None:
        return []
    if not decision.plans:
        return ["Plan: none is known to help so far."]
    leader = decision.plans[-1]
    plan = f"Plan: {listed(leader.actions)} is the best with a chance of {leader.best:.0%}."
    if decision.rival is None:
        return [plan]
    return [f"{plan} It is a toss-up with {listed(decision.rival.actions)}, and the questions are to tell them apart."]


def what_is_left(stopping: StoppingAdvice, levels: tuple[str, ...], with_probabilities: bool) -> list[str]:
    precision = stopping.precision
    if precision.unoffered:
        return [never_offered(precision.unoffered, levels)]
    if precision.enough:
        return [risk_in_words(precision)]
    return [risk_in_words(precision), least_sure(precision, levels, with_probabilities)]


def never_offered(unoffered: list[int], levels: tuple[str, ...]) -> str:
    names = listed(f"“{levels[level]}”" for level in unoffered)
    return f"The chance of {names} is unknown, since nothing shows that any expert was offered that answer."


def risk_in_words(precision: Precision) -> str:
    risk = "under 1%" if precision.risk < 0.01 else f"about {min(precision.risk, 0.99):.0%}"
    tolerance = Tolerance.of(precision.of_chances)
    points = f"{100 * tolerance.most_error:g} percentage points"
    share = f"{tolerance.most_share:.0%} of itself"
    if precision.concern is None:
        return f"The risk that a chance is off by more than {points}, or a small one by {share}, is {risk}."
    return (
        f"The risk that the chance of concern is off by more than {points} or {share} is {risk}. "
        "Other chances may be further off."
    )


def least_sure(precision: Precision, levels: tuple[str, ...], with_probabilities: bool) -> str:
    """It speaks of the rarer side, whose digits show."""
    level = precision.level
    ends = [precision.low, precision.estimate, precision.high]
    if precision.estimate > 0.5:
        outcome = f"“{levels[level - 1]}”{' or worse' if level > 1 else ''}"
        ends = [1 - end for end in reversed(ends)]
    else:
        outcome = f"“{levels[level]}”{' or better' if level < len(levels) - 1 else ''}"
    what = f"the chance of {outcome}" if with_probabilities else f"the share of situations that give {outcome}"
    low, estimate, high = map(percent, ends)
    if low == high:
        return f"Least sure is {what}, {estimate}, which a slip could move."
    return f"Least sure is {what}: {estimate}, within {low} to {high}."
