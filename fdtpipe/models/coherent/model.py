"""A fitted coherent model. It is held as diagrams, so its stored form does not depend on how it was found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.models.coherent.subsystems import Block
from fdtpipe.repository.rows import NOT_CRISP, Rows
from fdtpipe.system import equal_probabilities, has_state


@dataclass(frozen=True, eq=False)
class CoherentModel:
    level: Diagram
    belief: list[Diagram]  # For each level, a whole number in proportion to its confidence.
    shares: dict[str, float] = field(default_factory=dict)  # Each member's weight in the blend.
    blocks: list[Block] = field(default_factory=list)
    blocks_fit: float = 0.0  # The share of the rows that the blocks alone get right.
    contradicted: list[int] = field(default_factory=list)  # The sure rows that contradict others,
    overruled: list[int] = field(default_factory=list)  # and those that the function does not follow.

    def diagram(self) -> Diagram:
        return self.level

    def confidences(self, rows: Rows) -> np.ndarray:
        """For a fuzzy row, the mean over the vectors that it may be."""
        belief = np.column_stack([each.evaluate(np.maximum(rows.states, 0)) for each in self.belief]).astype(float)
        fuzzy = np.flatnonzero((rows.states == NOT_CRISP).any(axis=1))
        real, equal = has_state(rows.sizes), equal_probabilities(rows.sizes)
        part, p = rows.take(fuzzy), np.zeros(real.shape)
        for row, memberships in zip(fuzzy, np.hstack([part.group(i) for i in range(len(rows.sizes))])):
            p[real] = memberships
            total = p.sum(axis=1, keepdims=True)
            p = np.where(total > 0, p / np.maximum(total, 1e-300), equal)
            belief[row] = [each.up(p, each.values)[-1] for each in self.belief]
        return belief / belief.sum(axis=1, keepdims=True)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "level": self.level.to_dict(),
            "belief": [each.to_dict() for each in self.belief],
            "blocks": [{"inputs": block.inputs, "table": block.table.tolist()} for block in self.blocks],
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any], sizes: np.ndarray) -> "CoherentModel":
        rebuilt: dict[str, Any] = {
            "level": Diagram.from_dict(stored["level"], sizes),
            "belief": [Diagram.from_dict(each, sizes) for each in stored["belief"]],
            "blocks": [Block(block["inputs"], np.array(block["table"])) for block in stored["blocks"]],
        }
        return cls(**stored | rebuilt)
