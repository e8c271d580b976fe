"""Things that the user should know, though the work goes on."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def notice(message: str) -> None:
    """Tell the user: through the innermost `collecting`, or else as a Python warning."""
    collected = _collector.get()
    if collected is None:
        warnings.warn(message, UserWarning, stacklevel=3)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the notices given inside, in place of warning."""
    collected: list[str] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
