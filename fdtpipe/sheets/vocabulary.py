"""What English words say about the order of states, and about whether more of a thing is better."""

import re
from collections.abc import Sequence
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
YES = {"yes", "y", "true"}
NO = {"no", "n", "false"}


class Order(NamedTuple):
    """By `worth`, the worst comes first; by `amount`, the least. Of `unknown` words, the order is as given."""

    states: tuple[str, ...]
    by: Literal["worth", "amount", "unknown"]


def plain(text: str) -> str:
    """In lower case, with the words of joinedNames and of joined_names apart."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_|(?<=[A-Za-z])-(?=[A-Za-z])", " ", text))


def leaning(name: str) -> int:
    """1 if more of what is so named is better, -1 if it is worse, and 0 if the words do not tell."""
    words = plain(name)
    bad = bool(_BAD.search(words))
    good = bool(_GOOD.search(words))
    if bad == good or (bad and _REMEDY.search(words)):
        return 0
    return (1 if good else -1) * (-1 if _DENIAL.search(words) else 1)


def order_of(states: Sequence[str]) -> Order:
    for by, rung, sign in (("amount", _number, 1), ("worth", _harm, -1), ("amount", _amount, 1), ("worth", _worth, 1)):
        rungs = [rung(plain(state)) for state in states]
        if None not in rungs and len(set(rungs)) == len(states):
            return Order(tuple(state for _, state in sorted(zip(rungs, states), reverse=sign < 0)), by)  # type: ignore[arg-type]
    return Order(tuple(states), "unknown")


def usually_rises(states: Sequence[str]) -> bool:
    """Whether amounts such as none, partial and full say by themselves that more is better."""
    return not _USUALLY_GOOD.isdisjoint(map(plain, states))


def falls_in_amount(states: Sequence[str]) -> bool:
    """Whether a later state is a smaller one, as in high, medium, low. Then "at least" can be read in two ways."""
    for rung in (_number, _amount, _harm):
        known = [value for state in states if (value := rung(plain(state))) is not None]
        if len(known) > max(1, len(states) / 2) and known[0] > known[-1]:
            return True
    return False


def is_known(word: str) -> bool:
    return any(rung(plain(word)) is not None for rung in (_amount, _harm, lambda text: _on(_WORTH, text)))


def _number(text: str) -> float | None:
    """Of 2, 5more, 10-20 or <10."""
    if not (found := _NUMBER.match(text)):
        return None
    return float(found[2]) + 1e-6 * (0 if not found[1] else -1 if found[1][0] in "<≤u" else 1)


def _amount(text: str) -> float | None:
    return _on(_AMOUNT, text)


def _harm(text: str) -> float | None:
    return _on(_HARM, text)


def _worth(text: str) -> float | None:
    """Also of phrases, such as "not working", "no complication" and "minor injury"."""
    if (value := _on(_WORTH, text)) is not None:
        return value
    if text == "none":
        return -3.5
    if (denied := re.fullmatch(r"(?:not |non ?|un)(.+)", text)) and (value := _on(_WORTH, denied[1])):
        return -2.0 if value > 0 else 2.0
    if not (lean := leaning(text)):
        return None
    degrees = [_HARM[word] for word in text.split() if word in _HARM and not _DENIAL.search(text)]
    return lean * (2.2 + (degrees[0] / 4 if degrees else 0))


def _on(ladder: dict[str, float], text: str) -> float | None:
    """A word's rung. "Very" moves it away from the middle, and "fairly" towards it."""
    if text in ladder:
        return ladder[text]
    for start, shift in (
        (r"very |v ?|highly ", 0.4),
        ("extremely ", 0.6),
        (r"fairly |rather |somewhat |slightly ", -0.3),
    ):
        if (found := re.fullmatch(f"(?:{start})(.+)", text)) and ladder.get(found[1]):
            return ladder[found[1]] + shift * (1 if ladder[found[1]] > 0 else -1)
    return None
