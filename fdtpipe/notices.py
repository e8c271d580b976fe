"""Things that the user should know, though the work goes on."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

GRAVE, SERIOUS, ORDINARY, ROUTINE = range(4)  # A grave one may turn every result upside down.
_collector: ContextVar[list[str] | None] = ContextVar("notices", default=None)


class Notice(str):
    """A message that knows how much it matters."""

    rank = ORDINARY

    @classmethod
    def of(cls, message: str, rank: int) -> "Notice":
        made = cls(message)
        made.rank = rank
        return made


def rank_of(message: str) -> int:
    return message.rank if isinstance(message, Notice) else ORDINARY


def notice(message: str, *, serious: bool = False, routine: bool = False) -> None:
    """Tell the user: through the innermost `collecting`, or else as a Python warning.

    A serious one may mean that the results are wrong. A routine one needs no action.
    """
    collected = _collector.get()
    if collected is None:
        warnings.warn(str(message), UserWarning, stacklevel=3)
    elif message not in collected:
        collected.append(Notice.of(message, SERIOUS if serious else ROUTINE if routine else rank_of(message)))


def in_order(messages: Iterable[str]) -> list[str]:
    """The most serious first, and the routine ones last, folded into one."""
    ranked = sorted(messages, key=rank_of)
    routine = [message for message in ranked if rank_of(message) == ROUTINE]
    if len(routine) < 2:
        return ranked
    return [*ranked[: -len(routine)], Notice.of(f"Routine notices: {' '.join(routine)}", ROUTINE)]


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the notices given inside, in place of warning."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
