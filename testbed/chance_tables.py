"""Tables of chances: random ones, experts who misjudge them, and three usual ways to fill one in from a few rows.

A table is [cell, state], with the cells in the order of `all_vectors`, and state 0 the worst.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit, ndtr

from fdtpipe.repository.rows import Rows
from fdtpipe.system import all_vectors


def from_cumulative(cumulative):
    """Chances [cell, state] from those of each state or worse, short of the best."""
    return np.diff(np.sort(np.clip(cumulative, 0, 1), axis=1), axis=1, prepend=0, append=1)


def badness(sizes, rng):
    """How bad each input is [cell, input], from 1 at its worst to 0 at its best, in uneven steps."""
    vectors = all_vectors(sizes)
    scores = [1 - np.append(0, np.cumsum(rng.dirichlet(np.full(size - 1, 4)))) for size in sizes]
    return np.column_stack([score[states] for score, states in zip(scores, vectors.T)]).clip(0, 1)


def shares(count, rng):
    return rng.dirichlet(np.full(count, rng.choice([1.5, 4, 12])))


def noisy_or(sizes, n_states, rng):
    """A leaky noisy-OR, or noisy-MAX where there are more than two states."""
    strengths = rng.uniform(0.05, rng.choice([0.4, 0.7, 0.95]), len(sizes))
    leak = rng.choice([0, 0.001, 0.01, 0.05, 0.1])
    reach = np.sort(rng.uniform(0.1, 1, (len(sizes), n_states - 1)), axis=1)
    reach /= reach[:, -1:]
    spared = np.prod(1 - (badness(sizes, rng) * strengths)[:, :, None] * reach, axis=1)
    return from_cumulative(1 - spared * (1 - leak * reach.mean(axis=0)))


def noisy_and(sizes, n_states, rng):
    return noisy_or(sizes, n_states, rng)[::-1, ::-1]


def _cumulative_logit(score, n_states, rng):
    cuts = np.cumsum(rng.uniform(0.7, 2, n_states - 1))
    return from_cumulative(expit(rng.uniform(3, 9) * (score[:, None] - rng.uniform(0.35, 0.7)) + cuts - cuts.mean()))


def additive_logit(sizes, n_states, rng):
    return _cumulative_logit(badness(sizes, rng) @ shares(len(sizes), rng), n_states, rng)


def weighted_mean(sizes, n_states, rng):
    """A mixture of the worst cell's chances and the best's."""
    score = badness(sizes, rng) @ shares(len(sizes), rng)
    doubt = rng.choice([0, 0.05, 0.2])
    worst = (1 - doubt) * np.eye(n_states)[0] + doubt * rng.dirichlet(np.ones(n_states))
    best = (1 - doubt) * np.eye(n_states)[-1] + doubt * rng.dirichlet(np.ones(n_states))
    middle = rng.uniform(0.3, 1) * (n_states > 2) * 2 * score * (1 - score)
    table = np.outer(score, worst) + np.outer(1 - score, best)
    table[:, 1:-1] += middle[:, None] / max(n_states - 2, 1)
    return table / table.sum(axis=1, keepdims=True)


def _truncated_normal(score, n_states, rng):
    below = ndtr((np.linspace(0, 1, n_states + 1) - (1 - score[:, None])) / rng.uniform(0.1, 0.35))
    return np.diff(below, axis=1) / (below[:, -1:] - below[:, :1])


def ranked_nodes(sizes, n_states, rng):
    return _truncated_normal(badness(sizes, rng) @ shares(len(sizes), rng), n_states, rng)


def min_max(sizes, n_states, rng):
    """A ranked node on a blend of the worst input, the best and their mean."""
    bad = badness(sizes, rng)
    blend = np.column_stack([bad.max(axis=1), bad.min(axis=1), bad @ shares(len(sizes), rng)])
    return _truncated_normal(blend @ rng.dirichlet([1.5, 0.7, 1]), n_states, rng)


def interactions(sizes, n_states, rng):
    bad = badness(sizes, rng)
    score = bad @ shares(len(sizes), rng)
    for _ in range(len(sizes) - 1):
        pair = bad[:, rng.choice(len(sizes), 2, replace=False)]
        score += rng.uniform(0, 0.7) * (pair.prod(axis=1) if rng.random() < 0.5 else pair.max(axis=1))
    return _cumulative_logit(score / score.max(), n_states, rng)


def rare(sizes, n_states, rng):
    """Factors that multiply a chance of 1e-6 to 1e-3, or causes whose small chances add up."""
    bad = badness(sizes, rng)
    least = rng.uniform(-6, -3)
    most = rng.uniform(-2, -0.5)
    if rng.random() < 0.7:
        odds = 10 ** (least + (most - least) * bad @ shares(len(sizes), rng))
    else:
        odds = 10**least + bad**2 @ 10 ** rng.uniform(least + 1, most, len(sizes))
    odds = odds[:, None] * 4.0 ** np.arange(n_states - 1)
    return from_cumulative(odds / (1 + odds))


def steps(sizes, n_states, rng):
    """Sure states, but for a few cells."""
    bad = badness(sizes, rng)
    score = bad @ shares(len(sizes), rng) + rng.choice([0, 0.5, 3]) * bad.max(axis=1)
    cuts = np.sort(rng.uniform(0.15, 0.85, n_states - 1))[::-1] * score.max()
    return from_cumulative(np.round(expit(60 * (score[:, None] - cuts) / score.max()), 1))


def as_by_hand(table, rng):
    """The table as a person might write it: uneven, not quite monotone, in round numbers, perhaps with sure corners."""
    cumulative = np.cumsum(table, axis=1)[:, :-1].clip(0, 1)
    noise = rng.standard_normal((len(table), 1)) + 0.4 * rng.standard_normal(cumulative.shape)
    noise *= rng.choice([0.1, 0.25, 0.5]) * np.where(rng.random((len(table), 1)) < 0.05, 4, 1)
    cumulative = expit(logit(cumulative) + noise)
    if table[:, 0].max() < 0.35:
        return from_cumulative(cumulative)
    unit = rng.choice([0.01, 0.05, 0.1])
    cumulative = np.round(cumulative / unit) * unit
    if rng.random() < 0.4:
        cumulative[0] = 1
        cumulative[-1] = 0
    return from_cumulative(cumulative.round(2))


FAMILIES = [noisy_or, noisy_and, additive_logit, weighted_mean, ranked_nodes, min_max, interactions, rare, steps]


def random_table(family, by_hand, rng):
    """The inputs' sizes, and a table of 16 to 250 cells."""
    sizes = np.ones(1, int)
    while not 16 <= sizes.prod() <= 250:
        choices = [[2], [2], [2, 3], [2, 3, 3, 4, 5]][rng.integers(4)]
        sizes = rng.choice(choices, rng.choice([2, 3, 3, 4, 4, 4, 5, 5, 6]))
    table = family(sizes, rng.choice([2, 2, 2, 3, 3, 4]), rng)
    return sizes, as_by_hand(table, rng) if by_hand else table


def a_fifth(sizes, rng):
    """The worst cell, the best, and others to make a fifth: at least two more than there are steps between states."""
    n_cells = int(np.prod(sizes))
    count = max(round(n_cells / 5), int(np.sum(sizes - 1)) + 2)
    return np.append([0, n_cells - 1], 1 + rng.choice(n_cells - 2, count - 2, replace=False))


def misjudged(chances, spread, rng):
    """One expert's answers: off by `spread` in log odds, partly always the same way, and one in 25 tenfold."""
    cumulative = np.cumsum(chances, axis=1)[:, :-1].clip(0, 1)
    errors = spread * (0.45 * rng.standard_normal() + 0.9 * rng.standard_normal(len(chances)))
    errors += np.log(10) * rng.choice([-1, 0, 1], len(chances), p=[0.02, 0.96, 0.02])
    return from_cumulative(expit(logit(cumulative.round(12)) + errors[:, None]))


def rows_at(sizes, cells, chances, experts=None):
    return replace(Rows.crisp(sizes, all_vectors(sizes)[cells], chances), experts=experts)


def no_rows(sizes, n_states):
    return rows_at(sizes, np.arange(0), np.zeros((0, n_states)))


def logged_cases(sizes, table, cell_probabilities, count, rng):
    """So many cases, as one row for each cell and state that came up."""
    joint = cell_probabilities[:, None] * table
    counts = rng.multinomial(count, joint.ravel() / joint.sum()).reshape(table.shape)
    cells, states = np.nonzero(counts)
    return rows_at(sizes, cells, np.eye(table.shape[1])[states]).weighted(counts[cells, states])


def _step_columns(sizes):
    """For each cell and each step between an input's states, whether the input is below that step."""
    vectors = all_vectors(sizes)
    return np.column_stack([vectors[:, i] <= state for i, size in enumerate(sizes) for state in range(size - 1)]) * 1.0


def _fitted(curve, start, bounds, cells, chances):
    """Least squares on the cumulative chances. A slight pull to the start settles what the rows leave open."""
    wanted = np.cumsum(chances, axis=1)[:, :-1]
    pull = 0.01 / max(np.abs(start).max(), 1)

    def misfit(values):
        return np.append(curve(values, cells) - wanted, pull * (values - start))

    return from_cumulative(curve(least_squares(misfit, start, bounds=bounds, max_nfev=40).x, slice(None)))


def linear_peer(sizes, cells, chances):
    """Linear interpolation between the best cell and the worst, with a fitted share, not negative, for each step."""
    below = _step_columns(sizes)
    n_cuts = chances.shape[1] - 1
    cumulative = np.cumsum(chances, axis=1)[:, :-1]
    rises = np.tile(np.ptp(cumulative, axis=0) / below.shape[1], below.shape[1])

    def curve(values, at):
        return values[:n_cuts] + below[at] @ values[n_cuts:].reshape(-1, n_cuts)

    start = np.append(cumulative.min(axis=0), rises).clip(1e-9, 1 - 1e-9)
    return _fitted(curve, start, (0, 1), cells, chances)


def logit_peer(sizes, cells, chances):
    """A cumulative logit, with an effect, not negative, for each step."""
    below = _step_columns(sizes)
    n_cuts = chances.shape[1] - 1
    logits = logit(np.cumsum(chances, axis=1)[:, :-1].clip(1e-7, 1 - 1e-7))
    rise = np.clip(np.ptp(logits, axis=0).mean(), 0.1, 8)

    def curve(values, at):
        return expit(values[:n_cuts] + (below[at] @ values[n_cuts:])[:, None])

    centres = logit(np.cumsum(chances.mean(axis=0))[:-1].clip(1e-7, 1 - 1e-7))
    start = np.append(centres - rise / 2, np.full(below.shape[1], rise / below.shape[1]))
    least = np.append(np.full(n_cuts, -np.inf), np.zeros(below.shape[1]))
    return _fitted(curve, start, (least, np.inf), cells, chances)


def gate_peer(sizes, cells, chances):
    """A leaky noisy-MAX or noisy-MIN, whichever fits the rows better. With two states they are noisy-OR and -AND."""
    mirrored = _noisy_max(sizes, np.prod(sizes) - 1 - cells, chances[:, ::-1])[::-1, ::-1]
    tables = [_noisy_max(sizes, cells, chances), mirrored]
    return min(tables, key=lambda table: np.square(table[cells] - chances).sum())


def _noisy_max(sizes, cells, chances):
    below = _step_columns(sizes)
    n_cuts = chances.shape[1] - 1
    cumulative = np.cumsum(chances, axis=1)[:, :-1].clip(0, 0.99)
    strengths = 1 - ((1 - cumulative.max(axis=0)) / (1 - cumulative.min(axis=0))) ** (1 / below.shape[1])

    def curve(values, at):
        spared = np.log1p(-values)
        return -np.expm1(spared[:n_cuts] + below[at] @ spared[n_cuts:].reshape(-1, n_cuts))

    start = np.append(cumulative.min(axis=0), np.tile(strengths, below.shape[1])).clip(1e-9, 0.99)
    return _fitted(curve, start, (0, 1 - 1e-7), cells, chances)


PEERS = {"linear": linear_peer, "logit": logit_peer, "gate": gate_peer}
