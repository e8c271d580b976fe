"""What to do with a group of memberships that does not sum to 1."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from fdtpipe.errors import InputError, counted, listed
from fdtpipe.notices import notice
from fdtpipe.sheets.numbers import rounding_tolerance
from fdtpipe.sheets.table import Table

OnBadSum = Literal["error", "normalize", "keep"]

_MOST_LISTED = 1000
_ZEROS = "Zeros cannot be scaled to 1. If the state is unknown, leave the cells empty."
_WAYS_OUT = (
    'Mend these cells. Or, in [repository], set on_bad_sum = "normalize" to scale each group to 1, '
    'or on_bad_sum = "keep" to use the values as they are.'
)
_IF_CHANCES = (
    "If they say how often a state occurs, and another takes the rest, set chance = true for that system or subsystem."
)


class _BadGroup(NamedTuple):
    row: int
    name: str
    values: list[float]


def settle_sums(
    table: Table, groups: dict[str, np.ndarray], on_bad_sum: OnBadSum, plain_answers: Collection[str] = ()
) -> None:
    """Normalise the groups [row, state] in place, as far as the policy allows.

    `plain_answers` names the groups that could be chances, if the config said so.
    """
    normalize = on_bad_sum == "normalize"
    cannot_scale = normalize and any((values.sum(axis=1) == 0).any() for values in groups.values())
    bad = list[_BadGroup]()
    count = 0
    for name, values in groups.items():
        totals = values.sum(axis=1)
        errors = np.abs(totals - 1)
        beyond_rounding = errors > rounding_tolerance(values.shape[1])
        reported = np.flatnonzero(totals == 0 if cannot_scale else beyond_rounding)
        count += len(reported)
        bad += [_BadGroup(table.row_numbers[k], name, values[k].tolist()) for k in reported[:_MOST_LISTED]]
        scaled = (errors > 1e-12) & (totals > 0)
        if not normalize:
            scaled &= ~beyond_rounding
        values[scaled] /= totals[scaled, None]
    if not bad:
        return
    bad = sorted(bad, key=lambda group: group.row)[:_MOST_LISTED]
    verb = "does" if count == 1 else "do"
    head = f"{counted(count, 'group')} of memberships {verb} not sum to 1"
    if on_bad_sum == "error" or cannot_scale:
        lines = [f"{table.place}: {head} (rows as a spreadsheet numbers them)."]
        lines += [f"  row {group.row}, {group.name}: {_addition(group.values)}" for group in bad]
        if count > len(bad):
            lines.append(f"  and {count - len(bad):,} more.")
        lines.append(_ZEROS if cannot_scale else _WAYS_OUT)
        if any(group.name in plain_answers and 0 < sum(group.values) < 1 for group in bad):
            lines.append(_IF_CHANCES)
        raise InputError("\n".join(lines))
    places = listed(f"row {row} ({name}, sum {sum(values):g})" for row, name, values in bad)
    treatment = "Kept as written" if on_bad_sum == "keep" else "Scaled to 1"
    notice(f"{table.name}: {head}: {places}. {treatment}.")


def _addition(values: list[float]) -> str:
    terms = " + ".join(f"{value:g}" for value in values)
    return f"{terms} = {sum(values):g}"
