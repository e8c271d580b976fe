"""Bytes from a file, and text from bytes."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fdtpipe import limits
from fdtpipe.errors import InputError, quoted, suggestion
from fdtpipe.notices import notice

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257"]
_WINDOWS = [*_LATIN, *(f"cp{page}" for page in (1251, 1253, 1255, 1256, 1258, 874, 932, 936, 949, 950))]
_CODE_PAGES = [*_WINDOWS, "iso8859_2", "iso8859_15", "mac_roman", "cp850", "cp852", "cp866"]
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad")) | {0x2018: "'", 0x2019: "'"}
_SAMPLE = 2**18


def folded(text: str) -> str:
    """The form in which names are compared: letter case, spacing and Unicode form do not count."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).casefold().split())


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        limits.check(size := path.stat().st_size, limit, "bytes in the file")
        with path.open("rb") as file:
            data = file.read((size or limit) + 1)  # A pipe or a device reports no size.
    except FileNotFoundError:
        nearby = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"the file does not exist.{suggestion(path.name, nearby)}") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.") from None
    limits.check(len(data), limit, "bytes in the file")
    return data


def decode(data: bytes, path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """The file's text. A code page is recognised by the `expected` words, or else guessed with a notice."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _wide(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"the encoding {quoted(encoding)} is unknown. One that is known: cp1252.") from None
    except UnicodeError as error:
        lenient = data[:_SAMPLE].decode(errors="replace")
        if encoding or 2 * lenient.count("\ufffd") < len(lenient) - len(lenient.encode("ascii", "ignore")):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"line {line} is not {encoding or 'UTF-8'} text like the rest. Type it anew.") from None
        text = _from_code_page(data, path, [folded(word) for word in expected if not word.isascii()])
    if "\0" in text:
        raise InputError("this is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows in its zero bytes."""
    even = data[:4096:2].count(0)
    odd = data[1:4096:2].count(0)
    if max(even, odd) * 16 < len(data[:4096]) or not data:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _from_code_page(data: bytes, path: Path, words: list[str]) -> str:
    from charset_normalizer import from_bytes

    # Only the lines with other bytes than ASCII tell code pages apart.
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:1000])
    found = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            text = folded(sample.decode(page)[:_SAMPLE])
            found[page] = sum(word in text for word in words)
    page = max(found, key=found.__getitem__)
    sure = found[page] > 0
    if not sure:
        # In a Latin script, the other bytes are single letters inside words of ASCII.
        latin = 2 * len(re.findall(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][a-z]", sample)) >= len(
            re.findall(rb"[\x80-\xff]", sample)
        )
        guesses = from_bytes(sample, cp_isolation=_LATIN if latin else _WINDOWS)
        # On a few words many pages look equally sound, so the most common one wins unless it looks worse.
        calmest = min((guess.chaos for guess in guesses), default=0)
        likely = [name for g in guesses if g.chaos <= calmest for name in g.could_be_from_charset]
        page = "cp1252" if "cp1252" in likely else next(iter(likely), page)
        first = sample.splitlines()[0].decode(page, "replace").strip()
        notice(
            f"{path.name} is not UTF-8, and was read as {page}: {quoted(first)}. "
            "If that looks wrong, save the file as UTF-8."
        )
    try:
        return data.decode(page)
    except UnicodeError:
        raise InputError("the file's encoding was not recognised. Save it as UTF-8.") from None
