"""The diagram of the consensus, made from its complete table."""

from dataclasses import dataclass, replace

import numpy as np

from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.models.coherent.beliefs import Beliefs
from fdtpipe.system import all_vectors


@dataclass(frozen=True, eq=False)
class Listing:
    """The way to make the exact diagram later, where listing every vector takes a while."""

    beliefs: Beliefs

    def diagram(self) -> Diagram:
        vectors = all_vectors(self.beliefs.binding.sizes)
        return consensus_diagram(self.beliefs, self.beliefs.levels(vectors))


def consensus_diagram(beliefs: Beliefs, levels: np.ndarray) -> Diagram:
    """The diagram of the consensus, given its level at every vector."""
    diagram = table_diagram(levels, beliefs.binding.sizes)
    return replace(diagram, known_monotone=not beliefs.binding.unordered)


def table_diagram(values: np.ndarray, sizes: np.ndarray) -> Diagram:
    """The diagram that has the given whole number at every vector."""
    builder = Builder(sizes)
    return builder.diagram(builder.table(values.reshape(sizes)))
