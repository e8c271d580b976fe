"""Recursion without Python's stack."""

from collections.abc import Generator
from typing import Any

from fdtpipe.errors import TooLargeError

Nested = Generator[Any, Any, Any]


def unwind(call: Nested, deepest: int | None = None) -> Any:
    """Run a recursion that is written as generators, which yield their calls, without Python's stack."""
    stack = [call]
    value = None
    while stack:
        try:
            stack.append(stack[-1].send(value))
            value = None
        except StopIteration as finished:
            stack.pop()
            value = finished.value
        if deepest and len(stack) > deepest:
            raise TooLargeError(f"it is nested deeper than the limit of {deepest:,}.")
    return value
