"""The answers to "how often" that take one click."""

from fractions import Fraction
from typing import NamedTuple

from fdtpipe.sheets.frequencies import chance_text


class Mark(NamedTuple):
    text: str  # As `read_chance` reads it.
    key: str = ""


def _one_in(*counts: int) -> list[Mark]:
    return [Mark(chance_text(Fraction(1, count))) for count in counts]


# Where experts can still tell them apart, neighbours differ by a factor of about three.
SCALE = [
    Mark("never", "n"),
    Mark("1 in a million"),
    *_one_in(100_000, 10_000, 3_000, 1_000, 300, 100, 30, 10, 4),
    Mark("half", "h"),
    Mark("3 in 4"),
    Mark("9 in 10"),
    Mark("99 in 100"),
    Mark("always", "a"),
]
