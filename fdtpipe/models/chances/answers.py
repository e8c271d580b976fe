"""The experts' answers, pooled on a log scale for each situation, and how far off they may be."""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.chances.cumulative import normalised
from fdtpipe.models.chances.situations import cell_numbers, distinct, memberships, spell_out_rules
from fdtpipe.repository.rows import EXACT, NOT_CRISP, Rows

ANSWER_SPREAD = 0.5  # The typical standard deviation of one answer's error, in log odds.
_SPREAD_WEIGHT = 4  # ANSWER_SPREAD counts as this many comparisons of experts, as does the table's spread in a cell.
_REPEAT_CORRELATION = 0.7  # Of one person's errors, in two answers about the same situation.
_ZERO_FACTOR = 30  # Beside others' chances of a state, a zero counts as this many times less than their geometric mean.


@dataclass(frozen=True, eq=False)
class Answers:
    """One pooled answer for each situation. First come single cells, and then mixtures of cells."""

    sizes: np.ndarray
    cells: np.ndarray
    mixtures: np.ndarray  # Their memberships, side by side.
    chances: np.ndarray  # [situation, state]
    spreads: np.ndarray  # Of each pooled answer's error, in log odds. 0 where it is exact.
    counts: np.ndarray  # How many answers each rests on.
    statements: np.ndarray  # Situations with the same number were answered by one rule, and share its error.
    spread: float  # Of one expert's answer.
    n_experts: int

    @property
    def at_cells(self) -> np.ndarray:
        return self.chances[: len(self.cells)]

    @property
    def at_mixtures(self) -> np.ndarray:
        return self.chances[len(self.cells) :]

    @property
    def exact_cells(self) -> np.ndarray:
        return self.cells[self.spreads[: len(self.cells)] == 0]


def pool_answers(rows: Rows) -> Answers:
    """Pool each expert's rows about a situation, and then the experts. An exact row overrules the others."""
    rows, statements = spell_out_rules(rows.take(np.flatnonzero(rows.weights > 0)))
    cells, mixtures, situations = _situations(rows)
    is_exact = np.bincount(situations, rows.stand_as(EXACT)) > 0
    heard = rows.stand_as(EXACT) | ~is_exact[situations]
    rows = rows.take(np.flatnonzero(heard))
    situations = situations[heard]
    logs = _log_chances(normalised(rows.targets), rows.weights, situations)

    # An opinion is what one expert holds of one situation.
    firsts, opinions = distinct(np.column_stack([situations, rows.expert_numbers]))
    subjects = situations[firsts]
    opinion_logs = _means(logs, rows.weights, opinions)
    repeats = np.bincount(opinions, rows.weights)
    worth = repeats / (1 + _REPEAT_CORRELATION * np.maximum(repeats - 1, 0))
    pooled_logs = _means(opinion_logs, worth, subjects)
    is_possible = _means(rows.targets, rows.weights, situations) > 0
    chances = normalised(np.exp(pooled_logs) * is_possible)

    statement_of = np.zeros(len(chances), np.int64)
    np.maximum.at(statement_of, situations, statements[heard])
    squares = np.bincount(subjects, _squared_gaps(opinion_logs - pooled_logs[subjects], is_possible[subjects]))
    comparisons = (np.bincount(subjects) - 1) * (is_possible.sum(axis=1) > 1)
    # A zero beside another's chance is a slip in that situation, and says little of the usual error.
    has_slip = np.bincount(situations, (is_possible[situations] & (rows.targets == 0)).any(axis=1)) > 0
    counted = ~(is_exact | has_slip) / np.bincount(statement_of)[statement_of]
    variance = _shrunk(ANSWER_SPREAD**2, squares @ counted, comparisons @ counted)
    variances = _shrunk(variance, squares, comparisons) / np.bincount(subjects, worth).clip(0.1)
    return Answers(
        sizes=rows.sizes,
        cells=cells,
        mixtures=mixtures,
        chances=chances,
        spreads=np.sqrt(variances) * ~is_exact,
        counts=np.bincount(situations, rows.weights),
        statements=np.unique(statement_of, return_inverse=True)[1],
        spread=float(np.sqrt(variance)),
        n_experts=len(np.unique(rows.expert_numbers[~rows.stand_as(EXACT)])),
    )


def _situations(rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct cells, the distinct mixtures, and each row's number among them all."""
    numbers = cell_numbers(rows)
    is_crisp = numbers != NOT_CRISP
    cells, among_cells = np.unique(numbers[is_crisp], return_inverse=True)
    mixtures = memberships(rows.take(np.flatnonzero(~is_crisp)))
    firsts, among_mixtures = distinct(mixtures)
    numbers[is_crisp] = among_cells
    numbers[~is_crisp] = len(cells) + among_mixtures
    return cells, mixtures[firsts], numbers


def _means(values: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    sums = np.column_stack([np.bincount(groups, weights * column) for column in values.T])
    return sums / np.bincount(groups, weights)[:, None]


def _log_chances(chances: np.ndarray, weights: np.ndarray, situations: np.ndarray) -> np.ndarray:
    """The logarithms, in which a zero is no veto."""
    is_positive = chances > 0
    logs = np.log(np.where(is_positive, chances, 1))
    typical = _means(logs, weights, situations) / _means(is_positive, weights, situations).clip(1e-300)
    return np.where(is_positive, logs, typical[situations] - np.log(_ZERO_FACTOR))


def _squared_gaps(gaps: np.ndarray, is_possible: np.ndarray) -> np.ndarray:
    """The mean square gap in the log odds of one possible state against another, from the gaps in log chance."""
    n_possible = is_possible.sum(axis=1)
    centred = gaps - ((gaps * is_possible).sum(axis=1) / n_possible)[:, None]
    return 2 * np.square(centred * is_possible).sum(axis=1) / np.maximum(n_possible - 1, 1)


def _shrunk(expected: float | np.ndarray, squares: np.ndarray, comparisons: np.ndarray) -> np.ndarray:
    """A variance, between what was expected and what the comparisons show."""
    return (_SPREAD_WEIGHT * expected + squares) / (_SPREAD_WEIGHT + comparisons)
