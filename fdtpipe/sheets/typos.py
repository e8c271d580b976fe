"""Tells a slip of the keyboard from another word."""

from collections.abc import Iterable

from fdtpipe.sheets.text import folded
from fdtpipe.sheets.vocabulary import is_known

_LONGEST = 100


def is_typo(text: str, word: str) -> bool:
    """Whether the text is the word with one letter more, less or other, or with two swapped.

    The slip is never in a digit, a sign, a first letter or a lone one.
    """
    text = folded(text)
    word = folded(word)
    if not 3 <= len(text) <= _LONGEST or len(word) < 3 or abs(len(text) - len(word)) > 1:
        return False
    if text == word or text[0] != word[0]:
        return False
    # Strip the start and the end that they share.
    start = 0
    while start < min(len(text), len(word)) and text[start] == word[start]:
        start += 1
    typed = text[start:]
    right = word[start:]
    while typed and right and typed[-1] == right[-1]:
        typed = typed[:-1]
        right = right[:-1]
    one_letter = max(len(typed), len(right)) == 1
    swapped = len(typed) == 2 and typed == right[::-1]
    in_a_word = text[start - 1].isalpha() and (typed + right).isalpha()
    return (one_letter or swapped) and in_a_word and not (is_known(text) and is_known(word))


def meant(text: str, words: Iterable[str]) -> str | None:
    """The one word of which the text is a typo, if there is just one."""
    close = [word for word in words if is_typo(text, word)]
    return close[0] if len(close) == 1 else None
