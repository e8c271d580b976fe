"""Which cells of the table a row is about."""

from dataclasses import replace

import numpy as np

from fdtpipe.models.chances.cumulative import normalised
from fdtpipe.repository.rows import NOT_CRISP, Rows


def cell_numbers(rows: Rows) -> np.ndarray:
    """Each row's cell, or NOT_CRISP where it is about a mixture of cells."""
    cells = np.ravel_multi_index(tuple(np.maximum(rows.states, 0).T), tuple(rows.sizes))
    return np.where((rows.states == NOT_CRISP).any(axis=1), NOT_CRISP, cells)


def memberships(rows: Rows) -> np.ndarray:
    """All the inputs' memberships, side by side."""
    return np.hstack([rows.group(i) for i in range(len(rows.sizes))])


def cell_shares(sizes: np.ndarray, situations: np.ndarray) -> np.ndarray:
    """The share [situation, cell] of each cell, from the memberships of each situation."""
    shares = np.ones((len(situations), 1))
    for group in np.split(situations, np.cumsum(sizes)[:-1], axis=1):
        shares = (shares[:, :, None] * group[:, None, :]).reshape(len(group), shares.shape[1] * group.shape[1])
    return normalised(shares)


def distinct(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct line of the table first comes, and each line's number among those."""
    lines = np.ascontiguousarray(table)
    whole_lines = lines.view(f"V{lines.shape[1] * lines.itemsize}").ravel()
    _, firsts, numbers = np.unique(whole_lines, return_index=True, return_inverse=True)
    return firsts, numbers


def spell_out_rules(rows: Rows) -> tuple[Rows, np.ndarray]:
    """The rows with one for each vector that a rule names, and the number of the statement that each comes from.

    A rule's two rows are one statement, and share its weight.
    """
    statements = np.arange(len(rows))
    if not rows.rules or not len(rows):
        return rows, statements
    is_rule = np.hstack(list(rows.rules.values())).sum(axis=1) > 0
    _, alike = distinct(np.column_stack([memberships(rows.spread_out()), rows.targets, rows.expert_numbers]))
    statements = np.where(is_rule, len(rows) + alike, statements)
    rows = rows.weighted(rows.weights / np.where(is_rule, 2, 1))
    for i in list(rows.rules):
        named = rows.rules[i]
        in_rule = named.sum(axis=1) > 0
        just_once = np.arange(rows.sizes[i]) == 0
        sources, states = np.nonzero(np.where(in_rule[:, None], named, just_once))
        rows = replace(rows, rules={other: marks for other, marks in rows.rules.items() if other != i}).take(sources)
        statements = statements[sources]
        spelt = in_rule[sources]
        rows.states[spelt, i] = states[spelt]
        if len(rows.memberships):
            rows.group(i)[spelt] = np.eye(rows.sizes[i])[states[spelt]]
    return rows, statements
