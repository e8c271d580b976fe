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
from fdtpipe.models.fuzzifier import Fuzzifier, PeakSettings
from fdtpipe.models.measurements import Kind, as_numbers, kind_of
from fdtpipe.models.peaks import learn_all_peaks
from fdtpipe.notices import notice
from fdtpipe.sheets import vocabulary
from fdtpipe.sheets.column_guess import ordered

_MOST_WHOLE_STATES = 10  # A column of whole numbers with more distinct values is a measurement.
_MOST_WRITTEN_STATES = 32  # Whole numbers that are written as text may have this many states.
_FEW_ROWS_EACH = 10  # Many words with fewer rows each than this may only name the rows.
_SIGNIFICANCE = 0.001  # Such words are states only if their link with the outcome has a p-value up to this.
_ID = re.compile(r"(.* )?id|index|unnamed: ?\d+|(row|case|serial|record|patient) (no|nr|number)")


@dataclass
class ColumnReader:
    """Chooses a coder for each column of a table."""

    mass: np.ndarray  # [row, level]: the outcomes, times the weights.
    monotone: bool  # Whether the model needs an order for every column. The rows give it if nothing else does.
    directions: np.ndarray | None  # 1, -1 or 0 for each column, if the user has stated them.
    guessed: list[str] = field(default_factory=list)  # The columns whose order the words did not give.

    def coders(self, X: pd.DataFrame, names: list[str], fuzzifier: Fuzzifier | None) -> list[Coder]:
        settings = PeakSettings.of(fuzzifier or Fuzzifier("auto"), names, X.shape[1])
        coders = dict[int, Coder]()
        measured = dict[int, np.ndarray]()
        kinds = dict[int, Kind]()
        for i, name in enumerate(names):
            column = X.iloc[:, i].infer_objects()
            with located(f"column {name!r}"):
                kind = kind_of(column)
                if i in settings.given:
                    coders[i] = Measured(i, settings.given[i], kind or "number")
                elif kind is None:
                    coders[i] = self._of_words(i, name, column)
                elif coder := self._of_whole_numbers(i, name, column, kind):
                    coders[i] = coder
                else:
                    measured[i] = as_numbers(column, kind)
                    kinds[i] = kind
        others = [(coder.encode(X), len(coder.states)) for coder in coders.values()] if measured else []
        peaks = learn_all_peaks(measured, others, self.mass, settings.n_states)
        coders |= {i: Measured(i, own, kinds[i]) for i, own in peaks.items()}
        if idle := [repr(names[i]) for i, coder in coders.items() if isinstance(coder, PassedOver)]:
            notice(f"Passed over {listed(idle)}: so many different values name the rows, and tell nothing of new ones.")
        return [self._directed(coders[i], i in settings.falling) for i in range(len(names))]

    def _directed(self, coder: Coder, asked_to_fall: bool) -> Coder:
        """The coder, reversed where that is asked for. A stated direction goes before the fuzzifier's."""
        direction = 0 if self.directions is None else self.directions[coder.position]
        reverse = asked_to_fall
        if direction != 0:
            reverse = falls(coder) != (direction < 0)
        return Reversed(coder) if reverse else coder

    def _of_whole_numbers(self, i: int, name: str, column: pd.Series, kind: Kind) -> Coder | None:
        """The coder of a column of numbers, or None if it is a measurement."""
        values = as_numbers(column, kind)[self.mass.any(axis=1)]
        distinct = np.unique(values[~np.isnan(values)])
        if not len(distinct):
            return Categories(i, ())
        if kind != "number" or (distinct != np.round(distinct)).any():
            return None
        if len(distinct) > max(_MOST_WHOLE_STATES, len(values) / 2) and _ID.fullmatch(vocabulary.plain(name)):
            return PassedOver(i)
        most_states = _MOST_WHOLE_STATES
        if pd.api.types.is_string_dtype(column):
            most_states = max(most_states, min(_MOST_WRITTEN_STATES, len(values) // 4))
        return Counted(i, distinct) if len(distinct) <= most_states else None

    def _of_words(self, i: int, name: str, column: pd.Series) -> Coder:
        declared = isinstance(column.dtype, pd.CategoricalDtype)
        if declared:
            codes = column.cat.codes.to_numpy()
            found = column.cat.categories.tolist()
        else:
            codes, found = factorized(column)
        if declared and column.cat.ordered:
            limits.check(len(found), limits.STATES, "categories")
            return Categories(i, tuple(found))
        known = codes >= 0
        table = sums(codes[known], self.mass[known], len(found))
        shown = np.flatnonzero(table.any(axis=1)).tolist()
        n_rows = int(self.mass[known].any(axis=1).sum())
        if _names_the_rows(table[shown], n_rows):
            return PassedOver(i)
        if declared and len(found) <= limits.STATES:
            order = list(range(len(found)))
        else:
            order = sorted(shown, key=lambda k: str(found[k]))
        if len(order) > 1 and column.dtype.kind != "b":
            order = self._in_order(i, name, order, found, table)
        return Categories(i, tuple(found[k] for k in order))

    def _in_order(self, i: int, name: str, order: list[int], found: list[Any], table: np.ndarray) -> list[int]:
        """The words' numbers, worst first. A stated direction is that of the amount, whatever the column's name."""
        stated = self.directions is not None
        texts = [str(found[k]) for k in order]
        if self.directions is not None and self.directions[i] == 0:
            return order
        guess = ordered("" if stated else name, texts)
        if guess.loose or len(set(texts)) < len(texts):
            self.guessed.append(name)
            if not self.monotone:
                return order
            mean_level = table @ np.arange(table.shape[1]) / np.maximum(table.sum(axis=1), 1e-300)
            sign = 1 if self.directions is None else self.directions[i]
            return sorted(order, key=lambda k: sign * mean_level[k])
        order = [order[texts.index(state)] for state in guess.states]
        if self.monotone and not stated and _clearly_falls(table[order]):
            if guess.basis:
                self.guessed.append(name)
            return order[::-1]
        return order


def _names_the_rows(table: np.ndarray, n_rows: int) -> bool:
    """Whether a column of words only identifies its rows, from its mass[value, level]."""
    count = len(table)
    table = table[:, table.any(axis=0)]
    if count <= _MOST_WHOLE_STATES or (count <= limits.STATES and n_rows >= _FEW_ROWS_EACH * count):
        return False
    if n_rows < 2 * count or chi2_contingency(table * n_rows / table.sum()).pvalue > _SIGNIFICANCE:
        return True
    limits.check(count, limits.STATES, "categories", "Group them, or leave the column out.")
    return False


def _clearly_falls(table: np.ndarray) -> bool:
    """Whether the level falls as the state rises, from the mass[state, level]."""
    states_and_levels = np.indices(table.shape).reshape(2, -1)
    covariance = np.cov(states_and_levels, aweights=table.ravel(), ddof=0)
    deviations = np.sqrt(covariance[0, 0] * covariance[1, 1])
    clear_correlation = min(0.3, 2 / np.sqrt(table.sum()))
    return bool(covariance[0, 1] < -clear_correlation * deviations - 1e-12)
