"""The finished pieces of a study, kept on disk so that it resumes after any kind of stop."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError

FILE = "journal.sqlite"
FORMAT_VERSION = 1
_TABLES = """
    CREATE TABLE IF NOT EXISTS about (format_version INTEGER, made_from TEXT);
    CREATE TABLE IF NOT EXISTS pieces (key TEXT PRIMARY KEY, columns INTEGER, numbers BLOB);
"""


class Journal:
    """Each piece's rows are little-endian doubles."""

    def __init__(self, database: sqlite3.Connection):
        self.database = database

    def keys(self) -> set[str]:
        return {key for (key,) in self.database.execute("SELECT key FROM pieces")}

    def add(self, key: str, rows: np.ndarray) -> None:
        values = key, rows.shape[1], rows.astype("<f8").tobytes()
        self.database.execute("INSERT OR IGNORE INTO pieces VALUES (?, ?, ?)", values)

    def rows(self, key: str) -> np.ndarray:
        columns, numbers = self.database.execute("SELECT columns, numbers FROM pieces WHERE key = ?", [key]).fetchone()
        return np.frombuffer(numbers, "<f8").reshape(-1, columns)


@contextmanager
def open_journal(folder: Path, made_from: str, restart: bool) -> Iterator[Journal]:
    path = folder / FILE
    way_out = "Choose another --out, or pass --restart to discard them."
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in (FILE, f"{FILE}-wal", f"{FILE}-shm") if restart else ():
            (folder / name).unlink(missing_ok=True)
        with closing(sqlite3.connect(path, isolation_level=None, timeout=60)) as database:
            database.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {_TABLES}")
            about = database.execute("SELECT * FROM about").fetchone()
            if about is None:
                database.execute("INSERT INTO about VALUES (?, ?)", (FORMAT_VERSION, made_from))
            elif about[0] != FORMAT_VERSION:
                raise InputError(f"{path} holds trials in format version {about[0]}. Upgrade fdtpipe. Or: {way_out}")
            elif about[1] != made_from:
                raise InputError(f"{path} holds trials of a study with another config, so it cannot resume. {way_out}")
            yield Journal(database)
    except (sqlite3.Error, FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: the saved trials cannot be used ({error}). {way_out}") from None
