"""Line charts, drawn by Matplotlib: results over time, and the studies' errors."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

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
_MOST_LINES = 6
_PANEL = (4.4, 3.7)


@contextmanager
def _drawing() -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The SVG holds text, and the reader's font draws it.
        yield


def _picture(figure: Figure) -> Picture:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return Picture(text.getvalue()[text.getvalue().index("<svg") :], figure)


def _lines(axes: Any, lines: dict[str, Sequence[Any]], x_title: str, y_title: str) -> None:
    """Each line is (x, y), or (x, y, low, high) with a band."""
    handles = []
    for k, (x, y, *band) in enumerate(lines.values()):
        colour = _COLOURS[k % len(_COLOURS)]
        handles += axes.plot(
            x, y, color=colour, linestyle=_DASHES[k % len(_DASHES)], marker="o" if len(x) < 8 else "", ms=3
        )
        if band:
            axes.fill_between(x, *band, color=colour, alpha=0.15, linewidth=0)
    axes.set(xlabel=x_title, ylabel=y_title)
    axes.ticklabel_format(useOffset=False)
    names = [printable(shortened(name, 36)) for name in lines]
    columns = max(1, min(3, 48 // (max(map(len, names)) + 3)))
    axes.legend(
        handles, names, fontsize=9, ncols=columns, loc="upper center", bbox_to_anchor=(0.45, -0.2), columnspacing=1
    )


def _panels(panels: dict[str, dict[str, Sequence[Any]]], x_title: str, y_title: str) -> Picture:
    with _drawing():
        columns = min(len(panels), 3)
        rows = -(-len(panels) // columns)
        figure = Figure(figsize=(_PANEL[0] * columns, _PANEL[1] * rows), layout="constrained")
        for k, (title, lines) in enumerate(panels.items()):
            axes = figure.add_subplot(rows, columns, k + 1, title=printable(shortened(title, 44)))
            _lines(axes, lines, x_title, y_title)
        return _picture(figure)


def plot_over_time(table: pd.DataFrame, names: Any = None) -> Picture:
    """The table of `availability_over_time` or of `birnbaum_over_time`.

    `names` are the levels' names for the first, and the components' labels by name for the second.
    For Birnbaum importance, each component's greatest value is drawn, for the leading components.
    """
    table = table[np.isfinite(table["time"])]
    if "component" in table:
        curves = table.groupby(["time", "component"], sort=False)["value"].max().unstack()
        leaders = curves.mean().nlargest(_MOST_LINES).index
        lines = {f"{k}. {(names or {}).get(c, c)}": (curves.index, curves[c]) for k, c in enumerate(leaders, 1)}
        return _panels({"": dict(lines)}, "Time", "Birnbaum importance")
    top = int(table["level"].max())
    levels = np.unique(np.linspace(1, top, min(top, _MOST_LINES)).round().astype(int))[::-1]
    by_level = {level: table[table["level"] == level].sort_values("time") for level in levels}
    titles = {
        level: (names[level] if names else f"level {level}") + (" or better" if level < top else "") for level in levels
    }
    lines = {titles[level]: (rows["time"], rows["at_least"]) for level, rows in by_level.items()}
    return _panels({"": dict(lines)}, "Time", "Reliability" if "reliability" in table else "Availability")


def plot_errors(table: pd.DataFrame) -> Picture:
    """A study's error curves, from errors.csv, costs.csv or learning.csv.

    The band is the 5th to 95th percentile of single trials where the table has them, else the mean's interval.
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
    band = ["error_p05", "error_p95"] if "error_p05" in table else ["low", "high"]

    def line(rows: pd.DataFrame) -> Sequence[Any]:
        return [rows[x] * scale, *(100 * rows[column] for column in ("error", *band))]

    # With one model, the systems share a panel, as in the paper's figure.
    panel, within = (series, "system") if table[series].nunique() == 1 else ("system", series)
    panels = {
        str(title): {str(name): line(rows) for name, rows in group.groupby(within, sort=False)}
        for title, group in table.groupby(panel, sort=False)
    }
    return _panels(panels, x_title, "Error (%)")
