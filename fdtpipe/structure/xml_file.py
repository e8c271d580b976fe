"""Reads an XML model file that may be hostile."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from fdtpipe import limits
from fdtpipe.errors import InputError
from fdtpipe.sheets.text import decode, read_bytes

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_ENTITY_IN_ATTRIBUTE = re.compile(r"=\s*[\"'][^\"'<&=]*&(?!#|amp;|lt;|gt;|quot;|apos;)")


def read_xml(path: Path, format_name: str, root_tag: str | None) -> Element:
    """The root element, with the namespaces taken off all tags."""
    return parse_xml(xml_text(path), format_name, root_tag)


def parse_xml(text: str, format_name: str, root_tag: str | None) -> Element:
    refusal = InputError("XML entities are refused. Write their text out.")
    # Beside an outside DTD, the parser would drop an entity from an attribute without a word.
    if "<!DOCTYPE" in text and _ENTITY_IN_ATTRIBUTE.search(_without_comments(text)):
        raise refusal
    try:
        root = fromstring(text)
    except DefusedXmlException:
        raise refusal from None
    except (ParseError, ValueError) as error:
        raise InputError(f"this is not well-formed XML: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root_tag and root.tag != root_tag:
        raise InputError(f"the root element is <{root.tag}>, where {format_name} has <{root_tag}>.")
    return root


def xml_text(path: Path) -> str:
    """The file's text, in the encoding that it declares."""
    data = read_bytes(path, limits.MODEL_FILE_BYTES)
    declared = _DECLARED_ENCODING.match(data)
    encoding = declared[1].decode() if declared else None
    return decode(data, path, encoding).lstrip()


def _without_comments(text: str) -> str:
    return re.sub(r"<!--.*?(?:-->|\Z)", "", text, flags=re.DOTALL)
