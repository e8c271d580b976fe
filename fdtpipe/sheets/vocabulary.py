"""What English words say about the order of states, and about whether more of a thing is better."""

import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from fdtpipe.sheets.text import folded


def _ladder(*rungs: str) -> dict[str, float]:
    """Each rung's words, by their distance from the middle rung."""
    middle = (len(rungs) - 1) / 2
    return {word.replace("_", " "): k - middle for k, rung in enumerate(rungs) for word in rung.split()}


_WORTH = _ladder(
    "fatal dead died catastrophic terrible awful worst destroyed",
    "failed fail fails failure broken down lost critical unacceptable unacc unusable exhausted cancelled aborted",
    "bad poor faulty defective damaged unsafe insufficient inadequate weak sick ill wrong worse late tired novice",
    "degraded derated reduced limited impaired marginal below_average worn partial partly disrupted delayed",
    "fair average medium med moderate middle intermediate neutral",
    "above_average acceptable acc adequate sufficient satisfactory ok okay normal",
    "good working works operational functional available running up safe healthy alive survived success successful "
    "pass passed strong reliable ready rested experienced intact correct better on_time",
    "full great expert new",
    "excellent exc perfect outstanding optimal best",
)
_AMOUNT = _ladder(
    "none no never zero nil absent false off n empty strongly_disagree",
    "negligible minimal tiny rare rarely seldom",
    "low small short slow few little light less cold young weak unlikely disagree",
    "medium med moderate middle mid average normal some sometimes partial partly half neutral possible",
    "high large big long fast many much heavy more hot old strong often frequent likely agree",
    "full complete total always max maximum extreme huge yes y true on present strongly_agree",
)
_HARM = _ladder(
    "none no",
    "negligible trivial",
    "minor slight mild",
    "moderate some",
    "major serious",
    "severe",
    "critical",
    "fatal catastrophic",
)
_USUALLY_GOOD = {"full", "complete", "on"}  # Unless the column is of something bad.
_BAD = re.compile(
    r"\b(accident|incident|fail|error|mistake|fault|defect|sever|died|dies|death|dead|fatal|mortal|kill|injur|harm|"
    r"damag|risk|hazard|danger|complicat|imperfect|infect|diseas|illness|crash|collision|breakdown|broken|outage|"
    r"downtime|leak|loss|lost|delay|late\b|tired|fatigu|stress|distract|wear\b|worn|corro|crack|cost|price|"
    r"problem|violat|missing|missed|absen|unsafe|unavail|unreli|inexperi|malfunc|reject|overload|overheat|blocked|"
    r"pain\b|fire\b|flood|churn|fraud)"
)
_GOOD = re.compile(
    r"\b(success|surviv|alive|qualit|skill|experienc|training|trained|competen|safe|availab|reliab|working|works|"
    r"operational|ok\b|health|perform|capacit|efficien|ready|readiness|passed|rested|strength|redundan|satisf|"
    r"uptime|yield|intact|good\b)"
)
_DENIAL = re.compile(r"\b(no|not|non|without|never|free|lack)\b")
_REMEDY = re.compile(
    r"\b(prevent|detect|protect|check|toleran|resist|avoid|control|manag|handl|recover|mitigat|relief)"
)
_NUMBER = re.compile(r"([<>≤≥]=?|under |over )? ?([+-]?[0-9]{1,15}(?:\.[0-9]+)?)")
# The words before a ladder's word, and how far they move it away from the middle.
_DEGREES = {"very |v ?|highly ": 0.4, "extremely ": 0.6, "fairly |rather |somewhat |slightly ": -0.3}
YES = {"yes", "y", "true"}
NO = {"no", "n", "false"}


class Order(NamedTuple):
    """By `worth`, the worst comes first; by `amount`, the least. Of `unknown` words, the order is as given."""

    states: tuple[str, ...]
    by: Literal["worth", "amount", "unknown"]


def plain(text: str) -> str:
    """The text in lower case, with the words of joinedNames and of joined_names apart."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_|(?<=[A-Za-z])-(?=[A-Za-z])", " ", text))


def leaning(name: str) -> int:
    """1 if more of what is so named is better, -1 if it is worse, and 0 if the words do not tell."""
    words = plain(name)
    bad = bool(_BAD.search(words))
    good = bool(_GOOD.search(words))
    if bad == good or (bad and _REMEDY.search(words)):
        return 0
    sign = 1 if good else -1
    return -sign if _DENIAL.search(words) else sign


def order_of(states: Sequence[str]) -> Order:
    """The states in their order on the first scale that gives each a place of its own."""
    by_number = _sorted_on(_number, states)
    if by_number is not None:
        return Order(by_number, "amount")
    if by_harm := _sorted_on(_harm, states):
        return Order(by_harm[::-1], "worth")
    if by_amount := _sorted_on(_amount, states):
        return Order(by_amount, "amount")
    if by_worth := _sorted_on(_worth, states):
        return Order(by_worth, "worth")
    return Order(tuple(states), "unknown")


def _sorted_on(scale: Callable[[str], float | None], states: Sequence[str]) -> tuple[str, ...] | None:
    """The states from the lowest on the scale, or None unless each has a place of its own there."""
    rungs = [scale(plain(state)) for state in states]
    if None in rungs or len(set(rungs)) < len(states):
        return None
    return tuple(state for _, state in sorted(zip(rungs, states)))


def usually_rises(states: Sequence[str]) -> bool:
    """Whether amounts such as none, partial and full say by themselves that more is better."""
    return not _USUALLY_GOOD.isdisjoint(map(plain, states))


def falls_in_amount(states: Sequence[str]) -> bool:
    """Whether a later state is a smaller one, as in high, medium, low. Then "at least" can be read in two ways."""
    for scale in (_number, _amount, _harm):
        rungs = [scale(plain(state)) for state in states]
        known = [rung for rung in rungs if rung is not None]
        if len(known) > max(1, len(states) / 2) and known[0] > known[-1]:
            return True
    return False


def is_known(word: str) -> bool:
    text = plain(word)
    return any(_rung(ladder, text) is not None for ladder in (_AMOUNT, _HARM, _WORTH))


def _number(text: str) -> float | None:
    """The number in a name such as 2, 5more or 10-20. Those of <10 and >10 lie just beside 10."""
    found = _NUMBER.match(text)
    if not found:
        return None
    relation, digits = found.groups()
    if not relation:
        return float(digits)
    is_below = relation.startswith(("<", "≤", "under"))
    return float(digits) + (-1e-6 if is_below else 1e-6)


def _amount(text: str) -> float | None:
    return _rung(_AMOUNT, text)


def _harm(text: str) -> float | None:
    return _rung(_HARM, text)


def _worth(text: str) -> float | None:
    """How good a word is, or a phrase such as "not working", "no complication" or "minor injury"."""
    rung = _rung(_WORTH, text)
    if rung is not None:
        return rung
    if text == "none":
        return -3.5
    denied = re.fullmatch(r"(?:not |non ?|un)(.+)", text)
    opposite = _rung(_WORTH, denied[1]) if denied else None
    if opposite:
        return -2.0 if opposite > 0 else 2.0
    sign = leaning(text)
    if not sign:
        return None
    harms = [_HARM[word] for word in text.split() if word in _HARM]
    if harms and not _DENIAL.search(text):
        return sign * (2.2 + harms[0] / 4)
    return sign * 2.2


def _rung(ladder: dict[str, float], text: str) -> float | None:
    """A word's rung. "Very" moves it away from the middle, and "fairly" towards it."""
    if text in ladder:
        return ladder[text]
    for degree, shift in _DEGREES.items():
        found = re.fullmatch(f"(?:{degree})(.+)", text)
        rung = ladder.get(found[1]) if found else None
        if rung:
            return rung + shift if rung > 0 else rung - shift
    return None
