"""Learns how to read each column of any table: its kind, its states and their order."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

from fdtpipe import limits
from fdtpipe.errors import listed, located
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.encoding import Categories, Coder, Counted, Measured, PassedOver, Reversed, factorized, falls
from fdtpipe.models.fuzzifier import Fuzzifier, Wishes
from fdtpipe.models.measurements import Kind, as_numbers, kind_of
from fdtpipe.models.peaks import learn_all_peaks
from fdtpipe.notices import notice
from fdtpipe.sheets import vocabulary
from fdtpipe.sheets.column_guess import ordered

_MOST_WHOLE_STATES = 10  # A column of whole numbers with more distinct values is a measurement.
_MOST_WRITTEN_STATES = 32  # The same, if they are text.
_FEW_ROWS_EACH, _CHANCE = 10, 0.001  # Many values with few rows each must go with the outcome beyond this chance.
_ID = re.compile(r"(.* )?id|index|unnamed: ?\d+|(row|case|serial|record|patient) (no|nr|number)")


@dataclass
class ColumnReader:
    """mass[row, level] are the outcomes, times the weights. `directions` are 1, -1 or 0, where they are stated."""

    mass: np.ndarray
    monotone: bool  # Whether the model needs an order for every column. The rows give it if nothing else does.
    directions: np.ndarray | None
    guessed: list[str] = field(default_factory=list)  # The columns whose order the words did not give.

    def coders(self, X: pd.DataFrame, names: list[str], fuzzifier: Fuzzifier | None) -> list[Coder]:
        wishes = Wishes.of(fuzzifier or Fuzzifier("auto"), names, X.shape[1])
        coders = dict[int, Coder]()
        measured = dict[int, np.ndarray]()
        kinds = dict[int, Kind]()
        for i, name in enumerate(names):
            column = X.iloc[:, i].infer_objects()
            with located(f"column {name!r}"):
                kind = kind_of(column)
                if i in wishes.given:
                    coders[i] = Measured(i, wishes.given[i], kind or "number")
                elif kind is None:
                    coders[i] = self._of_words(i, name, column)
                elif coder := self._of_whole_numbers(i, name, column, kind):
                    coders[i] = coder
                else:
                    measured[i] = as_numbers(column, kind)
                    kinds[i] = kind
        others = [(coder.encode(X), len(coder.states)) for coder in coders.values()] if measured else []
        peaks = learn_all_peaks(measured, others, self.mass, wishes.n_states)
        coders |= {i: Measured(i, own, kinds[i]) for i, own in peaks.items()}
        if idle := [repr(names[i]) for i, coder in coders.items() if isinstance(coder, PassedOver)]:
            notice(f"Passed over {listed(idle)}: so many different values name the rows, and tell nothing of new ones.")
        return [self._directed(coders[i], i in wishes.falling) for i in range(len(names))]

    def _directed(self, coder: Coder, wished_to_fall: bool) -> Coder:
        direction = 0 if self.directions is None else self.directions[coder.position]
        return Reversed(coder) if (falls(coder) != (direction < 0) if direction else wished_to_fall) else coder

    def _of_whole_numbers(self, i: int, name: str, column: pd.Series, kind: Kind) -> Coder | None:
        """None for a measurement."""
        values = as_numbers(column, kind)[self.mass.any(axis=1)]
        distinct = np.unique(values[~np.isnan(values)])
        if not len(distinct):
            return Categories(i, ())
        if kind != "number" or (distinct != np.round(distinct)).any():
            return None
        if len(distinct) > max(_MOST_WHOLE_STATES, len(values) / 2) and _ID.fullmatch(vocabulary.plain(name)):
            return PassedOver(i)
        most = min(_MOST_WRITTEN_STATES, len(values) // 4) if pd.api.types.is_string_dtype(column) else 0
        return Counted(i, distinct) if len(distinct) <= max(most, _MOST_WHOLE_STATES) else None

    def _of_words(self, i: int, name: str, column: pd.Series) -> Coder:
        declared = isinstance(column.dtype, pd.CategoricalDtype)
        codes, found = (column.cat.codes.to_numpy(), column.cat.categories.tolist()) if declared else factorized(column)
        if declared and column.cat.ordered:
            limits.check(len(found), limits.STATES, "categories")
            return Categories(i, tuple(found))
        table = sums(codes[codes >= 0], self.mass[codes >= 0], len(found))
        shown = np.flatnonzero(table.any(axis=1)).tolist()
        if _names_the_rows(table[shown], int(self.mass[codes >= 0].any(axis=1).sum())):
            return PassedOver(i)
        every = declared and len(found) <= limits.STATES
        order = list(range(len(found))) if every else sorted(shown, key=lambda k: str(found[k]))
        if len(order) > 1 and column.dtype.kind != "b":
            order = self._in_order(i, name, order, found, table)
        return Categories(i, tuple(found[k] for k in order))

    def _in_order(self, i: int, name: str, order: list[int], found: list[Any], table: np.ndarray) -> list[int]:
        """A stated direction is that of the amount, whatever the column's name says."""
        stated = self.directions is not None
        texts = [str(found[k]) for k in order]
        if self.directions is not None and self.directions[i] == 0:
            return order
        guess = ordered("" if stated else name, texts)
        if guess.loose or len(set(texts)) < len(texts):
            self.guessed.append(name)
            worth = table @ np.arange(table.shape[1]) / np.maximum(table.sum(axis=1), 1e-300)
            sign = 1 if self.directions is None else self.directions[i]
            return sorted(order, key=lambda k: sign * worth[k]) if self.monotone else order
        order = [order[texts.index(state)] for state in guess.states]
        if self.monotone and not stated and _clearly_falls(table[order]):
            self.guessed += [name] * bool(guess.basis)
            return order[::-1]
        return order


def _names_the_rows(table: np.ndarray, n_rows: int) -> bool:
    """From the mass[value, level] of a column of words."""
    table, count = table[:, table.any(axis=0)], len(table)
    if count <= _MOST_WHOLE_STATES or (count <= limits.STATES and n_rows >= _FEW_ROWS_EACH * count):
        return False
    if n_rows < 2 * count or chi2_contingency(table * n_rows / table.sum()).pvalue > _CHANCE:
        return True
    limits.check(count, limits.STATES, "categories", "Group them, or leave the column out.")
    return False


def _clearly_falls(table: np.ndarray) -> bool:
    """Whether the level falls as the state rises, from the mass[state, level]."""
    covariance = np.cov(np.indices(table.shape).reshape(2, -1), aweights=table.ravel(), ddof=0)
    least = min(0.3, 2 / np.sqrt(table.sum()))
    return bool(covariance[0, 1] < -least * np.sqrt(covariance[0, 0] * covariance[1, 1]) - 1e-12)
