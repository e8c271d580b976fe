"""The tree and the ranked bars, drawn as SVG. Both grow downwards, so they stay readable on a phone."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, counted
from fdtpipe.models.tree.fitted import tree_of
from fdtpipe.models.tree.tree import Tree
from fdtpipe.report.picture import ACCENT, INK, LINE, MUTED, Canvas, Picture, level_colour, shortened, text_width
from fdtpipe.report.wording import interval, number
from fdtpipe.system import System

# Sizes, in pixels.
_ROW = 24  # The height of a node's line.
_INDENT = 16  # For each depth of the tree.
_BAR = 56.0  # The width of a node's bar of confidences.
_RANK_ROW = 38  # The height of a ranked bar with its label.
_WIDTH = 360.0  # The least width of a picture.


def plot_tree(classifier: Any, max_leaves: int = 60) -> Picture:
    """Draw a fitted tree, with a bar of confidences for each node.

    Parameters
    ----------
    classifier : FuzzyDecisionTreeClassifier
        A fitted tree.
    max_leaves : int, default 60
        Past this many leaves, the lightest branches are folded.

    Returns
    -------
    Picture
        The tree. It shows in a notebook, has its text in `svg`, and `save(path)` writes it as SVG.

    Examples
    --------
    >>> from fdtpipe import FuzzyDecisionTreeClassifier, plot_tree
    >>> tree = FuzzyDecisionTreeClassifier(2).fit([[0, 0], [0, 1], [1, 0], [1, 1]], [0, 0, 0, 1])
    >>> picture = plot_tree(tree)
    >>> "x2 is 1" in picture.svg
    True
    >>> picture.save("tree.svg")
    """
    fitted = tree_of(classifier)
    if fitted is None:
        raise InputError("plot_tree needs a fitted FuzzyDecisionTreeClassifier.")
    tree, system = fitted
    return draw_tree(tree, system, max_leaves)


def draw_tree(tree: Tree, system: System, max_leaves: int) -> Picture:
    canvas = Canvas("The decision tree")
    opened = _opened(tree, max_leaves)
    leaves = _leaf_counts(tree)
    y = _legend(canvas, system)
    width = _WIDTH
    waiting = [(0, 0, "All rows", 0.0)]
    while waiting:
        node, depth, label, parent_y = waiting.pop()
        y += _ROW
        x = _BAR + 10 + _INDENT * depth
        if depth:
            canvas.add("path", d=f"M{x - _INDENT + 4:.0f} {parent_y + 5:.0f}V{y - 4:.0f}h9", fill="none", stroke=LINE)
        _confidence_bar(canvas, tree.confidence[node], y, faint=node in opened)
        text = canvas.add("text", label, x=x, y=y)
        tail = ""
        if node in opened:
            component = system.components[tree.component[node]]
            branches = [f"{shortened(component.title, 40)} is {shortened(state, 30)}" for state in component.states]
            children = [(child, depth + 1, branch, y) for child, branch in zip(tree.children(node), branches)]
            waiting += reversed(children)
        elif leaves[node] > 1:
            tail = f" \u2026 {counted(leaves[node], 'rule')}"
            canvas.add("tspan", tail, text, fill=MUTED)
        else:
            level = tree.level[node]
            tail = f" \u2192 {shortened(system.levels[level], 30)} ({tree.confidence[node, level]:.0%})"
            canvas.add("tspan", tail, text, font_weight=600)
        width = max(width, x + text_width(label) + 1.1 * text_width(tail))
    return canvas.picture(width, y + 10)


def _opened(tree: Tree, max_leaves: int) -> set[int]:
    """The heaviest inner nodes, as many as leave `max_leaves` ends."""
    opened = set[int]()
    ends = 1
    heap = [(-1.0, 0)]
    while heap:
        _, node = heapq.heappop(heap)
        children = tree.children(node)
        if children and (ends + len(children) - 1 <= max_leaves or not opened):
            opened.add(node)
            ends += len(children) - 1
            for child in children:
                heapq.heappush(heap, (-tree.frequency[child], child))
    return opened


def _leaf_counts(tree: Tree) -> list[int]:
    counts = [1] * len(tree.component)
    for node in np.flatnonzero(tree.component >= 0)[::-1]:  # Children come after their parent.
        children = tree.children(node)
        counts[node] = sum(counts[children.start : children.stop])
    return counts


def _legend(canvas: Canvas, system: System) -> float:
    """Draws the levels' colours, and returns the height that they take."""
    x = 0.0
    y = 14.0
    n_levels = len(system.levels)
    shown = range(n_levels) if n_levels <= 12 else (0, n_levels // 2, n_levels - 1)
    for level in shown:
        name = shortened(system.levels[level], 30)
        if x and x + 16 + text_width(name) > _WIDTH:
            x = 0.0
            y += 20
        canvas.add("rect", x=x, y=y - 10, width=11, height=11, fill=level_colour(level, n_levels))
        canvas.add("text", name, x=x + 16, y=y, fill=MUTED)
        x += 24 + text_width(name)
    return y + 4


def _confidence_bar(canvas: Canvas, confidence: np.ndarray, y: float, faint: bool) -> None:
    bar = canvas.add("g", opacity="0.4" if faint else "1")
    starts = np.cumsum(confidence) - confidence
    for level in np.flatnonzero(confidence >= 0.005).tolist():
        x = _BAR * starts[level]
        width = _BAR * confidence[level]
        canvas.add("rect", "", bar, x=x, y=y - 11, width=width, height=13, fill=level_colour(level, len(confidence)))


def plot_importance(ranking: pd.DataFrame, most: int = 15) -> Picture:
    """Draw the components' scores as ranked bars, with their intervals where the table has them.

    Parameters
    ----------
    ranking : DataFrame
        The table of `StructureFunction.ranking`, or the `ranking` of a run.
    most : int, default 15
        How many of the leading components to draw.

    Returns
    -------
    Picture
        The bars. It shows in a notebook, has its text in `svg`, and `save(path)` writes it as SVG.

    Examples
    --------
    >>> from fdtpipe import StructureFunction, plot_importance
    >>> phi = StructureFunction.from_formula("min(power, max(b, c))", {"power": 2, "b": 2, "c": 2})
    >>> picture = plot_importance(phi.ranking(), most=1)
    >>> "power" in picture.svg
    True
    >>> picture.save("importance.svg")
    """
    return draw_ranking(ranking, most, lambda score: number(score, 3))


def draw_ranking(
    ranking: pd.DataFrame,
    most: int,
    written: Callable[[float], str],
    title: str = "The components, ranked by importance",
) -> Picture:
    """`written` gives the text for a score."""
    canvas = Canvas(title)
    shown = ranking.head(most)
    values = shown[[column for column in ("score", "low", "high") if column in shown]].to_numpy()
    least = min(values.min(initial=0), 0)
    greatest = max(values.max(initial=0), 0)
    scale = (_WIDTH - 2) / ((greatest - least) or 1)
    zero = 1 - least * scale
    for k, row in enumerate(shown.itertuples()):
        y = 15.0 + _RANK_ROW * k
        score = written(row.score)
        room = _WIDTH - text_width(score) - 20
        most_letters = int(room * len(row.label) / text_width(row.label))
        label = canvas.add("text", shortened(row.label, most_letters), x=0, y=y)
        canvas.add("title", row.label, label)
        canvas.add("text", score, x=_WIDTH, y=y, text_anchor="end", fill=MUTED)
        x = zero + min(row.score, 0) * scale
        length = max(abs(row.score) * scale, 0.5)
        canvas.add("rect", x=x, y=y + 5, width=length, height=12, fill=ACCENT if row.rank == 1 else "#93b4d8")
        if "low" in shown and interval(row.low, row.high, written):
            low = zero + row.low * scale
            high = zero + row.high * scale
            canvas.add("path", d=f"M{low:.1f} {y + 7}v8m0 -4H{high:.1f}m0 -4v8", stroke=INK, fill="none")
    return canvas.picture(_WIDTH, _RANK_ROW * len(shown) + 2)
