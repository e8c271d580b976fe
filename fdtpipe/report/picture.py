"""A finished picture, and a small canvas to draw one on."""

import unicodedata
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from fdtpipe.errors import InputError
from fdtpipe.pickling import Versioned
from fdtpipe.quoting import printable

INK = "#1c2733"
MUTED = "#5a6876"
LINE = "#c3ccd5"
ACCENT = "#2b6cb0"
_WORST_TO_BEST = ((192, 57, 43), (233, 176, 66), (38, 130, 160))  # Told apart without red-green vision too.
FONT_SIZE = 13


@dataclass(frozen=True)
class Picture(Versioned):
    """A picture that a `plot_` function drew. It shows in a notebook.

    Parameters
    ----------
    svg : str
        The picture as SVG text.
    figure : matplotlib.figure.Figure, optional
        The figure of a chart. The tree and the ranked bars have none.
    """

    __module__ = "fdtpipe"

    svg: str
    figure: Any = None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the picture to a file.

        Parameters
        ----------
        path : str or path
            A file whose name ends in .svg. The charts of `plot_over_time` and `plot_errors` may also be .png or .pdf.
        """
        if Path(path).suffix.lower() == ".svg":
            Path(path).write_text(self.svg, "utf-8")
        elif self.figure is None:
            raise InputError(f"{path}: this picture can be saved only as .svg.")
        else:
            self.figure.savefig(path, dpi=130)

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<Picture>"


def level_colour(level: int, n_levels: int) -> str:
    """The level's colour on a scale from red, through amber, to blue."""
    position = 2 * level / max(n_levels - 1, 1)
    half = min(int(position), 1)
    share = position - half
    channels = zip(_WORST_TO_BEST[half], _WORST_TO_BEST[half + 1])
    return "#" + "".join(f"{round(low + (high - low) * share):02x}" for low, high in channels)


def shortened(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "\u2026"


def text_width(text: str) -> float:
    """A generous estimate of the width in pixels, as the reader's font is unknown."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    capitals = sum(map(str.isupper, text))
    return FONT_SIZE * (0.58 * len(text) + 0.45 * wide + 0.15 * capitals)


class Canvas:
    """An SVG picture in the making. Its elements are built as XML, so that a label can never become markup."""

    def __init__(self, title: str):
        self.root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "role": "img", "aria-label": title})
        self.root.attrib |= {"font-family": "system-ui, sans-serif", "font-size": str(FONT_SIZE), "fill": INK}

    def add(self, tag: str, text: str = "", parent: Element | None = None, **attributes: Any) -> Element:
        values = {}
        for key, value in attributes.items():
            values[key.replace("_", "-")] = f"{value:.1f}" if isinstance(value, float) else str(value)
        element = SubElement(self.root if parent is None else parent, tag, values)
        element.text = printable(text) or None
        return element

    def picture(self, width: float, height: float) -> Picture:
        self.root.attrib |= {
            "width": f"{width:.0f}",
            "height": f"{height:.0f}",
            "viewBox": f"0 0 {width:.0f} {height:.0f}",
        }
        self.root.insert(0, Element("rect", width="100%", height="100%", fill="white"))
        return Picture(tostring(self.root, "unicode"))
