"""Compiled sampling of one small monotone table.

A table is taken to follow a rule, with exceptions. The rule gives each input's states marks from 0 to 1, blends their
weighted mean with their least, greatest or middle one, and cuts the result into states. An input in its worst state
may also cap the result. All of that comes from `traits`, which are standard normal before any row is seen. The further
a state is from the rule's, the rarer it is.
"""

from typing import NamedTuple

import numpy as np

from fdtpipe.compiled import inlined, inner, lean_kernel, scramble, whole

# The first traits. The inputs' weights, slacks, caps and steps follow, and then the widths of the states.
_NOISE, _GATE_SHARE, _GATE_RANK, _INPUT_SPREAD, _WIDTH_SPREAD, COMMON_TRAITS = range(6)
# Chosen on random hierarchies (testbed/random_hierarchies.py, seeds below 100).
_USUAL_NOISE, _NOISE_SPREAD = 0.12, 0.8  # As a share of a state's width, and the spread of its logarithm.
_WEIGHTS, _STEPS, _WIDTHS, _SPREAD = 0.4, 0.3, 0.4, 0.6  # Usual spreads of the logarithms, and how these vary.
_USUAL_GATE_SHARE = 0.15
_GATE_SHARE_SPREAD = 0.9
_USUAL_SLACK = -0.3
_SLACK_SPREAD = 0.6
_USUAL_CAP = 1.5
_CAP_SPREAD = 1.0
_SERIES_BELOW, _PARALLEL_ABOVE = 0.3, 0.8  # Of the trait for the gate's rank.


class Shape(NamedTuple):
    sizes: np.ndarray  # Of the inputs.
    strides: np.ndarray
    states: np.ndarray  # [cell, input]


class Work(NamedTuple):
    seed: np.ndarray
    weighted: np.ndarray  # [input, state]: what it adds to the mean
    marks: np.ndarray  # [input, state]: what the gate sees
    caps: np.ndarray  # [input]: the most that its worst state allows
    cuts: np.ndarray  # [state]: the least score that reaches it
    odds: np.ndarray  # [cell, state]
    telling: np.ndarray  # The cells that have evidence.


class _Rule(NamedTuple):
    gate_share: float
    rank: int
    noise: float


@inner
def _uniform(seed: np.ndarray) -> float:
    seed[0] = scramble(seed[0])
    return (((seed[0] >> 33) & 0x7FFFFFFF) + 0.5) / 2**31


@inner
def _rule(shape: Shape, traits: np.ndarray, work: Work) -> _Rule:
    """Also fills the marks, the caps and the cuts."""
    n = len(shape.sizes)
    size = len(work.cuts)
    lean = traits[_GATE_RANK]
    rank = 0 if lean < _SERIES_BELOW else n - 1 if lean > _PARALLEL_ABOVE else n // 2
    share = min(max(_USUAL_GATE_SHARE + _GATE_SHARE_SPREAD * traits[_GATE_SHARE], 0.0), 1.0)
    spread = np.exp(_SPREAD * traits[_INPUT_SPREAD])
    weights = 0.0
    at = COMMON_TRAITS + 3 * n
    for i in range(n):
        weight = np.exp(_WEIGHTS * spread * traits[COMMON_TRAITS + i])
        top = shape.sizes[i] - 1
        slack = min(max(_USUAL_SLACK + _SLACK_SPREAD * traits[COMMON_TRAITS + n + i], 0.0), 1.0)
        work.caps[i] = max(_USUAL_CAP + _CAP_SPREAD * traits[COMMON_TRAITS + 2 * n + i], 0.0)
        weights += weight
        work.marks[i, 0] = 0
        for state in range(top):
            work.marks[i, state + 1] = work.marks[i, state] + np.exp(_STEPS * spread * traits[at + state])
        at = at + top
        total = max(work.marks[i, top], 1e-300)
        for state in range(top + 1):
            mark = work.marks[i, state] / total
            work.weighted[i, state] = weight * mark
            work.marks[i, state] = (1 - slack) * mark + (slack if rank < n - 1 else 0.0)  # It decides less alone.
    for i in range(n):
        for state in range(shape.sizes[i]):
            work.weighted[i, state] /= weights
    spread = _WIDTHS * np.exp(_SPREAD * traits[_WIDTH_SPREAD])
    total = 0.0
    for state in range(size):
        work.cuts[state] = total
        total += np.exp(spread * traits[at + state])
    for state in range(size):
        work.cuts[state] /= total
    return _Rule(share, rank, _USUAL_NOISE * np.exp(_NOISE_SPREAD * traits[_NOISE]) / size)


@inlined
def _score(shape: Shape, rule: _Rule, work: Work, cell: int) -> float:
    n = len(shape.sizes)
    mean = 0.0
    gate = 1.0
    cap = 1.0
    for i in range(n):
        cap = min(cap, work.caps[i]) if shape.states[cell, i] == 0 else cap
        mean += work.weighted[i, shape.states[cell, i]]
    for i in range(n if rule.gate_share > 0 else 0):  # The least mark that has more than `rank` at or below it.
        mark = work.marks[i, shape.states[cell, i]]
        at_most = 0
        for k in range(n if rule.rank else 0):
            at_most += work.marks[k, shape.states[cell, k]] <= mark
        if rule.rank == 0 or at_most > rule.rank:
            gate = min(gate, mark)
    return min(mean + rule.gate_share * (gate - mean), cap)


@inlined
def _beyond(rule: _Rule, work: Work, score: float, state: int) -> float:
    """The chance of a better state than this, by Student's t with two degrees, whose tails allow for exceptions."""
    if state + 1 == len(work.cuts):
        return 0.0
    margin = score - work.cuts[state + 1]
    return 0.5 + 0.5 * margin / np.sqrt(margin * margin + rule.noise * rule.noise)


@inner
def _log_fit(shape: Shape, traits: np.ndarray, work: Work, n_telling: int) -> float:
    """Of the evidence in `odds`, as if each cell strayed from the rule by itself."""
    rule = _rule(shape, traits, work)
    total = 0.0
    product = 1.0
    for cell in work.telling[:n_telling]:
        score = _score(shape, rule, work, cell)
        reached = 1.0
        fit = 1e-12
        for state in range(len(work.cuts)):
            beyond = _beyond(rule, work, score, state)
            fit = fit + (reached - beyond) * work.odds[cell, state]
            reached = beyond
        product *= fit
        if product < 1e-200:
            total = total + np.log(product)
            product = 1.0
    return total + np.log(product)


@inner
def _draw_traits(shape: Shape, evidence: np.ndarray, traits: np.ndarray, normals: np.ndarray, work: Work) -> None:
    """One Metropolis step for each trait, of a kind that keeps its prior. Afterwards `odds` has the evidence."""
    n_telling = 0
    for cell in range(len(evidence)):
        most = -np.inf
        least = np.inf
        for value in evidence[cell]:
            most = max(most, value)
            least = min(least, value)
        for state in range(evidence.shape[1]):
            work.odds[cell, state] = np.exp(max(evidence[cell, state] - most, -100.0)) if most > least else 1.0
        if most > least:
            work.telling[n_telling] = cell
            n_telling += 1
    fit = _log_fit(shape, traits, work, n_telling)
    for k in range(len(traits)):
        old = traits[k]
        stride = 0.1 + 0.9 * _uniform(work.seed)
        traits[k] = np.sqrt(1 - stride * stride) * old + stride * normals[k]
        new_fit = _log_fit(shape, traits, work, n_telling)
        if new_fit - fit >= np.log(_uniform(work.seed)):
            fit = new_fit
        else:
            traits[k] = old


@inner
def _push(shape: Shape, table: np.ndarray, cell: int, step: int, work: Work) -> None:
    """Perhaps move the cell by one, with the cells in its way. Alone, it could not follow its evidence past them."""
    old = table[cell]
    gain = 0.0
    moved = work.telling
    count = 0
    for other in range(cell, len(table) if step > 0 else -1, step):
        in_way = table[other] == old
        for i in range(len(shape.sizes) if in_way else 0):
            in_way &= (shape.states[other, i] - shape.states[cell, i]) * step >= 0
        if in_way:
            gain += np.log(work.odds[other, old + step] / work.odds[other, old])
            moved[count] = other
            count += 1
    if count > 1 and gain >= np.log(_uniform(work.seed)):
        for other in moved[:count]:
            table[other] += step


@inner
def _draw_cell(shape: Shape, table: np.ndarray, cell: int, work: Work) -> None:
    """By its odds, as far as its neighbours allow."""
    low = 0
    high = len(work.cuts) - 1
    for i in range(len(shape.sizes)):
        if shape.states[cell, i] > 0:
            low = max(low, table[cell - shape.strides[i]])
        if shape.states[cell, i] < shape.sizes[i] - 1:
            high = min(high, table[cell + shape.strides[i]])
    total = 0.0
    for state in range(low, high + 1):
        total += work.odds[cell, state]
    left = total * _uniform(work.seed) - work.odds[cell, low]
    while left > 0 and low < high:
        low += 1
        left -= work.odds[cell, low]
    table[cell] = low


@inner
def _draw_table(shape: Shape, evidence: np.ndarray, traits: np.ndarray, table: np.ndarray, work: Work) -> None:
    """`odds` must have the evidence. The table is monotone before and after."""
    rule = _rule(shape, traits, work)
    size = len(work.cuts)
    for cell in range(len(table)):
        score = _score(shape, rule, work, cell)
        reached = 1.0
        for state in range(size):
            beyond = _beyond(rule, work, score, state)
            work.odds[cell, state] *= reached - beyond + 1e-12
            reached = beyond
    for cell in range(len(table)):
        _draw_cell(shape, table, cell, work)
    for cell in range(len(table) - 1, -1, -1):
        _draw_cell(shape, table, cell, work)
    for cell in range(len(table)):
        best = table[cell]
        for state in range(size):
            best = state if evidence[cell, state] > evidence[cell, best] else best
        if best != table[cell]:
            _push(shape, table, cell, whole(1 if best > table[cell] else -1), work)


@lean_kernel
def sweep(
    shape: Shape,
    evidence: np.ndarray,
    traits: np.ndarray,
    normals: np.ndarray,
    cells: np.ndarray,
    start: int,
    work: Work,
) -> None:
    """For each chain, draw the traits and then the table, which lies in cells[chain] from `start` on.

    evidence[chain, cell, state] is a log-likelihood. `normals` has a standard normal number for each trait.
    """
    for chain in range(len(traits)):
        _draw_traits(shape, evidence[chain], traits[chain], normals[chain], work)
        _draw_table(shape, evidence[chain], traits[chain], cells[chain, start : start + len(shape.states)], work)
