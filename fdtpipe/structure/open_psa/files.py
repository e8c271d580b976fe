"""The files of a model: how each is read, and which others it may include."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

from fdtpipe import limits
from fdtpipe.errors import InputError, located, quoted
from fdtpipe.sheets.text import read_bytes
from fdtpipe.structure.xml_file import parse_xml, xml_text

SCOPES = ("define-fault-tree", "define-component")
CONTAINERS = ("opsa-mef", "model-data", *SCOPES)  # The elements in which a definition or an <include> may stand.
_WHOLE_FILE = "xpointer(/opsa-mef/*)"
_INCLUDE_TAG = re.compile(r"[<:]include[\s/>]")

# A file with an <include> is wanted twice: to list a run's inputs, and to read the model. The key is its whole text.
_parse_once = lru_cache(maxsize=8)(parse_xml)


class Files:
    """The files of a model that have been met so far."""

    def __init__(self) -> None:
        self.paths = list[Path]()
        self._included_bytes = 0

    def add(self, model: Path) -> None:
        """Note a file that the user has named."""
        self.paths.append(model.resolve())

    def include(self, element: Element, beside: Path, model: Path) -> Path:
        """Note the file that an <include> names, and return its path. The element stands in the file `beside`."""
        name = element.get("href", "").strip() or element.get("file", "").strip()
        if not name:
            raise InputError("<include> has no file.")
        path = (beside.parent / name).resolve()
        is_address = re.match(r"[A-Za-z][\w+.-]*:", name)
        if is_address or not path.is_relative_to(model.parent.resolve()):
            raise InputError(f"{quoted(name)} is not included: only files beside or below the model are.")
        if element.get("xpointer", _WHOLE_FILE) != _WHOLE_FILE or element.get("parse") == "text":
            raise InputError(f"only the whole of {quoted(name)} can be included.")
        if path in self.paths:
            raise InputError(f"{quoted(name)} is included twice, or by itself.")
        self.paths.append(path)
        with located(path):
            self._included_bytes += len(read_bytes(path, limits.MODEL_FILE_BYTES))
        limits.check(self._included_bytes, limits.MODEL_FILE_BYTES, "bytes in the included files")
        return path


def read_root(path: Path, root_tag: str | None) -> Element:
    """The file's root element, which the caller must not change."""
    text = xml_text(path)
    parse = _parse_once if _INCLUDE_TAG.search(text) else parse_xml
    return parse(text, "Open-PSA", root_tag)


def included_files(paths: Sequence[Path]) -> list[Path]:
    """The files that these include, in the order in which they are read. The results depend on them too."""
    files = Files()
    for model in paths:
        files.add(model)
        with located(model):
            _follow_includes(model, files)
    named = {model.resolve() for model in paths}
    return [path for path in files.paths if path not in named]


def _follow_includes(model: Path, files: Files) -> None:
    waiting = _root_if_it_includes(model, "opsa-mef")
    while waiting:
        element, path = waiting.pop()
        if element.tag == "include":
            included = files.include(element, path, model)
            with located(included):
                waiting += _root_if_it_includes(included, None)
        elif element.tag in CONTAINERS:
            waiting += [(child, path) for child in reversed(element)]


def _root_if_it_includes(path: Path, root_tag: str | None) -> list[tuple[Element, Path]]:
    """The file's root element with its path, or nothing if it has no <include> and so need not be parsed yet."""
    text = xml_text(path)
    if not _INCLUDE_TAG.search(text):
        return []
    return [(_parse_once(text, "Open-PSA", root_tag), path)]
