"""Turns rows that hold for several states into plain rows."""

import numpy as np

from fdtpipe import limits


def rules_as_rows(
    is_rule: dict[int, np.ndarray], columns: list[np.ndarray], unordered: tuple[int, ...]
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Put each rule's worst and best vector in its place. Returns where each new row comes from, and the rules.

    is_rule[component] marks the rows whose memberships there name several states. Where those have no order, each
    gets its own rows.
    """
    origin = np.arange(len(columns[0]))
    if not is_rule:
        return origin, {}
    for i in is_rule.keys() & set(unordered):
        sources = _spell_out(columns, i, is_rule[i][origin])
        origin = origin[sources]
    still_rule = {i: np.zeros(len(origin), bool) if i in unordered else marks[origin] for i, marks in is_rule.items()}

    # A rule's row comes twice: first for its worst vector, and then for its best.
    has_rule = np.any(list(still_rule.values()), axis=0)
    sources = np.repeat(np.arange(len(origin)), np.where(has_rule, 2, 1))
    is_best = np.append(False, np.diff(sources) == 0)
    columns[:] = [column[sources] for column in columns]
    rules = {}
    for i, marks in still_rule.items():
        size = columns[i].shape[1]
        in_rule = marks[sources, None]
        named = (columns[i] > 0) & in_rule
        worst = named.argmax(axis=1)
        best = size - 1 - named[:, ::-1].argmax(axis=1)
        states = np.where(is_best, best, worst)
        columns[i] = np.where(in_rule, np.eye(size)[states], columns[i])
        rules[i] = named
    return origin[sources], rules


def _spell_out(columns: list[np.ndarray], component: int, is_rule: np.ndarray) -> np.ndarray:
    """Give each state that a rule names for the component a row of its own. Returns where each new row comes from."""
    size = columns[component].shape[1]
    just_once = np.arange(size) == 0
    copies = np.where(is_rule[:, None], columns[component] > 0, just_once)
    sources, states = np.nonzero(copies)
    limits.check(len(sources), limits.ROWS, "rows, once the rules on columns without an order are spelt out")
    columns[:] = [column[sources] for column in columns]
    columns[component] = np.where(is_rule[sources, None], np.eye(size)[states], columns[component])
    return sources
