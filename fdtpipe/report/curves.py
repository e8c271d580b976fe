"""Line charts, drawn by Matplotlib: results over time, and the studies' errors."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from fdtpipe.quoting import printable
from fdtpipe.report.picture import Picture, shortened

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "fdtpipe",  # The same picture gives the same file.
    "text.parse_math": False,  # A $ in a label is a dollar.
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#7b3294")
_DASHES = ("-", "--", "-.", ":")
_MOST_LINES = 6  # In a chart over time.
_PANEL_WIDTH = 4.4  # In inches.
_PANEL_HEIGHT = 3.7  # In inches.


class _Line(NamedTuple):
    x: Any
    y: Any
    band: tuple[Any, Any] | None = None  # Its lower and its upper edge.


@contextmanager
def _drawing() -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The SVG holds text, and the reader's font draws it.
        yield


def _picture(figure: Figure) -> Picture:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    document = text.getvalue()
    return Picture(document[document.index("<svg") :], figure)


def _draw_lines(axes: Any, lines: dict[str, _Line], x_title: str, y_title: str) -> None:
    handles = []
    for k, line in enumerate(lines.values()):
        colour = _COLOURS[k % len(_COLOURS)]
        dashes = _DASHES[k % len(_DASHES)]
        marker = "o" if len(line.x) < 8 else ""
        handles += axes.plot(line.x, line.y, color=colour, linestyle=dashes, marker=marker, ms=3)
        if line.band:
            axes.fill_between(line.x, *line.band, color=colour, alpha=0.15, linewidth=0)
    axes.set(xlabel=x_title, ylabel=y_title)
    axes.ticklabel_format(useOffset=False)
    names = [printable(shortened(name, 36)) for name in lines]
    longest = max(map(len, names))
    columns = max(1, min(3, 48 // (longest + 3)))
    axes.legend(
        handles, names, fontsize=9, ncols=columns, loc="upper center", bbox_to_anchor=(0.45, -0.2), columnspacing=1
    )


def _chart(panels: dict[str, dict[str, _Line]], x_title: str, y_title: str) -> Picture:
    """A chart with a panel for each title, and in it a line for each name."""
    with _drawing():
        columns = min(len(panels), 3)
        rows = ceil(len(panels) / columns)
        figure = Figure(figsize=(_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows), layout="constrained")
        for k, (title, lines) in enumerate(panels.items()):
            axes = figure.add_subplot(rows, columns, k + 1, title=printable(shortened(title, 44)))
            _draw_lines(axes, lines, x_title, y_title)
        return _picture(figure)


def plot_over_time(table: pd.DataFrame, names: Any = None) -> Picture:
    """Chart availability, reliability or Birnbaum importance over time.

    It draws up to six levels, or the six leading components. A component's line is its greatest value at each time.

    Parameters
    ----------
    table : DataFrame
        The table of `availability_over_time` or of `birnbaum_over_time`. The steady state is left out.
    names : list or dict, optional
        For availability, the levels' names. For Birnbaum importance, the components' labels by their names.

    Returns
    -------
    Picture
        The chart. It shows in a notebook, has its text in `svg`, and `save(path)` writes it as SVG, PNG or PDF.

    Examples
    --------
    >>> from fdtpipe import Rates, StructureFunction, plot_over_time
    >>> phi = StructureFunction.from_formula("max(a, b)", {"a": 2, "b": 2})
    >>> table = phi.availability_over_time([Rates(0.01), Rates(0.02)], [0, 50, 100])
    >>> picture = plot_over_time(table, names=["down", "up"])
    >>> "Reliability" in picture.svg
    True
    >>> picture.save("reliability.png")
    """
    table = table[np.isfinite(table["time"])]
    if "component" in table:
        return _chart({"": _birnbaum_lines(table, names or {})}, "Time", "Birnbaum importance")
    y_title = "Reliability" if "reliability" in table else "Availability"
    return _chart({"": _level_lines(table, names)}, "Time", y_title)


def _birnbaum_lines(table: pd.DataFrame, labels: dict[str, str]) -> dict[str, _Line]:
    curves = table.groupby(["time", "component"], sort=False)["value"].max().unstack()
    leaders = curves.mean().nlargest(_MOST_LINES).index
    lines = {}
    for rank, component in enumerate(leaders, 1):
        lines[f"{rank}. {labels.get(component, component)}"] = _Line(curves.index, curves[component])
    return lines


def _level_lines(table: pd.DataFrame, names: Any) -> dict[str, _Line]:
    top = int(table["level"].max())
    evenly_spread = np.linspace(1, top, min(top, _MOST_LINES)).round().astype(int)
    lines = {}
    for level in np.unique(evenly_spread)[::-1]:
        rows = table[table["level"] == level].sort_values("time")
        title = names[level] if names else f"level {level}"
        if level < top:
            title += " or better"
        lines[title] = _Line(rows["time"], rows["at_least"])
    return lines


def plot_errors(table: pd.DataFrame) -> Picture:
    """Chart a study's error curves.

    The band is the 5th to 95th percentile of single trials where the table has them, else the mean's interval.

    Parameters
    ----------
    table : DataFrame
        A study's errors.csv, costs.csv or learning.csv, as `pandas.read_csv` gives it.

    Returns
    -------
    Picture
        The chart. It shows in a notebook, has its text in `svg`, and `save(path)` writes it as SVG, PNG or PDF.
    """
    series = "model"
    x = "fraction"
    scale = 100
    x_title = "State vectors deleted (%)"
    if "rows" in table:
        x = "rows"
        scale = 1
        x_title = "Rows given"
    if "questions" in table:
        series = "strategy"
        x = "questions"
        scale = 1
        x_title = "Questions asked"
    low = "error_p05" if "error_p05" in table else "low"
    high = "error_p95" if "error_p05" in table else "high"
    panel_by = "system"
    line_by = series
    if table[series].nunique() == 1:  # With one model, the systems share a panel, as in the paper's figure.
        panel_by = series
        line_by = "system"
    panels = {}
    for title, in_panel in table.groupby(panel_by, sort=False):
        lines = {}
        for name, rows in in_panel.groupby(line_by, sort=False):
            band = (100 * rows[low], 100 * rows[high])
            lines[str(name)] = _Line(rows[x] * scale, 100 * rows["error"], band)
        panels[str(title)] = lines
    return _chart(panels, x_title, "Error (%)")
