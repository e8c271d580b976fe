"""Tells a slip of the keyboard from another word."""

from collections.abc import Iterable

from fdtpipe.sheets.text import folded
from fdtpipe.sheets.vocabulary import is_known

_LONGEST = 100


def is_typo(text: str, word: str) -> bool:
    """One letter more, less or other, or two swapped. Never a digit, a sign, a first letter or a lone one."""
    a = folded(text)
    b = folded(word)
    if a == b or not 3 <= len(a) <= _LONGEST or len(b) < 3 or a[0] != b[0] or abs(len(a) - len(b)) > 1:
        return False
    start = next((k for k, (x, y) in enumerate(zip(a, b)) if x != y), min(len(a), len(b)))
    own = a[start:]
    other = b[start:]
    while own and other and own[-1] == other[-1]:
        own = own[:-1]
        other = other[:-1]
    one_slip = max(len(own), len(other)) == 1 or (len(own) == 2 and own == other[::-1])
    in_a_word = a[start - 1].isalpha() and (own + other).isalpha()
    return one_slip and in_a_word and not (is_known(a) and is_known(b))


def meant(text: str, words: Iterable[str]) -> str | None:
    """The one word of which the text is a typo, if there is just one."""
    close = [word for word in words if is_typo(text, word)]
    return close[0] if len(close) == 1 else None
