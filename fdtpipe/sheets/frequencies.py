"""One chance as people write it: "2%", "0.02", "1e-6" or "1 in 50". It is read exactly, as a fraction."""

import re
from decimal import Decimal
from fractions import Fraction

from fdtpipe.errors import InputError, quoted
from fdtpipe.sheets.text import folded

_WORDS = {"never": Fraction(0), "0": Fraction(0), "half": Fraction(1, 2), "always": Fraction(1)}
_COUNTS = {"a": 1, "once": 1, "one": 1, "twice": 2, "two": 2, "three": 3, "four": 4, "five": 5, "ten": 10}
_POWERS = {"hundred": 10**2, "thousand": 10**3, "million": 10**6, "billion": 10**9}
_LEAST_ODDS = 20  # From 1:20 on, odds and a chance differ by less than any expert can tell.
_LONGEST = 60

_DECIMAL = r"(?:[0-9]*[.,])?[0-9]+"
_EXPONENT = r"e[-\u2212][0-9]{1,2}"
_GROUPED = "|".join(rf"[1-9][0-9]{{0,2}}(?:{mark}[0-9]{{3}})+" for mark in (",", r"\.", " ", "['\u2019]"))
_POWER = "|".join(_POWERS)
_COUNT = rf"(?:{_GROUPED}|{_DECIMAL}|{'|'.join(_COUNTS)}|{_POWER})(?: (?:{_POWER}))*"
_SHARE = re.compile(rf"({_DECIMAL}(?:{_EXPONENT})?) ?(%|percent|per cent)?")
_RATIO = re.compile(
    rf"(?!0[0-9])({_COUNT})(?: times?)?( in every | in | out of | per | ?[/:] ?)({_COUNT})(?: times| cases)?"
)
_ROUGHLY = re.compile(r"(?:about|around|roughly|approx\.?) |[~\u2248] ?")


def is_chance(text: str) -> bool:
    """Whether it has the form of a chance. A bare whole number has not, since 2 may be 2% or one in two."""
    text = _plain(text)
    if len(text) > _LONGEST:
        return False
    return text in _WORDS or (not text.isdigit() and bool(_SHARE.fullmatch(text) or _RATIO.fullmatch(text)))


def read_chance(written: str) -> Fraction:
    """The message of an InputError goes on from the text that was read."""
    if not is_chance(written):
        raise InputError("is not a chance. Write one such as 1 in 50, 2% or 0.02.")
    text = _plain(written)
    if text in _WORDS:
        return _WORDS[text]
    if share := _SHARE.fullmatch(text):
        number, percent = share.groups()
        chance = Fraction(number.replace(",", ".")) / (100 if percent else 1)
    else:
        chance = _ratio(text)
    if chance > 1:
        raise InputError("is more than always. Write a chance up to 1, such as 1 in 50, 2% or 0.02.")
    return chance


def chance_text(chance: Fraction) -> str:
    """The plainest words that `read_chance` reads back exactly."""
    if chance.denominator == 1:
        return "always" if chance else "never"
    percent = 100 * chance
    decimal = Decimal(percent.numerator) / percent.denominator
    if chance.numerator > 1 and chance.denominator > 10 and decimal == percent:
        return f"{decimal:f}%"
    is_round = chance.denominator % 100 == 0
    return f"{chance.numerator} in {chance.denominator:{',' if is_round else ''}}"


def _plain(text: str) -> str:
    text = folded(text)
    roughly = _ROUGHLY.match(text)
    return (text[roughly.end() :] if roughly else text).replace("\u2212", "-")


def _ratio(text: str) -> Fraction:
    match = _RATIO.fullmatch(text)
    assert match is not None
    times = _count(match[1])
    cases = _count(match[3])
    if not cases:
        raise InputError("divides by zero. Write a chance such as 1 in 50.")
    if ":" in match[2] and cases < _LEAST_ODDS * times:
        raise InputError("may be odds or a chance. Write how many in how many, such as 1 in 4.")
    return times / cases


def _count(text: str) -> Fraction:
    """Such as 50, 2.5, 10,000, "a million" or "1.5 million"."""
    number, _, last = text.rpartition(" ")
    if last in _POWERS:
        if re.fullmatch(_GROUPED, number):
            raise _either_mark(number)
        return _POWERS[last] * (_count(number) if number else Fraction(1))
    if text in _COUNTS:
        return Fraction(_COUNTS[text])
    if not re.fullmatch(_GROUPED, text):
        return Fraction(text.replace(",", "."))
    # Nobody pads a decimal with two zeros, so 2,500 and 2.500 are thousands. But 3.333 may be either.
    if re.fullmatch("[0-9]+[.,][0-9]+", text) and not text.endswith("00"):
        raise _either_mark(text)
    return Fraction(re.sub("[^0-9]", "", text))


def _either_mark(number: str) -> InputError:
    return InputError(
        f"could have a decimal mark or a thousands mark in {quoted(number)}. Write a whole number with no mark."
    )
