"""The finished pieces of a study, kept on disk so that it resumes after any kind of stop."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError

FILE = "journal.sqlite"
FORMAT_VERSION = 1
_WAY_OUT = "Choose another --out, or pass --restart to discard them."
_TABLES = """
    CREATE TABLE IF NOT EXISTS about (format_version INTEGER, made_from TEXT);
    CREATE TABLE IF NOT EXISTS pieces (key TEXT PRIMARY KEY, columns INTEGER, numbers BLOB);
"""


class Journal:
    """The rows of each finished piece, by its key. They are stored as little-endian doubles."""

    def __init__(self, database: sqlite3.Connection):
        self.database = database

    def keys(self) -> set[str]:
        return {key for (key,) in self.database.execute("SELECT key FROM pieces")}

    def add(self, key: str, rows: np.ndarray) -> None:
        columns = rows.shape[1]
        numbers = rows.astype("<f8").tobytes()
        self.database.execute("INSERT OR IGNORE INTO pieces VALUES (?, ?, ?)", (key, columns, numbers))

    def rows(self, key: str) -> np.ndarray:
        columns, numbers = self.database.execute("SELECT columns, numbers FROM pieces WHERE key = ?", [key]).fetchone()
        return np.frombuffer(numbers, "<f8").reshape(-1, columns)


@contextmanager
def open_journal(folder: Path, made_from: str, restart: bool) -> Iterator[Journal]:
    path = folder / FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if restart:
            for name in (FILE, f"{FILE}-wal", f"{FILE}-shm"):
                (folder / name).unlink(missing_ok=True)
        with closing(sqlite3.connect(path, isolation_level=None, timeout=60)) as database:
            database.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {_TABLES}")
            if database.execute("SELECT * FROM about").fetchone() is None:
                database.execute("INSERT INTO about VALUES (?, ?)", (FORMAT_VERSION, made_from))
            else:
                _check_same_study(database, path, made_from)
            yield Journal(database)
    except (sqlite3.Error, FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: the saved trials cannot be used ({error}). {_WAY_OUT}") from None


def _check_same_study(database: sqlite3.Connection, path: Path, made_from: str) -> None:
    (version,) = database.execute("SELECT format_version FROM about").fetchone()
    if version != FORMAT_VERSION:
        raise InputError(f"{path} holds trials in format version {version}. Upgrade fdtpipe. Or: {_WAY_OUT}")
    (saved_made_from,) = database.execute("SELECT made_from FROM about").fetchone()
    if saved_made_from != made_from:
        raise InputError(f"{path} holds trials of a study with another config, so it cannot resume. {_WAY_OUT}")
