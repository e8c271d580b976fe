"""The table in the light of logged cases.

A table is a chain of hazards: each state's chance, given that no worse one came up. The cases teach each hazard apart.
"""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.chances.beta_binomial import Counts, Posterior, Prior, fit_counts
from fdtpipe.models.chances.cumulative import normalised
from fdtpipe.models.chances.features import Features
from fdtpipe.models.chances.judged import JudgedTable
from fdtpipe.models.chances.links import logit
from fdtpipe.models.chances.situations import cell_numbers, cell_shares, distinct, memberships
from fdtpipe.repository.rows import NOT_CRISP, Rows

_PILOT_DRAWS = 200
_MOST_FACTORS = 12
_NEVER = 1e-9
_SLIPS = 0.01
_USELESS_EXPERTS = 1e-7  # The prior odds that the cases do better alone.
_MIXTURE_WORK = 4_000_000  # Distinct fuzzy cases times cells.
_SHARING_ROUNDS = 30
_SHARING_PRIOR = 5  # What a cell's first estimate is worth, in cases, while fuzzy cases are shared out.


@dataclass(frozen=True, eq=False)
class LoggedTable:
    hazards: list[Posterior]
    estimate: np.ndarray

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return _from_hazards([hazard.draws(count, rng) for hazard in self.hazards])


def with_cases(judged: JudgedTable, cases: Rows, rng: np.random.Generator) -> LoggedTable:
    """The experts' table is the prior."""
    crisp_counts, shares, mixed_counts = _tally(cases, rng)
    from_experts = _experts_priors(judged, rng)
    table = _fitted(crisp_counts, judged, from_experts, rng)
    if not len(shares):
        return table

    # Fuzzy cases are shared among their cells by expectation maximisation, starting from what the others show.
    chances = table.estimate + _NEVER
    for _ in range(_SHARING_ROUNDS):
        counts = crisp_counts + chances * (shares.T @ (mixed_counts / (shares @ chances)))
        chances = normalised(counts + _SHARING_PRIOR * table.estimate + _NEVER)
    return _fitted(counts, judged, from_experts, rng)


def _fitted(
    counts: np.ndarray, judged: JudgedTable, from_experts: list[list[Prior]], rng: np.random.Generator
) -> LoggedTable:
    counts = counts.copy()
    counts[judged.answers.exact_cells] = 0
    hazards = []
    for state, priors in enumerate(from_experts):
        seen = Counts(counts[:, state], counts[:, state + 1 :].sum(axis=1))
        hazards.append(fit_counts(seen, priors + _vague_priors(judged.trend.features, seen), rng))
    return LoggedTable(hazards, _from_hazards([hazard.estimate(rng) for hazard in hazards]))


def _tally(cases: Rows, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The crisp cases' counts [cell, state], and the others' shares [mixture, cell] and counts [mixture, state]."""
    n_cells = int(np.prod(cases.sizes))
    cells = cell_numbers(cases)
    fuzzy = np.flatnonzero(cells == NOT_CRISP)
    mixtures = memberships(cases.take(fuzzy))
    groups = np.split(mixtures, cases.starts[1:], axis=1)
    for i, group in enumerate(groups):
        # An input that was not noted is taken to be as in the other cases.
        noted = cases.states[:, i] != NOT_CRISP
        frequencies = 1 + np.bincount(cases.states[noted, i], cases.weights[noted], cases.sizes[i])
        group[np.ptp(group, axis=1) == 0] = frequencies / frequencies.sum()
    firsts, numbers = distinct(mixtures)
    if len(firsts) * n_cells > _MIXTURE_WORK:
        # Among so many, drawing a cell for each case evens out.
        states = [(group.cumsum(axis=1)[:, :-1] < rng.random((len(group), 1))).sum(axis=1) for group in groups]
        cells[fuzzy] = np.ravel_multi_index(states, tuple(cases.sizes))
        firsts = firsts[:0]
    else:
        cells[fuzzy] = n_cells + numbers
    counts = np.column_stack([np.bincount(cells, cases.weights * seen, n_cells) for seen in cases.targets.T])
    return counts[:n_cells], cell_shares(cases.sizes, mixtures[firsts]), counts[n_cells:]


def _experts_priors(judged: JudgedTable, rng: np.random.Generator) -> list[list[Prior]]:
    """For each hazard, the experts' draws as their principal components, and the same with more room for error."""
    n_hazards = judged.estimate.shape[1] - 1
    if not len(judged.answers.chances):
        return [[] for _ in range(n_hazards)]
    centres = _hazard_scores(judged.estimate, _NEVER)
    pilot = _hazard_scores(judged.draws(_PILOT_DRAWS, rng), max(judged.trend.smallest / 100, _NEVER))
    additive = _additive_loadings(judged.trend.features)
    priors = []
    for state in range(n_hazards):
        deviations = (pilot[:, :, state] - pilot[:, :, state].mean(axis=0)) / np.sqrt(_PILOT_DRAWS)
        _, directions = np.linalg.eigh(deviations @ deviations.T)
        loadings = deviations.T @ directions[:, -_MOST_FACTORS:]
        left_over = np.square(deviations).sum(axis=0) - np.square(loadings).sum(axis=1)
        looser = np.column_stack([loadings, np.ones(len(loadings)), additive / 2])
        priors.append(
            [
                Prior(centres[:, state], loadings, np.sqrt(left_over + 0.1**2), _SLIPS, np.log(0.97)),
                Prior(centres[:, state], looser, np.sqrt(left_over + 0.4**2), _SLIPS, np.log(0.03)),
            ]
        )
    return priors


def _vague_priors(features: Features, counts: Counts) -> list[Prior]:
    """Priors that owe nothing to the experts: additive logits, with weak or strong effects and any scatter."""
    overall = np.log((counts.events.sum() + 1) / (counts.others.sum() + 1))
    slope = features.badness - features.badness.mean()
    priors = []
    for strength in (0.7, 2):
        effects = strength * np.column_stack([2 * slope, _additive_loadings(features), features.extremes / 2])
        loadings = np.column_stack([np.full(len(slope), 3), effects])
        for scatter in (0.1, 0.3, 0.8, 2):
            centres = overall + 3 * strength * slope
            priors.append(Prior(centres, loadings, np.full(len(slope), scatter), 0, np.log(_USELESS_EXPERTS / 8)))
    return priors


def _additive_loadings(features: Features) -> np.ndarray:
    """Each input's effect, with a spread of about 1 in log odds from its worst state to its best."""
    return features.steps / np.sqrt(np.bincount(features.inputs)[features.inputs])


def _hazard_scores(tables: np.ndarray, never: float) -> np.ndarray:
    """The hazards' log odds [..., cell, state], short of the best state."""
    or_better = np.cumsum(tables[..., ::-1], axis=-1)[..., ::-1]
    hazards = (tables[..., :-1] + never**2) / (or_better[..., :-1] + never**2)
    return logit(hazards.clip(never, 1 - never))


def _from_hazards(hazards: list[np.ndarray]) -> np.ndarray:
    chances = []
    left = np.ones(hazards[0].shape)
    for hazard in hazards:
        chances.append(left * hazard)
        left = left * (1 - hazard)
    return np.stack([*chances, left], axis=-1)
