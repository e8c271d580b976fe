"""The answers on disk. A change replaces the file in one step, so a kill leaves the old one or the new."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fdtpipe.errors import InputError
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.interview.answers import AnswerSheet

_LOCK_SECONDS = 30


class AnswerFile:
    """The file of an interview's answers. `sheet` and `version` are as they were when it was last held."""

    def __init__(self, path: Path, hierarchy: Hierarchy):
        self.path = path
        self._real = path.resolve()
        self._hierarchy = hierarchy
        self._lock = FileLock(self._real.with_name(f".{self._real.name}.lock"), timeout=_LOCK_SECONDS)
        self.sheet = AnswerSheet.blank(hierarchy)
        self.version = _version(b"")

    @contextmanager
    def held(self) -> Iterator[AnswerSheet]:
        """The sheet as the file has it now. No other interview changes the file meanwhile."""
        try:
            with self._lock:
                data = self.path.read_bytes() if self.path.exists() else b""
                if _version(data) != self.version:
                    if data:
                        self.sheet = AnswerSheet.read(self.path, self._hierarchy)
                    else:
                        self.sheet = AnswerSheet.blank(self._hierarchy)
                    self.version = _version(data)
                yield self.sheet
        except Timeout:
            raise InputError(f"{self.path} is held by another interview. Try again in a moment.") from None
        except OSError as error:
            raise InputError(f"{self.path}: the answers cannot be kept there: {error.strerror or error}.") from None

    def check_writable(self) -> None:
        """Raise an OSError if the file cannot be written, as on Windows while Excel has it open."""
        if self._real.exists():
            self._real.open("ab").close()

    def save(self, sheet: AnswerSheet) -> None:
        """Replace the file, which must be held. What would not read back as it was meant is refused."""
        draft = self._real.with_name(f".{self._real.name}.draft")
        data = sheet.to_bytes()
        self.check_writable()
        try:
            with draft.open("wb") as file:
                if self._real.exists():
                    shutil.copymode(self._real, draft)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            written = AnswerSheet.read(draft, self._hierarchy)
            if not written.has_same_answers(sheet):
                raise InputError(f"{self.path}: a name in this answer would be misread in a CSV file. Rename it.")
            draft.replace(self._real)
        finally:
            draft.unlink(missing_ok=True)
        self.sheet = written
        self.version = _version(data)
        _sync(self._real.parent)


def _version(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _sync(folder: Path) -> None:
    """Flush the folder, so that the new name outlasts a power cut. Windows cannot open a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
