"""Compiled sampling of one small monotone table.

A table is taken to follow a rule, with exceptions. The rule gives each input's states marks from 0 to 1, blends their
weighted mean with their least, greatest or middle one, and cuts the result into states. An input in its worst state
may also cap the result. All of that comes from `traits`, the rule's latent parameters, whose prior is standard normal.
The further a state is from the rule's, the rarer it is.
"""

from typing import NamedTuple

import numpy as np

from fdtpipe.compiled import inlined, inner, lean_kernel, scramble, whole

# The first traits. The inputs' weights, slacks, caps and steps follow, and then the widths of the states.
_NOISE, _GATE_SHARE, _GATE_RANK, _INPUT_SPREAD, _WIDTH_SPREAD, COMMON_TRAITS = range(6)

# The prior of the rule. It was chosen on random hierarchies (testbed/random_hierarchies.py, seeds below 100).
_USUAL_NOISE = 0.12  # The scale of the exceptions, as a share of a state's width.
_NOISE_SPREAD = 0.8  # The standard deviation of its logarithm.
_WEIGHT_SPREAD = 0.4  # The usual standard deviation of the logarithm of an input's weight.
_STEP_SPREAD = 0.3  # The same for a step from one of an input's marks to the next.
_STATE_WIDTH_SPREAD = 0.4  # The same for the range of scores that a state takes.
_SPREAD_OF_SPREADS = 0.6  # The standard deviation of the logarithms of those three.
# Each of these pairs is the mean and the standard deviation of a normal number, which is then clipped.
_USUAL_GATE_SHARE = 0.15
_GATE_SHARE_SPREAD = 0.9
_USUAL_SLACK = -0.3
_SLACK_SPREAD = 0.6
_USUAL_CAP = 1.5
_CAP_SPREAD = 1.0
# The gate takes the middle mark while the trait for its rank lies between these two.
_SERIES_BELOW = 0.3
_PARALLEL_ABOVE = 0.8


class Shape(NamedTuple):
    """The layout of a table's cells."""

    sizes: np.ndarray  # Of the inputs.
    strides: np.ndarray
    states: np.ndarray  # [cell, input]


class Work(NamedTuple):
    """The state of the random stream, and the buffers that the kernels fill."""

    seed: np.ndarray
    weighted: np.ndarray  # [input, state]: what it adds to the mean
    marks: np.ndarray  # [input, state]: what the gate sees
    caps: np.ndarray  # [input]: the most that its worst state allows
    cuts: np.ndarray  # [state]: the least score that reaches it
    odds: np.ndarray  # [cell, state]
    telling: np.ndarray  # The cells that have evidence.


class _Rule(NamedTuple):
    gate_share: float
    rank: int  # Which mark the gate takes, from 0 for the least.
    noise: float


@inner
def _uniform(seed: np.ndarray) -> float:
    seed[0] = scramble(seed[0])
    return (((seed[0] >> 33) & 0x7FFFFFFF) + 0.5) / 2**31


@inner
def _gate_rank(trait: float, n_inputs: int) -> int:
    if trait < _SERIES_BELOW:
        return 0
    if trait > _PARALLEL_ABOVE:
        return n_inputs - 1
    return n_inputs // 2


@inner
def _rule(shape: Shape, traits: np.ndarray, work: Work) -> _Rule:
    """The rule that the traits give. Its marks, caps and cuts are written to `work`."""
    n = len(shape.sizes)
    size = len(work.cuts)
    rank = _gate_rank(traits[_GATE_RANK], n)
    gate_share = min(max(_USUAL_GATE_SHARE + _GATE_SHARE_SPREAD * traits[_GATE_SHARE], 0.0), 1.0)

    input_spread = np.exp(_SPREAD_OF_SPREADS * traits[_INPUT_SPREAD])
    total_weight = 0.0
    next_trait = COMMON_TRAITS + 3 * n
    for i in range(n):
        weight = np.exp(_WEIGHT_SPREAD * input_spread * traits[COMMON_TRAITS + i])
        total_weight += weight
        work.caps[i] = max(_USUAL_CAP + _CAP_SPREAD * traits[COMMON_TRAITS + 2 * n + i], 0.0)
        top = shape.sizes[i] - 1
        work.marks[i, 0] = 0
        for state in range(top):
            step = np.exp(_STEP_SPREAD * input_spread * traits[next_trait + state])
            work.marks[i, state + 1] = work.marks[i, state] + step
        next_trait = next_trait + top
        top_mark = max(work.marks[i, top], 1e-300)
        # Slack draws an input's marks to the end at which the gate passes over it, so that it decides less alone.
        slack = min(max(_USUAL_SLACK + _SLACK_SPREAD * traits[COMMON_TRAITS + n + i], 0.0), 1.0)
        least_mark = slack if rank < n - 1 else 0.0
        for state in range(top + 1):
            mark = work.marks[i, state] / top_mark
            work.weighted[i, state] = weight * mark
            work.marks[i, state] = (1 - slack) * mark + least_mark
    for i in range(n):
        for state in range(shape.sizes[i]):
            work.weighted[i, state] /= total_weight

    width_spread = _STATE_WIDTH_SPREAD * np.exp(_SPREAD_OF_SPREADS * traits[_WIDTH_SPREAD])
    total_width = 0.0
    for state in range(size):
        work.cuts[state] = total_width
        total_width += np.exp(width_spread * traits[next_trait + state])
    for state in range(size):
        work.cuts[state] /= total_width

    noise = _USUAL_NOISE * np.exp(_NOISE_SPREAD * traits[_NOISE]) / size
    return _Rule(gate_share, rank, noise)


@inlined
def _score(shape: Shape, rule: _Rule, work: Work, cell: int) -> float:
    """The rule's result in a cell, from 0 to 1."""
    n = len(shape.sizes)
    mean = 0.0
    cap = 1.0
    for i in range(n):
        if shape.states[cell, i] == 0:
            cap = min(cap, work.caps[i])
        mean += work.weighted[i, shape.states[cell, i]]
    gate = 1.0
    if rule.gate_share > 0:
        # The gate is the least mark that has more than `rank` marks at or below it.
        for i in range(n):
            mark = work.marks[i, shape.states[cell, i]]
            at_most = 0
            if rule.rank > 0:
                for k in range(n):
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
def _log_likelihood(shape: Shape, traits: np.ndarray, work: Work, n_telling: int) -> float:
    """The log-likelihood of the evidence in `odds`, as if each cell strayed from the rule by itself."""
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
        if product < 1e-200:  # One logarithm serves many cells, and is taken before the product underflows.
            total = total + np.log(product)
            product = 1.0
    return total + np.log(product)


@inner
def _draw_traits(shape: Shape, evidence: np.ndarray, traits: np.ndarray, normals: np.ndarray, work: Work) -> None:
    """Take a preconditioned Crank-Nicolson step on each trait. Afterwards `odds` has the evidence."""
    n_telling = 0
    for cell in range(len(evidence)):
        most = -np.inf
        least = np.inf
        for value in evidence[cell]:
            most = max(most, value)
            least = min(least, value)
        if most > least:
            for state in range(evidence.shape[1]):
                work.odds[cell, state] = np.exp(max(evidence[cell, state] - most, -100.0))
            work.telling[n_telling] = cell
            n_telling += 1
        else:
            for state in range(evidence.shape[1]):
                work.odds[cell, state] = 1.0
    fit = _log_likelihood(shape, traits, work, n_telling)
    for k in range(len(traits)):
        old = traits[k]
        stride = 0.1 + 0.9 * _uniform(work.seed)
        traits[k] = np.sqrt(1 - stride * stride) * old + stride * normals[k]
        new_fit = _log_likelihood(shape, traits, work, n_telling)
        if new_fit - fit >= np.log(_uniform(work.seed)):
            fit = new_fit
        else:
            traits[k] = old


@inner
def _push(shape: Shape, table: np.ndarray, cell: int, step: int, work: Work) -> None:
    """Perhaps move the cell by one, with the cells in its way. Alone, it could not follow its evidence past them."""
    old = table[cell]
    gain = 0.0
    moved = work.telling  # That buffer is free by now.
    count = 0
    stop = len(table) if step > 0 else -1
    for other in range(cell, stop, step):
        if table[other] != old:
            continue
        in_way = True
        for i in range(len(shape.sizes)):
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
    """Draw a cell's state by its odds, among the states that its neighbours allow."""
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
    drawn = low
    remaining = total * _uniform(work.seed) - work.odds[cell, drawn]
    while remaining > 0 and drawn < high:
        drawn += 1
        remaining -= work.odds[cell, drawn]
    table[cell] = drawn


@inner
def _draw_table(shape: Shape, evidence: np.ndarray, traits: np.ndarray, table: np.ndarray, work: Work) -> None:
    """Draw every cell anew, by Gibbs sweeps that keep the table monotone. `odds` must have the evidence."""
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
            if evidence[cell, state] > evidence[cell, best]:
                best = state
        if best != table[cell]:
            step = 1 if best > table[cell] else -1
            _push(shape, table, cell, whole(step), work)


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
        table = cells[chain, start : start + len(shape.states)]
        _draw_table(shape, evidence[chain], traits[chain], table, work)
