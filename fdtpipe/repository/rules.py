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
        spelt_out = is_rule[i][origin, None]
        row, state = np.nonzero(np.where(spelt_out, columns[i] > 0, np.arange(columns[i].shape[1]) == 0))
        limits.check(len(row), limits.ROWS, "rows, once the rules on columns without an order are spelt out")
        columns[:] = [column[row] for column in columns]
        origin = origin[row]
        columns[i] = np.where(spelt_out[row], np.eye(columns[i].shape[1])[state], columns[i])
    is_rule = {i: own[origin] & (i not in unordered) for i, own in is_rule.items()}
    index = np.repeat(np.arange(len(origin)), 1 + np.any(list(is_rule.values()), axis=0))
    is_best = np.append(False, np.diff(index) == 0)
    rules = {}
    columns[:] = [column[index] for column in columns]
    for i, own in is_rule.items():
        rules[i] = named = (columns[i] > 0) & own[index, None]
        ends = np.where(is_best, named.shape[1] - 1 - named[:, ::-1].argmax(axis=1), named.argmax(axis=1))
        columns[i] = np.where(own[index, None], np.eye(named.shape[1])[ends], columns[i])
    return origin[index], rules
