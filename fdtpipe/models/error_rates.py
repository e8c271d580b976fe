"""How often each expert errs, and how. Anyone may: the rates start from a prior, and the rows move them.

Only repeated rows and the order of the states count here. A model's misses may be its own fault, above all on
questions that were chosen for being hard.
"""

from typing import NamedTuple

import numpy as np

from fdtpipe.models.coherent import panel
from fdtpipe.models.coherent.consensus import Chain, odds_of
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.coherent.panel import HIGH, LOW, NEAR, RIGHT
from fdtpipe.models.dominance import Points, distinct_rows, with_mirrors
from fdtpipe.models.exact import exact_rows
from fdtpipe.repository.rows import CORRECTED, Rows
from fdtpipe.repository.rows_by_table import RowsByTable

DRAWS = 400  # From a plausible set. So many are needed, since a slip shows in few of them.
SLIPS = 0.05  # The share of an expert's answers that are taken to be wrong, before any is seen.
_PRIOR_ROWS = 13.0  # That counts as much as this many rows which could be checked.
_KINDS_OF_SLIP = np.array([0, 0.7, 0.04, 0.02, 0.12, 0.12])  # By the kinds of response in `panel`.
_LIKE_THE_PANEL = 5.0  # Where the others err more, an expert starts as if this many rows had shown their rates.
_MOST_VECTORS = 1_000  # Of one table. A sample of them tells enough.
_MOST_TIMES = 4  # A row that counts for more is a weight, and no run of repeats.
_FOLDS = 4  # Of the experts.
_MOST_ROUNDS = 4
_SETTLED = 0.005  # A round that moves no rate by this much is the last.
_SWEEPS = 60
_STEPS = 10


class ErrorRates(NamedTuple):
    """A Dirichlet posterior for each expert, the same in every table. The last expert is a newcomer."""

    mean: np.ndarray  # [expert, kind]: the chance of each kind of response.
    checked: np.ndarray  # [expert]: how many rows that rests on, with the prior's.

    def of_rows(self, experts: np.ndarray, exact: np.ndarray, times: np.ndarray) -> np.ndarray:
        """[row, kind]: the rates of each row's expert, who gave that very row so many `times`.

        Were it wrong, each time would show the expert to err more than was thought. So a person's own repeats count
        for less, above all while little is known of them.
        """
        counts = self.mean[experts] * self.checked[experts, None]
        earlier_slips = (np.clip(times, 1, _MOST_TIMES) - 1) / 2  # On average over those times.
        counts[:, NEAR:] += earlier_slips[:, None] * _shares(counts[:, NEAR:])
        return panel.but_for_exact(_shares(counts), exact)


def error_rates_of(by_table: RowsByTable) -> ErrorRates:
    rows = by_table.rows
    experts = rows.expert_numbers
    is_alone = len(np.unique(experts[rows.weights > 0])) < 2
    prior = _prior(is_alone)
    rates = _shares(np.tile(prior, (experts.max(initial=0) + 2, 1)))
    corrected = np.bincount(experts[rows.stand_as(CORRECTED)], minlength=len(rates))  # Slips that were seen.

    rng = np.random.default_rng(0)
    tables = [_Table(each, rates, rng) for each in _rows_of_tables(by_table) if len(each.sure(0)[0])]
    if not tables:
        return ErrorRates(rates, np.full(len(rates), _PRIOR_ROWS))
    experts = np.concatenate([table.experts for table in tables])
    weights = np.concatenate([table.weights * ~table.exact for table in tables])
    # An expert who is wrong in the same way throughout would vouch for themself, and put the blame on the others.
    first_round = [] if is_alone else [_Table.by_other_experts]
    for beliefs_of in [*first_round, *[_Table.by_other_rows] * _MOST_ROUNDS]:
        by_kind = np.concatenate([panel.chances_by_kind(beliefs_of(table, rates), table.said) for table in tables])
        before = rates
        for _ in range(_STEPS):  # Expectation maximisation.
            responsibility = _shares(rates[experts] * by_kind + 1e-300)
            counts = sums(experts, weights[:, None] * responsibility, len(rates))
            counts[:, NEAR] += corrected
            posterior = _yielding(prior, rates) + counts
            rates = _shares(posterior)
        if beliefs_of is _Table.by_other_rows and np.abs(rates - before).max() < _SETTLED:
            break
    return ErrorRates(_with_panel(posterior, prior + counts.sum(axis=0)), posterior.sum(axis=1))


def _prior(is_alone: bool) -> np.ndarray:
    """The prior's counts. A lone expert has no bias, since there is nobody to compare with."""
    shares = SLIPS * _KINDS_OF_SLIP
    shares[RIGHT] = 1 - SLIPS
    if is_alone:
        shares[NEAR] += shares[HIGH] + shares[LOW]
        shares[[HIGH, LOW]] = 0
    return _PRIOR_ROWS * shares


def _yielding(prior: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """[expert, kind]: the prior's counts. A few experts are far off, so it holds less for one who seems to be."""
    counts = np.tile(prior, (len(rates), 1))
    counts[:, RIGHT] *= np.minimum(rates[:, RIGHT] / (1 - SLIPS), 1) ** 2
    return counts


def _with_panel(counts: np.ndarray, of_panel: np.ndarray) -> np.ndarray:
    """A poor panel casts doubt on an expert with few rows. A good one does not vouch for them."""
    own = _shares(counts)
    pull = _LIKE_THE_PANEL * np.minimum(_PRIOR_ROWS / counts.sum(axis=1, keepdims=True), 1)
    pooled = _shares(counts + pull * of_panel / of_panel.sum())
    return np.where(pooled[:, [RIGHT]] < own[:, [RIGHT]], pooled, own)


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / counts.sum(axis=1, keepdims=True)


def _rows_of_tables(by_table: RowsByTable) -> list[Rows]:
    """Rows with hidden states are in no table, but as wholes they can contradict each other."""
    found = [by_table.local_rows(part) for part in by_table.declared.learned]
    if by_table.has_hidden_states and not by_table.declared.not_monotone:
        found.append(by_table.hidden_whole_rows())
    return found


class _Table:
    """The distinct rows of one table, at their likeliest vectors, and a chain over the true states there."""

    def __init__(self, rows: Rows, rates: np.ndarray, rng: np.random.Generator):
        places, vectors, states = rows.sure(0)
        distinct, vector = distinct_rows(vectors)
        in_sample = rng.permutation(len(distinct))[vector] < _MOST_VECTORS
        places = places[in_sample]
        distinct, vector = distinct_rows(vectors[in_sample])
        experts = rows.expert_numbers[places]
        exact = exact_rows(rows)[places]
        keys = np.column_stack([vector, states[in_sample], exact, *np.divmod(experts, 2**15)])
        first, same = distinct_rows(keys)
        weights = rows.weights[places]

        self.experts = experts[first]
        self.exact = exact[first]
        self.weights = np.bincount(same, weights / min(1, weights.mean()))
        self._vector = vector[first]
        self.said = np.eye(rows.n_levels)[states[in_sample][first]]
        points = Points(rows.sizes, rows.n_levels, vectors[in_sample], states[in_sample], rows.unordered)
        self._is_disputed = points.take(first).contradicted().any()
        mirrored, sizes = with_mirrors(vectors[in_sample][distinct], rows.sizes, rows.unordered)
        odds = self._odds(self._likelihood(rates))
        self._chain = Chain(sizes, mirrored, np.full(odds.shape, 1 / rows.n_levels), odds, rng)

    def by_other_rows(self, rates: np.ndarray) -> np.ndarray:
        """[row, state]: the belief in the true state, given all the other rows."""
        likelihood = self._likelihood(rates)
        return _shares(self._posterior(likelihood) / likelihood ** np.minimum(self.weights, 1)[:, None])

    def by_other_experts(self, rates: np.ndarray) -> np.ndarray:
        """The same, given none of the rows by the row's own expert."""
        likelihood = self._likelihood(rates)
        beliefs = np.zeros(likelihood.shape)
        folds = self.experts % _FOLDS
        for fold in np.unique(folds):
            held_out = folds == fold
            is_heard = ~held_out | self.exact
            beliefs[held_out] = self._posterior(np.where(is_heard[:, None], likelihood, 1))[held_out]
        return beliefs

    def _posterior(self, likelihood: np.ndarray) -> np.ndarray:
        odds = self._odds(likelihood)
        if self._is_disputed:
            self._chain.anneal(odds)
        return self._chain.chances(odds, _SWEEPS)[self._vector]

    def _likelihood(self, rates: np.ndarray) -> np.ndarray:
        return panel.likelihood(panel.but_for_exact(rates[self.experts], self.exact), self.said) + 1e-20

    def _odds(self, likelihood: np.ndarray) -> np.ndarray:
        return odds_of(sums(self._vector, self.weights[:, None] * np.log(likelihood), self._vector.max() + 1))
