"""The errors that a user can mend, and the phrases that their messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that the user must mend. The message names the place and the cause.

    It is a `ValueError`. What the command prints as a warning is a `UserWarning` instead, except in `run`.

    Examples
    --------
    >>> from fdtpipe import InputError, Rates
    >>> try:
    ...     Rates(-1)
    ... except InputError as error:
    ...     print(error)
    rates must be finite and not negative.
    """

    __module__ = "fdtpipe"


class TooLargeError(InputError):
    """An `InputError` for input or a result that passes a stated limit. The message says which."""

    __module__ = "fdtpipe"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the place in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def listed(items: Iterable[object], most: int = 12) -> str:
    """The items joined by commas; past `most`, the rest are counted."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(count: int, noun: str) -> str:
    """The count with its noun, as in '1 row' and '2 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: object) -> str:
    """A user's value in quotes, cut short if it would swamp the message."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """' Did you mean ...?' when one of the choices is close, else nothing."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word[:100].lower(), by_lower, n=1)
    return f" Did you mean {by_lower[close[0]]!r}?" if close else ""
