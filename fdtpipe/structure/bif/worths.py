"""What each state of a network's nodes is worth to its outcome."""

from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.circuits.circuit import CircuitBuilder
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.analysis.circuits.sampling import Sample, sampled_effects
from fdtpipe.structure.bif.network import BayesianNetwork
from fdtpipe.system import equal_probabilities

_FLOOR = 1e-6  # A share of equal probabilities, so that a state which never occurs hides no other node's effect.
_ROUNDING = 1e-10
_CASES = 4_000


class Worth(NamedTuple):
    """The mean level while a node is held in each state, but for a constant."""

    values: np.ndarray
    tolerance: float  # A smaller difference is none.

    def trend(self, places: list[int]) -> int:
        """1 if the last of these states is better than the first, -1 if it is worse, and else 0."""
        gain = self.values[places[-1]] - self.values[places[0]]
        return int(np.sign(gain)) if abs(gain) > self.tolerance else 0

    def never_falls(self, places: list[int]) -> bool:
        return bool((np.diff(self.values[places]) >= -self.tolerance).all())


def worths_in(network: BayesianNetwork) -> dict[str, Worth]:
    """For all the nodes but the top, whose order is taken as it stands."""
    hierarchy = network.hierarchy
    sizes = hierarchy.system.sizes
    builder = CircuitBuilder(sizes)
    for part in hierarchy.tables:
        builder.add_chances(hierarchy.inputs[part], network.chances(part).cells)
    circuit = builder.circuit(list(range(len(hierarchy.parts))))
    p = hierarchy.system.probabilities([network.nodes[name].table.tolist() for name in network.roots])
    p = (1 - _FLOOR) * p + _FLOOR * equal_probabilities(sizes)
    if elimination := Elimination.plan(circuit):
        effects = elimination.effects(circuit, p[None])[0]
    else:
        sample = Sample.of(circuit, p, _CASES, np.random.default_rng(0))
        effects = sampled_effects(sample, circuit.parts[:-1], False)
    steps = np.arange(len(effects.level)) - effects.level.argmax()  # From the likeliest, so rare levels keep digits.
    worths = {}
    for node, level_given in zip(hierarchy.parts, effects.level_given):
        values = level_given[: len(node.states)] @ steps
        tolerance = _ROUNDING * np.abs(values).max()
        if elimination is None:
            tolerance = 3 * np.sqrt((level_given @ steps**2).max() / _CASES)
        worths[node.name] = Worth(values, float(tolerance))
    return worths
