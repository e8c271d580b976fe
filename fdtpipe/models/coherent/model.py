"""A fitted coherent model. It is stored as diagrams, so its stored form does not depend on how it was found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.models.coherent.levels import at_least_of, chances_of, led_by, median
from fdtpipe.models.coherent.listing import Listing
from fdtpipe.models.coherent.plain_state import source_from_state, source_to_state
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.readings import quantile_vectors, shares_of
from fdtpipe.models.coherent.subsystems import Block
from fdtpipe.models.coherent.surrogate import Surrogate
from fdtpipe.models.dominance import distinct_rows
from fdtpipe.pickling import State, diagram_from_state, diagram_to_state
from fdtpipe.repository.rows import NOT_CRISP, Rows
from fdtpipe.system import equal_probabilities, has_state

_SAMPLED = 127  # The vectors that stand for a fuzzy row, on a large system.
_VECTORS_AT_ONCE = 250_000
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class CoherentModel:
    """A small system's model predicts from its diagrams, and a large one's from the beliefs in its `source`."""

    # The function, or on a large system the way to make it. That takes time, and predictions do not need it.
    source: Diagram | Listing | Surrogate
    belief: list[Diagram]  # For each level, a whole number in proportion to its confidence. Empty on a large system.
    shares: dict[str, float] = field(default_factory=dict)  # Each member's weight in the blend.
    blocks: list[Block] = field(default_factory=list)
    blocks_fit: float = 0.0  # The share of the rows that the blocks alone get right.
    contradicted: list[int] = field(default_factory=list)  # The sure rows that contradict others.
    overruled: list[int] = field(default_factory=list)  # The sure rows that the function does not follow.
    # These two are pickled, but `to_dict` leaves them out.
    judgement: Sequence[Diagram] = ()  # As `belief`, for a fresh judgement. If it is empty, `belief` serves.
    median_leads: bool = True  # Whether a fuzzy row gets its median level. An old pickle may give its likeliest.
    plausible: Plausible | None = None  # Only a model that was just fitted has it.

    @cached_property
    def level(self) -> Diagram:
        """The structure function."""
        return self.source if isinstance(self.source, Diagram) else self.source.diagram()

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        """The consensus level of each vector. On a system too large to list, the diagram only comes near it."""
        if isinstance(self.source, Diagram):
            return self.source.evaluate(vectors)
        return self.source.beliefs.levels(vectors)

    def diagram(self) -> Diagram:
        return self.level

    def confidences(self, rows: Rows) -> np.ndarray:
        """The belief in each level. For a fuzzy row, the mean over the vectors that it may be."""
        if isinstance(self.source, Diagram):
            return _exact_means(self.belief, rows)
        beliefs = self.source.beliefs
        means, _ = self._sampled(lambda vectors: chances_of(beliefs.at_least(vectors)), rows)
        return means

    def judgements(self, rows: Rows) -> np.ndarray:
        """The chance of each level in a fresh judgement.

        A fuzzy row is led by the median level of the vectors that it may be. Unlike the mode, that is monotone.
        """
        fuzzy = np.flatnonzero((rows.states == NOT_CRISP).any(axis=1))
        if isinstance(self.source, Diagram):
            chances = _exact_means(self.judgement or self.belief, rows)
            level_chances = self.source.chances(shares_of(rows.take(fuzzy)), chances.shape[1])
            medians = median(at_least_of(level_chances) - _TIE)
        else:
            chances, medians = self._sampled(self.source.beliefs.judged, rows)
            medians = medians[fuzzy]
        if self.median_leads:
            chances[fuzzy] = led_by(chances[fuzzy], medians)
        return chances

    def _sampled(self, chances: Callable[[np.ndarray], np.ndarray], rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Each row's mean chances and its median level, over an even sample of the vectors that it may be."""
        count = _SAMPLED if (rows.states == NOT_CRISP).any() else 1
        n_parts = len(rows) * count // _VECTORS_AT_ONCE + 1
        means = []
        medians = []
        for part in np.array_split(np.arange(len(rows)), n_parts):
            vectors = quantile_vectors(rows.take(part), count).reshape(-1, len(rows.sizes))
            first, same = distinct_rows(vectors)
            same = same.reshape(len(part), count)
            levels = self.levels(vectors[first])
            led = led_by(chances(vectors[first]), levels)
            means.append(led[same].mean(axis=1))
            medians.append(np.sort(levels[same])[:, count // 2])
        return np.concatenate(means), np.concatenate(medians)

    def to_dict(self) -> dict[str, Any]:
        """The form that `model.json` holds."""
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
        fields = dict(stored)
        fields["source"] = Diagram.from_dict(fields.pop("level"), sizes)
        fields["belief"] = [Diagram.from_dict(each, sizes) for each in stored["belief"]]
        fields["blocks"] = [Block(block["inputs"], np.array(block["table"])) for block in stored["blocks"]]
        return cls(**fields)

    def to_state(self) -> State:
        """The form that a pickle holds: builtins and arrays. A diagram that is not made yet is left for later."""
        if isinstance(self.source, Diagram):
            source = None
            level: Diagram | None = self.source
        else:
            source = source_to_state(self.source)
            level = vars(self).get("level")
        return {
            "source": source,
            "level": None if level is None else diagram_to_state(level),
            "belief": [diagram_to_state(each) for each in self.belief],
            "judgement": [diagram_to_state(each) for each in self.judgement],
            "median_leads": self.median_leads,
            "shares": self.shares,
            "blocks": [{"inputs": block.inputs, "table": block.table} for block in self.blocks],
            "blocks_fit": self.blocks_fit,
            "contradicted": self.contradicted,
            "overruled": self.overruled,
        }

    @classmethod
    def from_state(cls, state: State) -> "CoherentModel":
        is_large = state["source"] is not None
        model = cls(
            source=source_from_state(state["source"]) if is_large else diagram_from_state(state["level"]),
            belief=[diagram_from_state(each) for each in state["belief"]],
            judgement=[diagram_from_state(each) for each in state["judgement"]],
            median_leads=state["median_leads"],
            shares=state["shares"],
            blocks=[Block(block["inputs"], block["table"]) for block in state["blocks"]],
            blocks_fit=state["blocks_fit"],
            contradicted=state["contradicted"],
            overruled=state["overruled"],
        )
        if is_large and state["level"] is not None:
            vars(model)["level"] = diagram_from_state(state["level"])
        return model


def _exact_means(diagrams: Sequence[Diagram], rows: Rows) -> np.ndarray:
    """[row, level]: each diagram's mean over the vectors that the row may be, scaled so that a row has sum 1."""
    crisp_states = np.maximum(rows.states, 0)  # A fuzzy row's values are replaced below.
    means = np.column_stack([each.evaluate(crisp_states) for each in diagrams]).astype(float)
    fuzzy = np.flatnonzero((rows.states == NOT_CRISP).any(axis=1))
    fuzzy_rows = rows.take(fuzzy)
    memberships = np.hstack([fuzzy_rows.group(i) for i in range(len(rows.sizes))])
    real = has_state(rows.sizes)
    equal = equal_probabilities(rows.sizes)
    p = np.zeros(real.shape)
    for row, own in zip(fuzzy, memberships):
        p[real] = own
        total = p.sum(axis=1, keepdims=True)
        p = np.where(total > 0, p / np.maximum(total, 1e-300), equal)
        means[row] = [each.up(p, each.values)[-1] for each in diagrams]
    return means / means.sum(axis=1, keepdims=True)
