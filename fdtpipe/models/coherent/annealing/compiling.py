"""What Numba needs in order to compile this package's kernels quickly, and anew when they change."""

import hashlib
from collections.abc import Callable
from importlib.resources import files

import numba
import numpy as np

from fdtpipe.compiled import F

# A literal argument makes Numba compile the callee once more. `non_literal(True)` is a plain boolean, as `whole(2)`
# is a plain integer.
non_literal: Callable[[bool], bool] = np.bool_  # type: ignore[assignment]


def spliced(function: F) -> F:
    """A step that is compiled as part of its one caller, and with that caller's options.

    Numba optimises each inner function together with all that it calls, so a step that calls many others compiles
    faster this way.
    """
    return numba.njit(inline="always")(function)


def named_after_sources(function: F) -> F:
    """Tie a kernel's cache to every file of this package, and to `compiled.py`. Goes below the kernel's decorator."""
    # Numba checks only a kernel's own file, though the cached code includes all that the kernel calls. But it names
    # the cache after the function, so with a hash of the sources in that name, it never finds code from other sources.
    sources = [file for file in files(__package__).iterdir() if file.name.endswith(".py") and file.is_file()]
    digest = hashlib.sha256()
    for source in [*sorted(sources, key=lambda file: file.name), files("fdtpipe") / "compiled.py"]:
        digest.update(source.read_bytes())
    function.__qualname__ += f"_{digest.hexdigest()[:16]}"
    return function
