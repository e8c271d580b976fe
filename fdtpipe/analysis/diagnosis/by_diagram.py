"""Exact diagnosis by passes over a decision diagram, which need not be ordered."""

import heapq
from collections.abc import Iterator
from itertools import count as counter
from itertools import islice

import numpy as np

from fdtpipe.analysis.diagnosis.posterior import Explanation, Known, Posterior, allowed_states
from fdtpipe.analysis.diagnosis.seen_states import SeenDiagram

_FEW_DIGITS = 1e-5  # A difference below this share of its terms is summed anew.


class DiagramPosterior(Posterior):
    def __init__(self, function: SeenDiagram, p: np.ndarray, level: int):
        """p[input, state] is for the inputs of the causes."""
        self._diagram = function.diagram
        self._seen = function.seen
        self._p = p
        self._at_level = (self._diagram.values == level).astype(float)
        nodes = self._diagram.nodes
        self._inner = np.flatnonzero(nodes[:, 0] < len(self._diagram.order))
        self._tests = self._diagram.order[nodes[self._inner, 0]]
        self._is_hidden = ~np.isin(np.arange(len(self._diagram.sizes)), self._seen)

    def marginals(self, known: Known) -> np.ndarray | None:
        diagram = self._diagram
        weights = self._weights(known)
        mean = diagram.up(weights, self._at_level)
        total = mean[-1]
        if total == 0 or not weights.any(axis=1).all():
            return None
        reach = diagram.down(weights)[self._inner]
        tested = np.zeros(weights.shape)  # With a variable held in a state, the mass of the paths that test it.
        for state in range(weights.shape[1]):
            below = mean[diagram.nodes[self._inner, 1 + state]]
            tested[:, state] = np.bincount(self._tests, reach * below, len(weights))
        skipped = total - (weights * tested).sum(axis=1)
        skipped[len(self._p) :] = 0  # Every path to a level tests every seen state.
        is_faint = ((tested + skipped[:, None] < _FEW_DIGITS * total) & (weights > 0)).any(axis=1)
        for variable in np.flatnonzero((is_faint & ~self._is_hidden)[: len(self._p)]):
            untested = weights.copy()
            untested[variable] = 0
            skipped[variable] = diagram.up(untested, self._at_level)[-1]
        joint = (weights * (tested + skipped[:, None]))[self._seen]
        return joint / joint.sum(axis=1, keepdims=True)

    def explanations(self, known: Known, count: int) -> list[Explanation]:
        weights = self._weights(known)
        total = self._diagram.up(weights, self._at_level)[-1]
        # As shares of the likeliest state's, so that a variable that a path skips counts as 1.
        peaks = np.where(self._is_hidden, 1, weights.max(axis=1))
        found = islice(self._likeliest_first(weights / peaks[:, None]), count)
        return [Explanation(vector, float(share / total * peaks.prod())) for vector, share in found]

    def _weights(self, known: Known) -> np.ndarray:
        """[variable, state]: an input's chances, given its own evidence. A seen state that may be weighs 1."""
        weights = allowed_states(self._diagram.sizes, {self._seen[i]: state for i, state in known.items()}).astype(
            float
        )
        inputs = weights[: len(self._p)]
        inputs *= self._p
        np.divide(inputs, inputs.sum(axis=1, keepdims=True), out=inputs, where=inputs > 0)
        return weights

    def _best_below(self, weights: np.ndarray) -> np.ndarray:
        """Under each node, the weight of the likeliest way to the level. Hidden variables are summed over."""
        diagram = self._diagram
        best = np.zeros(len(diagram.nodes))
        best[diagram.terminals] = self._at_level
        sweeps = [self._inner] * len(diagram.order)  # In a tree with no order, each settles one more depth.
        if diagram.ordered:
            sweeps = [nodes for _, nodes, _ in diagram.layers]
        for nodes in sweeps:
            tests = diagram.order[diagram.nodes[nodes, 0]]
            terms = weights[tests] * best[diagram.nodes[nodes, 1 : 1 + weights.shape[1]]]
            best[nodes] = np.where(self._is_hidden[tests], terms.sum(axis=1), terms.max(axis=1))
        return best

    def _likeliest_first(self, weights: np.ndarray) -> Iterator[tuple[list[int], float]]:
        """Each vector with its weight. It follows the best branches, and queues every other one that it passes."""
        diagram = self._diagram
        best = self._best_below(weights)
        ticket = counter()
        root = len(diagram.nodes) - 1
        # An entry holds the first so many choices of an earlier vector, and then one of its own.
        queue = [(-best[root], next(ticket), root, list[tuple[int, int]](), 0, list[tuple[int, int]]())]
        while queue:
            negated, _, node, earlier, n_shared, own = heapq.heappop(queue)
            choices = earlier[:n_shared] + own
            states = dict(choices)
            skipped = (variable for variable in self._seen if variable not in states)
            while True:
                if children := diagram.children(node):
                    variable = int(diagram.order[diagram.nodes[node, 0]])
                elif (variable := next(skipped, -1)) >= 0:
                    children = [node] * diagram.sizes[variable]
                else:
                    break
                terms = weights[variable, : len(children)] * best[children]
                chosen = int(terms.argmax())
                for state in np.flatnonzero(terms).tolist():
                    if state != chosen and not self._is_hidden[variable]:
                        bound = negated * (terms[state] / terms[chosen])
                        entry = (bound, next(ticket), children[state], choices, len(choices), [(variable, state)])
                        heapq.heappush(queue, entry)
                choices.append((variable, chosen))
                states[variable] = chosen
                node = children[chosen]
            yield [states[variable] for variable in self._seen], -negated
