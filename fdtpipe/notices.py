"""Things that the user should know, though the work goes on."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# How much a notice matters, from the most to the least.
GRAVE = 0  # It may turn every result upside down.
SERIOUS = 1
ORDINARY = 2
ROUTINE = 3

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
        if serious:
            rank = SERIOUS
        elif routine:
            rank = ROUTINE
        else:
            rank = rank_of(message)
        collected.append(Notice.of(message, rank))


def in_order(messages: Iterable[str]) -> list[str]:
    """The most serious first, and the routine ones last, folded into one."""
    ranked = sorted(messages, key=rank_of)
    routine = [message for message in ranked if rank_of(message) == ROUTINE]
    if len(routine) < 2:
        return ranked
    others = ranked[: -len(routine)]
    folded = Notice.of(f"Routine notices: {' '.join(routine)}", ROUTINE)
    return [*others, folded]


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the notices given inside, in place of warning."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
