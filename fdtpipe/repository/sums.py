"""What to do with a group of memberships that does not sum to 1."""

from typing import Literal, NamedTuple

import numpy as np

from fdtpipe.errors import InputError, counted, listed
from fdtpipe.notices import notice
from fdtpipe.sheets.table import Table

OnBadSum = Literal["error", "normalize", "keep"]

_MOST_LISTED = 1000
_WAYS_OUT = (
    'Mend these cells. Or, in [repository], set on_bad_sum = "normalize" to scale each group to 1, '
    'or on_bad_sum = "keep" to use the values as they are.'
)


class _BadGroup(NamedTuple):
    row: int
    name: str
    values: list[float]


def rounding_tolerance(size: int) -> float:
    """How far memberships that were rounded to two decimals can be off 1."""
    return min(0.005 * size, 0.05) + 1e-9


def settle_sums(table: Table, groups: dict[str, np.ndarray], on_bad_sum: OnBadSum) -> None:
    """Normalise the groups [row, state] in place, as far as the policy allows."""
    bad = list[_BadGroup]()
    count = 0
    empty = on_bad_sum == "normalize" and any((values.sum(axis=1) == 0).any() for values in groups.values())
    for name, values in groups.items():
        total = values.sum(axis=1)
        off = np.abs(total - 1) > rounding_tolerance(values.shape[1])
        told = np.flatnonzero(total == 0 if empty else off)
        count += len(told)
        bad += [_BadGroup(table.row_numbers[k], name, values[k].tolist()) for k in told[:_MOST_LISTED]]
        scaled = (np.abs(total - 1) > 1e-12) & (total > 0) & (~off | (on_bad_sum == "normalize"))
        values[scaled] /= total[scaled, None]
    if not bad:
        return
    bad = sorted(bad, key=lambda group: group.row)[:_MOST_LISTED]
    head = f"{counted(count, 'group')} of memberships {'does' if count == 1 else 'do'} not sum to 1"
    if on_bad_sum == "error" or empty:
        lines = [
            f"  row {row}, {name}: {' + '.join(f'{v:g}' for v in values)} = {sum(values):g}"
            for row, name, values in bad
        ]
        lines += [f"  and {count - len(bad):,} more."] if count > len(bad) else []
        advice = "Zeros cannot be scaled to 1. If the state is unknown, leave the cells empty." if empty else _WAYS_OUT
        raise InputError("\n".join([f"{table.place}: {head} (rows as a spreadsheet numbers them).", *lines, advice]))
    places = listed(f"row {row} ({name}, sum {sum(values):g})" for row, name, values in bad)
    notice(f"{table.name}: {head}: {places}. {'Kept as written' if on_bad_sum == 'keep' else 'Scaled to 1'}.")
