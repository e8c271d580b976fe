"""Lets pickle find every old name, also where its class or its whole module has gone.

Pickle imports a module and takes a name from it. So each old module gets a `__getattr__` for the old names that it
lacks, and an empty module stands in for one that has gone.
"""

import sys
from collections.abc import Iterator, Sequence
from functools import cache, partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Self

from fdtpipe.legacy.names import OLD_NAMES


class Record:
    """An old object whose class has gone. `vars` gives its fields, and it unpacks as a named tuple did."""

    __slots__ = ("__dict__", "_values")
    _values: tuple[Any, ...]

    def __new__(cls, *values: Any) -> Self:
        record = super().__new__(cls)
        record._values = values
        return record

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)


@cache
def stand_in(module: str, name: str) -> Any:
    """The public class that an old name means today, or else a kind of Record with that name."""
    if name not in OLD_NAMES.get(module, ()):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    public_name = OLD_NAMES[module][name]
    if public_name is not None:
        return getattr(sys.modules["fdtpipe"], public_name)
    return type(name, (Record,), {"__module__": module})


class _Finder:
    """Finds the old modules and their packages, and leaves all others to Python's own finders."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("fdtpipe."):
            return None
        is_old_package = any(old.startswith(f"{name}.") for old in OLD_NAMES)
        if name not in OLD_NAMES and not is_old_package:
            return None
        spec = self._present_spec(name, path, target)
        if spec is None:
            spec = ModuleSpec(name, None, is_package=is_old_package)
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec

    def _present_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None) -> ModuleSpec | None:
        for finder in sys.meta_path:
            if isinstance(finder, _Finder) or not hasattr(finder, "find_spec"):
                continue
            spec = finder.find_spec(name, path, target)
            if spec is not None:
                return spec
        return None


class _Loader:
    """Runs the present module, if there is one, and gives it the old names that it lacks."""

    def __init__(self, present: Any):
        self.present = present

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes its usual module."""

    def exec_module(self, module: Any) -> None:
        if self.present is not None:
            # Tracebacks and package data are read through the module's own loader.
            module.__loader__ = self.present
            module.__spec__.loader = self.present
            self.present.exec_module(module)
        vars(module).setdefault("__getattr__", partial(stand_in, module.__name__))


def serve_old_names() -> None:
    """It must run before any old module is imported."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
