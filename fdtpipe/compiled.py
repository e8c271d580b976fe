"""How hot loops are compiled.

Numba renews a cached kernel only when the kernel's own file changes, so kernels that call each other
share a file. The annealing kernels are too many for that, and have their own remedy.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
import numba.extending
import numpy as np
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# A literal argument makes Numba compile the callee once for each value. `whole(2)` is a plain integer.
whole: Callable[[int], int] = np.int64  # type: ignore[assignment]


def _compile(function: F, **options: Any) -> F:
    options.update(_OPTIONS)
    try:
        # Beside the source if that is writable, else in the user's cache folder.
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Nowhere to write: compile in every process.
        return numba.njit(**options)(function)
    cache: Any = getattr(compiled, "_cache", None)
    if hasattr(cache, "_load_overload"):
        cache.load_overload = partial(_load_or_forget, cache)
    return compiled


def _load_or_forget(cache: Any, signature: Any, context: Any) -> Any:
    """In place of Numba's own way, which first imports its whole compiler, and fails on a damaged cache file."""
    rtsys.initialize(context)
    try:
        return cache._load_overload(signature, context)
    except Exception:  # Unpickling raises all kinds.
        try:
            cache.flush()
        except OSError:
            cache.disable()
        return None


def kernel(function: F) -> F:
    """Compile a function of plain arrays on its first call, and cache the code."""
    return _compile(function)


def lean_kernel(function: F) -> F:
    """A kernel that creates no arrays, and so need not count references to the ones it is handed."""
    return _compile(function, _nrt=False)


def inner(function: F) -> F:
    """A lean kernel that only other kernels call. Without an entry from Python, it compiles much faster."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: F) -> F:
    """An inner function whose many arguments would cost more to pass than its work does."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


@numba.extending.intrinsic
def count_bits(_context: Any, word: Any) -> Any:
    """The number of set bits, as one machine instruction. For kernels only."""
    return word(word), lambda _c, builder, _s, arguments: builder.ctpop(arguments[0])


@numba.extending.intrinsic
def scramble(_context: Any, word: Any) -> Any:
    """One step of a 64-bit linear congruential generator, for hashes and random numbers. For kernels only.

    It must wrap round, and in plain Numba code the compiler may assume that signed arithmetic never does.
    """

    def generate(_c: Any, builder: Any, _s: Any, arguments: Any) -> Any:
        constant = arguments[0].type
        return builder.add(builder.mul(arguments[0], constant(6364136223846793005)), constant(1442695040888963407))

    return numba.int64(numba.int64), generate
