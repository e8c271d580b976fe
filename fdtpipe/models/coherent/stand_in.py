"""A diagram for the consensus of a system that is too large to list.

The median of many models has no small diagram. So the consensus labels a sample of vectors, and the function that
agrees with most of them, and has a diagram that fits, stands in for it.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import substitute
from fdtpipe.errors import TooLargeError
from fdtpipe.models.coherent import search
from fdtpipe.models.coherent.additive import Additive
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
_TAUGHT, _TESTED = 3_000, 4_000  # The vectors that a tree is refined on, and those that measure a function.
_JUDGED_WEIGHT = 4.0  # Beside a sampled vector. Each that a tree misses makes the diagram larger.
_PRICES, _MOVES = np.geomspace(2, 4, 6), 50  # Moves for each component, at each price.
_NEGLIGIBLE = 0.01


def stand_in(plausible: Plausible, seed: int) -> Diagram:
    """Monotone, and equal to the consensus at the judged vectors. It tells how often the two differ elsewhere."""
    judged = _judged(plausible)
    rng = np.random.default_rng(seed)
    taught, tested = (_labelled(plausible, count, rng) for count in (_TAUGHT, _TESTED))
    diagrams = sorted(_candidates(plausible, judged, taught, rng), key=lambda each: _differs(each, tested))
    for diagram in diagrams:
        with suppress(TooLargeError):
            diagram = _corrected(diagram, judged)
            break
    else:
        diagram = diagrams[0]
        missed = np.count_nonzero(diagram.evaluate(judged.vectors) != judged.levels)
        notice(f"A diagram that agrees with every row would be too large, so it overrules {missed:,} of them.")
    if (share := _differs(diagram, tested)) > _NEGLIGIBLE:
        notice(
            "The blend is too large for an exact diagram, so the structure function is the nearest one that fits. "
            f"It differs from the model's own predictions in {share:.0%} of situations like those in the rows."
        )
    return replace(diagram, known_monotone=not judged.unordered)


def _judged(plausible: Plausible) -> Points:
    if len(plausible.binding):
        return plausible.binding
    return _points(plausible, plausible.vectors_heard[np.unique(plausible.hearing.judgements.likeliest_vectors())])


def _labelled(plausible: Plausible, count: int, rng: np.random.Generator) -> Points:
    """Random vectors, with each state about as common as in the rows."""
    judgements = plausible.hearing.judgements
    counts = has_state(plausible.binding.sizes).astype(float)
    for own, states in zip(counts, judgements.vectors[judgements.vector].T):
        own += np.bincount(states, judgements.share, len(own))
    return _points(plausible, random_vectors(counts, count, rng))


def _points(plausible: Plausible, vectors: np.ndarray) -> Points:
    return replace(plausible.binding, vectors=vectors, levels=plausible.levels(vectors))


def _differs(diagram: Diagram, points: Points) -> float:
    return float(np.mean(diagram.evaluate(points.vectors) != points.levels))


def _candidates(plausible: Plausible, judged: Points, taught: Points, rng: np.random.Generator) -> Iterator[Diagram]:
    """Those that fit. The vote always does."""
    nearest_seen = plausible.seen[np.abs(plausible.modelled[:, None] - plausible.seen).argmin(axis=1)]
    functions = list[Additive | Completions | PairTree]()
    for member in plausible.accounts[0].blend.members.values():
        if isinstance(member, PairTrees):
            functions += _refined(member, _evidence(plausible.modelled, judged, taught), rng)
        elif isinstance(member, Additive | Completions):
            functions.append(member)
    for function in functions:
        with suppress(TooLargeError):
            builder, root = function.build(_NODES)
            own = builder.diagram(root)
            builder = Builder(own.sizes, own.order, _NODES)
            own = builder.diagram(int(builder.load(own, nearest_seen[own.values])[-1]))
            yield _without_mirrors(own, judged) if judged.unordered else own


def _without_mirrors(diagram: Diagram, judged: Points) -> Diagram:
    """The components that have no order come first, so that each of their states just picks a branch."""
    own = list(judged.unordered)
    builder = Builder(
        judged.sizes, [*own, *(i for i in diagram.order if i < len(judged.sizes) and i not in own)], _NODES
    )
    mirrors = builder.lookups(own, np.maximum(judged.sizes[own, None] - 1 - np.arange(builder.width), 0))
    return builder.diagram(substitute(builder, diagram, [*builder.variables(), *mirrors.tolist()]))


def _evidence(modelled: np.ndarray, judged: Points, taught: Points) -> Evidence:
    vectors = np.concatenate([judged.vectors, taught.vectors])
    levels = np.append(judged.levels, taught.levels)
    weights = np.repeat([_JUDGED_WEIGHT, 1.0], [len(judged), len(taught)])
    vectors, sizes = with_mirrors(vectors, judged.sizes, judged.unordered)
    return Evidence(sizes, vectors, (levels[:, None] == modelled).astype(float), weights)


def _refined(member: PairTrees, evidence: Evidence, rng: np.random.Generator) -> Iterator[PairTree]:
    """From the nearest tree of each number of leaves, as shared components can make a diagram too large."""
    levels = evidence.likelihood.argmax(axis=1)
    moves = _MOVES * len(evidence.sizes)
    for leaves in sorted({len(tree.components) for tree in member.trees}):
        trees = (tree for tree in member.trees if len(tree.components) == leaves)
        nearest = max(trees, key=lambda tree: evidence.weights @ (tree.levels(evidence.vectors) == levels))
        yield search.improve(nearest, evidence, _PRICES, moves, rng).best


def _corrected(diagram: Diagram, judged: Points) -> Diagram:
    """One vector at a time. Each changes the function in a small region, where all their cones together are vast."""
    fitted = diagram.evaluate(judged.vectors)
    missed = np.flatnonzero(fitted != judged.levels)
    for start in range(0, len(missed), _MISSES_AT_ONCE):  # A new builder leaves the earlier steps' nodes behind.
        builder = Builder(diagram.sizes, diagram.order, _NODES)
        function = int(builder.load(diagram)[-1])
        for k in missed[start : start + _MISSES_AT_ONCE]:
            point = judged.take(k[None])
            function = (point.lowered if fitted[k] > judged.levels[k] else point.raised)(builder, function)
        diagram = builder.diagram(function)
        limits.check(len(diagram.nodes), _MOST_NODES_KEPT, "nodes")
    return diagram
