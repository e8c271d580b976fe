"""Keeps users' text as text in the formats that we write."""

import re

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FORMULA_START = re.compile(r"[=+\-@\t\r]")
CSV_APOSTROPHE = f"^'({_FORMULA_START.pattern})", r"\1"  # The pattern and the replacement that undo `for_csv`.


def printable(text: str) -> str:
    """The text with a replacement mark for each control character, since XML forbids those and terminals obey them."""
    return _CONTROL.sub("\ufffd", text)


def one_line(text: str) -> str:
    """Printable text, with single spaces between its words."""
    return printable(" ".join(text.split()))


def for_dot(text: str) -> str:
    """A quoted Graphviz string."""
    escaped = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + escaped.replace("\n", "\\n") + '"'


def for_csv(text: str) -> str:
    """An apostrophe in front keeps a spreadsheet from running the cell. Our reader takes it off again."""
    return "'" + text if _FORMULA_START.match(text) else text
