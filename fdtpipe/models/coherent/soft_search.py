"""Draws soft trees that explain the rows."""

from statistics import NormalDist

import numpy as np

from fdtpipe.models.coherent import soft_kernels as kernels
from fdtpipe.models.coherent.evidence import MOST_NATS, Evidence
from fdtpipe.models.coherent.soft_tree import SoftTree


def plain_sum(evidence: Evidence, spare: int, rng: np.random.Generator) -> SoftTree:
    """An even vote in a random shape. A `spare` leaf lets a component serve a second subsystem."""
    n = len(evidence.sizes)
    _, gains = evidence.pooled
    nodes = np.zeros(2 * (n + spare) - 1, kernels.NODE)
    loose = list(range(n + spare))
    for link in ("left", "right", "parent"):
        nodes[link] = -1
    nodes["component"][loose] = np.append(np.arange(n), rng.integers(n, size=spare))
    for k in range(n + spare, len(nodes)):
        left = loose.pop(rng.integers(len(loose)))
        right = loose.pop(rng.integers(len(loose)))
        nodes["left"][k] = left
        nodes["right"][k] = right
        nodes["parent"][[left, right]] = k
        loose.append(k)
    counts = np.bincount(gains.argmax(axis=1), minlength=evidence.n_levels) + 0.5
    thresholds = map(NormalDist().inv_cdf, counts.cumsum()[:-1] / counts.sum())
    return SoftTree(nodes, len(nodes) - 1, np.array([0.0, *thresholds]))


def walk(
    tree: SoftTree, evidence: Evidence, powers: np.ndarray, moves: int, rng: np.random.Generator
) -> list[SoftTree]:
    """The tree after each stage of `moves` steps. A stage raises the likelihood to its power."""
    record = _record(evidence, rng)
    stages = []
    record["root"] = tree.root
    record["top"][0, : len(tree.top)] = tree.top
    for power in powers:
        nodes = tree.nodes.copy()
        kernels.walk(record, nodes, nodes.copy(), np.array(tree.upward), moves, float(power))
        tree = SoftTree(nodes, int(record["root"][0]), record["top"][0, : len(tree.top)].copy())
        stages.append(tree)
    return stages


def _record(evidence: Evidence, rng: np.random.Generator) -> np.ndarray:
    """The kernel's record. If there is no room for all the vectors, the informative ones are the likelier to stay."""
    vectors, gains = evidence.pooled
    keys = rng.exponential(size=len(gains)) / (gains.max(axis=1) + 1e-12)
    kept = np.argsort(keys)[: kernels.MOST_ROWS]
    n = len(evidence.sizes)
    likelihood = np.exp(np.maximum(gains - gains.max(axis=1, keepdims=True), -MOST_NATS))[kept]
    record = np.zeros(1, kernels.WALK)
    s = record[0]
    s["n"] = n
    s["rows"] = len(kept)
    s["levels"] = evidence.n_levels
    s["seed"] = rng.integers(2**62)
    s["sizes"][:n] = evidence.sizes
    s["states"][:n, : len(kept)] = vectors[kept].T
    s["rises"][: evidence.n_levels, : len(kept)] = np.diff(likelihood, prepend=0).T
    return record
