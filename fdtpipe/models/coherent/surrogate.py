"""A diagram for the consensus of a system that is too large to list.

The median of many models has no small diagram. So the consensus labels a sample of vectors, and the function that
agrees with most of them, and has a diagram that fits, is its surrogate.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import substitute
from fdtpipe.errors import TooLargeError
from fdtpipe.models.coherent import search
from fdtpipe.models.coherent.additive import Additive
from fdtpipe.models.coherent.beliefs import Beliefs
from fdtpipe.models.coherent.completions import Completions
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.pair_tree import PairTree, PairTrees
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.dominance import Points, with_mirrors
from fdtpipe.notices import notice
from fdtpipe.system import has_state, random_vectors

_NODES = 1_000_000
_MOST_NODES_KEPT = 300_000
_MISSES_AT_ONCE = 16
_TRAINING_VECTORS = 3_000  # A tree is refined on these.
_TEST_VECTORS = 4_000  # These measure how near a function is.
_JUDGED_WEIGHT = 4.0  # Beside a sampled vector. Each that a tree misses makes the diagram larger.
_PRICES = np.geomspace(2, 4, 6)
_MOVES = 50  # For each component, at each price.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The way to make a monotone diagram that is near the consensus, and equal to it at the judged vectors."""

    beliefs: Beliefs
    judged_vectors: np.ndarray  # The likeliest vector of each row, without repeats.
    state_counts: np.ndarray  # [component, state]: one more than how often the rows have it.
    seed: int

    @classmethod
    def of(cls, plausible: Plausible, seed: int) -> "Surrogate":
        judgements = plausible.noise.judgements
        judged_vectors = plausible.judged_vectors[np.unique(judgements.likeliest_vectors())]
        state_counts = has_state(plausible.binding.sizes).astype(float)
        for counts, states in zip(state_counts, judgements.vectors[judgements.vector].T):
            counts += np.bincount(states, judgements.share, len(counts))
        return cls(plausible, judged_vectors, state_counts, seed)

    def diagram(self) -> Diagram:
        """Make the diagram. A notice tells how often it differs from the consensus."""
        judged = self.beliefs.binding
        if not len(judged):
            judged = self._labelled(self.judged_vectors)
        rng = np.random.default_rng(self.seed)
        training = self._labelled(random_vectors(self.state_counts, _TRAINING_VECTORS, rng))
        test = self._labelled(random_vectors(self.state_counts, _TEST_VECTORS, rng))
        candidates = _candidates(self.beliefs, judged, training, rng)
        diagram = _first_corrected(sorted(candidates, key=lambda each: _share_missed(each, test)), judged)
        share = _share_missed(diagram, test)
        if share > _NEGLIGIBLE:
            notice(
                "The blend is too large for an exact diagram, so the structure function is the nearest one that fits. "
                f"It differs from the model's own predictions in {share:.0%} of situations like those in the rows."
            )
        return replace(diagram, known_monotone=not judged.unordered)

    def _labelled(self, vectors: np.ndarray) -> Points:
        """The vectors with their consensus levels."""
        return replace(self.beliefs.binding, vectors=vectors, levels=self.beliefs.levels(vectors))


def _first_corrected(diagrams: list[Diagram], judged: Points) -> Diagram:
    """The first diagram whose correction fits, corrected. If there is none, the first as it is."""
    for diagram in diagrams:
        with suppress(TooLargeError):
            return _corrected(diagram, judged)
    missed = np.count_nonzero(diagrams[0].evaluate(judged.vectors) != judged.levels)
    notice(f"A diagram that agrees with every row would be too large, so it overrules {missed:,} of them.")
    return diagrams[0]


def _share_missed(diagram: Diagram, points: Points) -> float:
    return float(np.mean(diagram.evaluate(points.vectors) != points.levels))


def _candidates(beliefs: Beliefs, judged: Points, training: Points, rng: np.random.Generator) -> Iterator[Diagram]:
    """The diagrams of the members that fit the node limit. The vote's always does."""
    distances = np.abs(beliefs.modelled[:, None] - beliefs.seen)
    nearest_seen = beliefs.seen[distances.argmin(axis=1)]
    functions = list[Additive | Completions | PairTree]()
    for member in beliefs.blend.members.values():
        if isinstance(member, PairTrees):
            functions += _refined(member, _evidence(beliefs.modelled, judged, training), rng)
        elif isinstance(member, Additive | Completions):
            functions.append(member)
    for function in functions:
        with suppress(TooLargeError):
            builder, root = function.build(_NODES)
            diagram = _relabelled(builder.diagram(root), nearest_seen)
            yield _without_mirrors(diagram, judged) if judged.unordered else diagram


def _relabelled(diagram: Diagram, labels: np.ndarray) -> Diagram:
    """The diagram with labels[value] in the place of each value."""
    builder = Builder(diagram.sizes, diagram.order, _NODES)
    root = builder.load(diagram, labels[diagram.values])[-1]
    return builder.diagram(int(root))


def _without_mirrors(diagram: Diagram, judged: Points) -> Diagram:
    """The function of the system's own components. Those with no order come first, so each state picks a branch."""
    unordered = list(judged.unordered)
    ordered = [i for i in diagram.order if i < len(judged.sizes) and i not in unordered]
    builder = Builder(judged.sizes, [*unordered, *ordered], _NODES)
    reversed_states = np.maximum(judged.sizes[unordered, None] - 1 - np.arange(builder.width), 0)
    mirrors = builder.lookups(unordered, reversed_states)
    return builder.diagram(substitute(builder, diagram, [*builder.variables(), *mirrors.tolist()]))


def _evidence(modelled: np.ndarray, judged: Points, training: Points) -> Evidence:
    vectors = np.concatenate([judged.vectors, training.vectors])
    levels = np.append(judged.levels, training.levels)
    weights = np.repeat([_JUDGED_WEIGHT, 1.0], [len(judged), len(training)])
    vectors, sizes = with_mirrors(vectors, judged.sizes, judged.unordered)
    return Evidence(sizes, vectors, (levels[:, None] == modelled).astype(float), weights)


def _refined(member: PairTrees, evidence: Evidence, rng: np.random.Generator) -> Iterator[PairTree]:
    """The nearest tree of each number of leaves, refined. Shared components can make a diagram too large."""
    levels = evidence.likelihood.argmax(axis=1)
    moves = _MOVES * len(evidence.sizes)
    for leaves in sorted({len(tree.components) for tree in member.trees}):
        trees = (tree for tree in member.trees if len(tree.components) == leaves)
        nearest = max(trees, key=lambda tree: evidence.weights @ (tree.levels(evidence.vectors) == levels))
        yield search.improve(nearest, evidence, _PRICES, moves, rng).best


def _corrected(diagram: Diagram, judged: Points) -> Diagram:
    """The diagram, changed to give the judged levels.

    It takes one vector at a time, since each changes the function in a small region, and all their cones are vast.
    """
    fitted = diagram.evaluate(judged.vectors)
    missed = np.flatnonzero(fitted != judged.levels)
    for start in range(0, len(missed), _MISSES_AT_ONCE):  # A new builder leaves the earlier steps' nodes behind.
        builder = Builder(diagram.sizes, diagram.order, _NODES)
        function = int(builder.load(diagram)[-1])
        for k in missed[start : start + _MISSES_AT_ONCE]:
            point = judged.take(k[None])
            if fitted[k] > judged.levels[k]:
                function = point.lowered(builder, function)
            else:
                function = point.raised(builder, function)
        diagram = builder.diagram(function)
        limits.check(len(diagram.nodes), _MOST_NODES_KEPT, "nodes")
    return diagram
