"""A page's own script, with the hash by which its Content-Security-Policy lets that run, and no other."""

import base64
import hashlib
from typing import NamedTuple

from jinja2 import Environment


class InlineScript(NamedTuple):
    text: str
    source: str  # For script-src.


def inline_script(templates: Environment, *names: str) -> InlineScript:
    """The script that these files make, one after the other."""
    assert templates.loader is not None
    pieces = []
    for name in names:
        piece, _, _ = templates.loader.get_source(templates, name)
        pieces.append(piece)
    text = "\n".join(pieces)
    digest = hashlib.sha256(text.encode()).digest()
    return InlineScript(text, f"'sha256-{base64.b64encode(digest).decode()}'")
