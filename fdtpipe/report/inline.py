"""A page's own script, with the hash by which its Content-Security-Policy lets that run, and no other."""

import base64
import hashlib
from typing import NamedTuple

from jinja2 import Environment


class InlineScript(NamedTuple):
    text: str
    source: str  # For script-src.


def inline_script(templates: Environment, *names: str) -> InlineScript:
    """These files, one after the other."""
    assert templates.loader is not None
    text = "\n".join(templates.loader.get_source(templates, name)[0] for name in names)
    return InlineScript(text, f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'")
