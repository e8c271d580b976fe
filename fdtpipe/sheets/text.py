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

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257"]
_WINDOWS = [*_LATIN, *(f"cp{page}" for page in (1251, 1253, 1255, 1256, 1258, 874, 932, 936, 949, 950))]
_CODE_PAGES = [*_WINDOWS, "iso8859_2", "iso8859_15", "mac_roman", "cp850", "cp852", "cp866"]
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_PLAIN_CHARACTERS = _INVISIBLE | {0x2018: "'", 0x2019: "'"}  # Drops the invisible, and straightens curly apostrophes.
_SAMPLE = 2**18  # How much of a file is looked at to tell its encoding.


def folded(text: str) -> str:
    """The form in which names are compared: letter case, spacing and Unicode form do not count."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN_CHARACTERS))
    return " ".join(text.casefold().split())


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        size = path.stat().st_size
        limits.check(size, limit, "bytes in the file")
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
    encoding = _marked_encoding(data) or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"the encoding {quoted(encoding)} is unknown. One that is known: cp1252.") from None
    except UnicodeError as error:
        if encoding or _is_mostly_utf8(data):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"line {line} is not {encoding or 'UTF-8'} text like the rest. Type it anew.") from None
        text = _from_code_page(data, path, [folded(word) for word in expected if not word.isascii()])
    if "\0" in text:
        raise InputError("this is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """UTF-16 without a mark shows in its zero bytes."""
    start = data[:4096]
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if not data or max(even_zeros, odd_zeros) * 16 < len(start):
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether most of the characters beyond ASCII are sound UTF-8."""
    text = data[:_SAMPLE].decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") < beyond_ascii


def _from_code_page(data: bytes, path: Path, words: list[str]) -> str:
    # Only the lines with other bytes than ASCII tell code pages apart.
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:1000])
    words_found = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            text = folded(sample.decode(page)[:_SAMPLE])
            words_found[page] = sum(word in text for word in words)
    page = max(words_found, key=words_found.__getitem__)
    if words_found[page] == 0:
        page = _guessed_code_page(sample) or page
        first = sample.splitlines()[0].decode(page, "replace").strip()
        notice(
            f"{path.name} is not UTF-8, and was read as {page}: {quoted(first)}. "
            "If that looks wrong, save the file as UTF-8."
        )
    try:
        return data.decode(page)
    except UnicodeError:
        raise InputError("the file's encoding was not recognised. Save it as UTF-8.") from None


def _guessed_code_page(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # In a Latin script, the bytes beyond ASCII are single letters inside words of ASCII.
    beyond_ascii = len(re.findall(rb"[\x80-\xff]", sample))
    inside_words = len(re.findall(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][a-z]", sample))
    is_latin = 2 * inside_words >= beyond_ascii
    guesses = from_bytes(sample, cp_isolation=_LATIN if is_latin else _WINDOWS)
    # On a few words many pages look equally sound, so the most common one wins unless it looks worse.
    least_chaos = min((guess.chaos for guess in guesses), default=0)
    likely = [page for guess in guesses if guess.chaos <= least_chaos for page in guess.could_be_from_charset]
    if "cp1252" in likely:
        return "cp1252"
    return likely[0] if likely else None
