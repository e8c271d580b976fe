"""A fitted coherent model. It is stored as diagrams, so its stored form does not depend on how it was found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.models.coherent.levels import at_least_of, chances_of, led_by, median
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.readings import quantile_vectors, shares_of
from fdtpipe.models.coherent.subsystems import Block
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.repository.rows import NOT_CRISP, Rows
from fdtpipe.system import equal_probabilities, has_state

_SAMPLED = 127
_VECTORS_AT_ONCE = 250_000
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class CoherentModel:
    # The function, or on a large system the way to make it. That takes time, and predictions do not need it.
    source: Diagram | Callable[[], Diagram]
    belief: list[Diagram]  # For each level, a whole number in proportion to its confidence. Empty on a large system.
    shares: dict[str, float] = field(default_factory=dict)  # Each member's weight in the blend.
    blocks: list[Block] = field(default_factory=list)
    blocks_fit: float = 0.0  # The share of the rows that the blocks alone get right.
    contradicted: list[int] = field(default_factory=list)  # The sure rows that contradict others,
    overruled: list[int] = field(default_factory=list)  # and those that the function does not follow.
    # These two are not stored.
    judgement: Sequence[Diagram] = ()  # As `belief`, for a fresh judgement.
    plausible: Plausible | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release pickled the function as `level`."""
        vars(self).update({"source": state.get("level"), **state})

    @cached_property
    def level(self) -> Diagram:
        return self.source() if callable(self.source) else self.source

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        """The consensus. On a system too large to list, the diagram only comes near it."""
        if callable(self.source) and self.plausible:
            return self.plausible.levels(vectors)
        return self.level.evaluate(vectors)

    def diagram(self) -> Diagram:
        return self.level

    def confidences(self, rows: Rows) -> np.ndarray:
        """The belief in each level. For a fuzzy row, the mean over the vectors that it may be."""
        if self.belief or (plausible := self.plausible) is None:
            return _exact_means(self.belief, rows)
        return self._sampled(lambda vectors: chances_of(plausible.at_least(vectors)), rows)[0]

    def judgements(self, rows: Rows) -> np.ndarray:
        """The chance of each level in a fresh judgement.

        A fuzzy row is led by the median level of the vectors that it may be. Unlike the mode, that is monotone.
        """
        fuzzy = np.flatnonzero((rows.states == NOT_CRISP).any(axis=1))
        if self.judgement or self.plausible is None:
            chances = _exact_means(self.judgement or self.belief, rows)
            levels = median(at_least_of(self.level.chances(shares_of(rows.take(fuzzy)), chances.shape[1])) - _TIE)
        else:
            chances, levels = self._sampled(self.plausible.judged, rows)
            levels = levels[fuzzy]
        chances[fuzzy] = led_by(chances[fuzzy], levels)
        return chances

    def _sampled(self, chances: Callable[[np.ndarray], np.ndarray], rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Each row's mean chances, and its median level."""
        count = _SAMPLED if (rows.states == NOT_CRISP).any() else 1
        means = []
        medians = []
        for part in np.array_split(np.arange(len(rows)), len(rows) * count // _VECTORS_AT_ONCE + 1):
            vectors = quantile_vectors(rows.take(part), count).reshape(-1, len(rows.sizes))
            first, same = distinct_rows(vectors)
            levels = self.levels(vectors[first])
            same = same.reshape(len(part), count)
            means.append(led_by(chances(vectors[first]), levels)[same].mean(axis=1))
            medians.append(np.sort(levels[same])[:, count // 2])
        return np.concatenate(means), np.concatenate(medians)

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level.to_dict(),
            "belief": [each.to_dict() for each in self.belief],
            "shares": self.shares,
            "blocks": [{"inputs": block.inputs, "table": block.table.tolist()} for block in self.blocks],
            "blocks_fit": self.blocks_fit,
            "contradicted": self.contradicted,
            "overruled": self.overruled,
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any], sizes: np.ndarray) -> "CoherentModel":
        rebuilt: dict[str, Any] = {
            "source": Diagram.from_dict(stored["level"], sizes),
            "belief": [Diagram.from_dict(each, sizes) for each in stored["belief"]],
            "blocks": [Block(block["inputs"], np.array(block["table"])) for block in stored["blocks"]],
        }
        return cls(**{key: value for key, value in stored.items() if key != "level"} | rebuilt)


def _exact_means(diagrams: Sequence[Diagram], rows: Rows) -> np.ndarray:
    belief = np.column_stack([each.evaluate(np.maximum(rows.states, 0)) for each in diagrams]).astype(float)
    fuzzy = np.flatnonzero((rows.states == NOT_CRISP).any(axis=1))
    real = has_state(rows.sizes)
    equal = equal_probabilities(rows.sizes)
    part = rows.take(fuzzy)
    p = np.zeros(real.shape)
    for row, memberships in zip(fuzzy, np.hstack([part.group(i) for i in range(len(rows.sizes))])):
        p[real] = memberships
        total = p.sum(axis=1, keepdims=True)
        p = np.where(total > 0, p / np.maximum(total, 1e-300), equal)
        belief[row] = [each.up(p, each.values)[-1] for each in diagrams]
    return belief / belief.sum(axis=1, keepdims=True)
