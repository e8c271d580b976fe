"""The output folder. New files appear together at the end, so a failed run leaves the earlier ones whole."""

import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from fdtpipe.errors import InputError
from fdtpipe.quoting import CSV_APOSTROPHE, for_csv
from fdtpipe.system import TEXT

_DRAFTS = ".draft-"  # How the name of a draft's folder starts.
_ABANDONED_SECONDS = 7 * 24 * 3600
# These are read as text even where they look like numbers.
_TEXT_COLUMNS = ["component", "label", "system", "model", "file", "expert", "subsystem", "about", "situation"]


class Folder:
    """Reads from the draft where it has the file, and otherwise from the results that are there."""

    def __init__(self, path: Path, draft: Path):
        self.path = path
        self.draft = draft
        self.outdated = set[str]()
        self._tables: dict[str, pd.DataFrame] = {}  # Both the report and the caller of a run read them.

    def outdate(self, names: Iterable[str]) -> None:
        """These files go, unless they are written anew."""
        self.outdated.update(names)

    def find(self, name: str) -> Path | None:
        if (self.draft / name).exists():
            return self.draft / name
        if name not in self.outdated and (self.path / name).is_file():
            return self.path / name
        return None

    def write_text(self, name: str, text: str) -> None:
        (self.draft / name).write_text(text, "utf-8", errors="replace", newline="\n")

    def write_table(self, name: str, table: pd.DataFrame, encoding: str = "utf-8") -> None:
        self._tables.pop(name, None)
        safe = table.set_axis(range(table.shape[1]), axis=1)
        for k in _with_text(safe):
            escaped = {text: for_csv(text) for text in safe[k].dropna().unique()}
            safe[k] = safe[k].map(escaped)
        header = [for_csv(str(title)) for title in table.columns]
        safe.to_csv(self.draft / name, header=header, index=False, lineterminator="\n", encoding=encoding)

    def read_table(self, name: str) -> pd.DataFrame | None:
        path = self.find(name)
        if path is None:
            return None
        if name in self._tables:
            return self._tables[name]
        of_vectors = name.startswith(("cut", "path", "chances"))  # Its titles are the user's components.
        types = None if of_vectors else dict.fromkeys(_TEXT_COLUMNS, TEXT)
        table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
        for column in _with_text(table):
            table[column] = table[column].str.replace(*CSV_APOSTROPHE, regex=True)
        titles = table.columns.str.replace(*CSV_APOSTROPHE, regex=True)
        self._tables[name] = table.set_axis(titles, axis=1)
        return self._tables[name]


@contextmanager
def drafting(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Folder]:
    """A folder whose new files are published if the block ends well. They never replace one of the inputs."""
    made = [folder for folder in (path, *path.parents) if not folder.exists()]
    try:
        path.mkdir(parents=True, exist_ok=True)
        for old in path.glob(f"{_DRAFTS}*"):  # Left by a process that was killed.
            if time.time() - old.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(old, ignore_errors=True)
        with tempfile.TemporaryDirectory(prefix=_DRAFTS, dir=path) as draft:
            folder = Folder(path, Path(draft))
            yield folder
            _publish(folder, {each.resolve() for each in inputs})
    except OSError as error:
        raise InputError(f"{path}: the results cannot be written: {error.strerror or error}.") from None
    finally:
        for empty in made:
            with suppress(OSError):
                empty.rmdir()


def _publish(folder: Folder, inputs: set[Path]) -> None:
    names = sorted(file.name for file in folder.draft.iterdir())
    for name in names:
        if (folder.path / name).resolve() in inputs:
            raise InputError(f"{folder.path / name} is an input, and a result would replace it. Choose another --out.")
        if (folder.path / name).exists():
            with (folder.path / name).open("ab"):  # On Windows, a file that is open in Excel fails here, in time.
                pass
        with (folder.draft / name).open("ab") as file:
            os.fsync(file.fileno())
    with _uninterrupted():
        for name in names:
            (folder.draft / name).replace(folder.path / name)
        for name in folder.outdated.difference(names):
            if (folder.path / name).resolve() not in inputs:
                (folder.path / name).unlink(missing_ok=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a request to terminate until the block is done."""
    caught: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():  # No other thread may set a handler.
        for number in (signal.SIGINT, signal.SIGTERM):
            handlers[number] = signal.signal(number, lambda received, _: caught.append(received))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


def _with_text(table: pd.DataFrame) -> list[Hashable]:
    return [title for title, kind in table.dtypes.items() if pd.api.types.is_string_dtype(kind)]
