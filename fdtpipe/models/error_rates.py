"""How often each expert errs, and how. Anyone may: the rates start from a prior, and the rows move them.

Only repeated rows and the order of the states count here. A model's misses may be its own fault, above all on
questions that were chosen for being hard.
"""

import numpy as np

from fdtpipe.models.coherent import panel
from fdtpipe.models.coherent.consensus import Chain, odds_of
from fdtpipe.models.coherent.judgements import sums
from fdtpipe.models.coherent.panel import HIGH, LOW, NEAR, RIGHT
from fdtpipe.models.dominance import distinct_rows, with_mirrors
from fdtpipe.models.exact import exact_rows
from fdtpipe.repository.rows import CORRECTED, Rows
from fdtpipe.repository.rows_by_table import RowsByTable

SLIPS = 0.05  # The share of an expert's answers that are taken to be wrong, before any is seen.
_PRIOR_ROWS = 13.0  # That counts as much as this many rows which could be checked.
_KINDS_OF_SLIP = np.array([0, 0.7, 0.04, 0.02, 0.12, 0.12])  # By the kinds of response in `panel`.
_LIKE_THE_PANEL = 5.0  # Where the others err more, an expert starts as if this many rows had shown their rates.
_MOST_VECTORS = 1_000  # Of one table. A sample of them tells enough.
_ROUNDS = 4
_SWEEPS = 60
_STEPS = 25


def error_rates_of(by_table: RowsByTable) -> np.ndarray:
    """[expert, kind]: the chance of each kind of response, the same in every table. The last is a newcomer's."""
    rows = by_table.rows
    experts = rows.expert_numbers
    prior = _prior(is_alone=len(np.unique(experts[rows.weights > 0])) < 2)
    rates = _shares(np.tile(prior, (experts.max(initial=0) + 2, 1)))
    corrected = np.bincount(experts[rows.stand_as(CORRECTED)], minlength=len(rates))  # Slips that were seen.

    rng = np.random.default_rng(0)
    tables = [_Table(each, rates, rng) for each in _rows_of_tables(by_table) if len(each.sure(0)[0])]
    if not tables:
        return rates
    experts = np.concatenate([table.experts for table in tables])
    weights = np.concatenate([table.weights * ~table.exact for table in tables])
    for _ in range(_ROUNDS):
        by_kind = np.concatenate([table.chances_by_kind(rates) for table in tables])
        for _ in range(_STEPS):  # Expectation maximisation.
            responsibility = _shares(rates[experts] * by_kind + 1e-300)
            counts = sums(experts, weights[:, None] * responsibility, len(rates))
            counts[:, NEAR] += corrected
            posterior = _yielding(prior, rates) + counts
            rates = _shares(posterior)
    return _with_panel(posterior, prior + counts.sum(axis=0))


def rates_of_rows(experts: np.ndarray, error_rates: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """[row, kind]: the rates of each row's expert."""
    return panel.but_for_exact(error_rates[experts], exact)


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
    whole = by_table.whole_rows
    hidden = np.isin(whole.places, by_table.hidden(by_table.hierarchy.top))
    if hidden.any() and not by_table.declared.not_monotone:
        found.append(whole.rows.take(np.flatnonzero(hidden)))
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
        self._said = np.eye(rows.n_levels)[states[in_sample][first]]
        mirrored, sizes = with_mirrors(vectors[in_sample][distinct], rows.sizes, rows.unordered)
        odds = self._odds(self._likelihood(rates))
        self._chain = Chain(sizes, mirrored, np.full(odds.shape, 1 / rows.n_levels), odds, rng)

    def chances_by_kind(self, rates: np.ndarray) -> np.ndarray:
        """[row, kind]: the chance of the row, given all the others, if it is that kind of response."""
        likelihood = self._likelihood(rates)
        posterior = self._chain.chances(self._odds(likelihood), _SWEEPS)
        without_row = _shares(posterior[self._vector] / likelihood ** np.minimum(self.weights, 1)[:, None])
        return panel.chances_by_kind(without_row, self._said)

    def _likelihood(self, rates: np.ndarray) -> np.ndarray:
        return panel.likelihood(rates_of_rows(self.experts, rates, self.exact), self._said) + 1e-20

    def _odds(self, likelihood: np.ndarray) -> np.ndarray:
        return odds_of(sums(self._vector, self.weights[:, None] * np.log(likelihood), self._vector.max() + 1))
