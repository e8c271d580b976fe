"""What the sure rows make certain in a hierarchy: each table's bounds, carried up through the tables above it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.analysis.availability import at_least, level_probabilities
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import from_values
from fdtpipe.models.dominance import Points, is_among
from fdtpipe.repository.lessons import Lessons
from fdtpipe.structure.composition import Composition
from fdtpipe.system import equal_probabilities, random_vectors
from fdtpipe.trust.bounds import Bounds, Certainty, bounding_diagrams, bounds, sources

_CASES = 100_000
_MARGIN = 4  # Standard errors, by which a sampled bound is widened.
_BUDGETS = (500_000,)  # Nodes.
_MOST_LISTED = 2**20


@dataclass(frozen=True, eq=False)
class HierarchyBounds:
    lessons: Lessons
    sure: float

    @cached_property
    def of_tables(self) -> dict[int, Certainty]:
        return {part: Certainty.of(self.lessons.local_rows(part), self.sure) for part in self.lessons.declared.learned}

    @cached_property
    def of_whole(self) -> Certainty | None:
        """Rows with hidden states bound no table, but if they are whole, they bound the system as they stand."""
        index, rows = self.lessons.whole_rows
        hidden = np.isin(index, self.lessons.hidden(self.lessons.hierarchy.top))
        return Certainty.of(rows, self.sure) if hidden.any() and not self.lessons.declared.not_monotone else None

    @cached_property
    def composed(self) -> tuple[Composition, Composition, bool]:
        """The least and the greatest function, and whether their diagrams had room for every row."""
        declared = self.lessons.declared
        hierarchy = self.lessons.hierarchy
        lower = dict(declared.known)
        upper = dict(declared.known)
        complete = True
        unsure = set[int]()
        for part in hierarchy.tables:
            if certainty := self.of_tables.get(part):
                lower[part], upper[part], whole = _diagrams(certainty.sound)
                complete &= whole
            elif not unsure.intersection(hierarchy.inputs[part]):
                continue
            elif part in declared.not_monotone:
                lower[part], upper[part] = _envelopes(declared.known[part])
            unsure.add(part)
        return Composition(hierarchy, lower), Composition(hierarchy, upper), complete

    def levels(self, vectors: np.ndarray, with_whole: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest level that each vector may have."""
        lower, upper = (each.evaluate(vectors) for each in self.composed[:2])
        if self.of_whole is None or not with_whole:
            return lower, upper
        sound = self.of_whole.sound
        return np.clip(sound.lower(vectors), lower, upper), np.clip(sound.upper(vectors), lower, upper)

    def marks(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        """As for a system with no subsystems. A vector is observed if a sure row gives all of it."""
        observed = is_among(vectors, self.lessons.whole_rows[1].sure(self.sure)[1])
        return sources(observed, *self.levels(vectors))

    @property
    def disputed(self) -> np.ndarray:
        """The whole rows that the other rows and the known tables rule out."""
        if self.of_whole is None:
            return np.zeros(0, int)
        points = self.of_whole.points
        lower, upper = self.levels(points.vectors, with_whole=False)
        return self.lessons.whole_rows[0][self.of_whole.rows((points.levels < lower) | (points.levels > upper))]

    @property
    def certain(self) -> bool:
        return not (len(self.disputed) or any(each.contradicted.any() for _, each in self.certainties()))

    def certainties(self) -> list[tuple[np.ndarray, Certainty]]:
        """Each with the places of its rows."""
        found = [(self.lessons.direct(part), certainty) for part, certainty in self.of_tables.items()]
        return found + ([(self.lessons.whole_rows[0], self.of_whole)] if self.of_whole else [])

    def on_availability(self, p: np.ndarray, rng: np.random.Generator) -> tuple[Bounds, bool]:
        """And whether they are exact. The probability that is left open is always counted on a sample."""
        (least, low_error), (most, high_error) = (_at_least(each, p, rng) for each in self.composed[:2])
        lower = np.maximum(least - _MARGIN * low_error, 0)
        upper = np.minimum(most + _MARGIN * high_error, 1)
        complete = self.composed[2]
        exact = not (low_error.any() or high_error.any())
        if self.of_whole and not len(self.disputed):
            own = bounds(self.of_whole.sound, p)
            lower = np.maximum(lower, own.lower)
            upper = np.minimum(upper, own.upper)
        lower[0] = upper[0] = 1
        open_ = np.less(*self.levels(random_vectors(p, _CASES // 5, rng))).mean()
        gaps = np.maximum(upper - lower, 0) * (upper - lower > 1e-13)
        if exact and not self.of_whole:
            open_ = np.clip(open_, gaps.max(), gaps.sum())
        elif gaps.any() and not self.all_settled:
            open_ = max(open_, 5 / _CASES)
        return Bounds(np.minimum(lower, upper), upper, float(min(open_, 1)), complete), exact

    @property
    def meet(self) -> bool:
        """Whether the level of every vector is certain. Some cells may stay open, if no vector reaches them."""
        p = equal_probabilities(self.lessons.hierarchy.system.sizes)
        rng = np.random.default_rng(0)
        if not self.certain or np.less(*self.levels(random_vectors(p, 1_000, rng))).any():
            return False
        return self.on_availability(p, rng)[0].inferred == 0

    @property
    def all_settled(self) -> bool:
        """Whether every cell of every table is."""
        lower, upper, _ = self.composed
        ends = ((lower.local(part).shares.level, upper.local(part).shares.level) for part in self.of_tables)
        return all(np.allclose(least, most, rtol=0, atol=1e-15) for least, most in ends)


def _diagrams(points: Points) -> tuple[Diagram, Diagram, bool]:
    builder, lower, upper, _, complete = bounding_diagrams(points, equal_probabilities(points.sizes))
    return builder.diagram(lower), builder.diagram(upper), complete


def _envelopes(table: Diagram) -> tuple[Diagram, Diagram]:
    """The nearest monotone tables below and above one that is not. Those of a wide table are its ends."""
    if np.prod(table.sizes, dtype=float) > _MOST_LISTED:
        return Diagram.constant(table.sizes, table.values.min()), Diagram.constant(table.sizes, table.values.max())
    lower = upper = table.table()
    for axis in range(lower.ndim):
        lower = np.flip(np.minimum.accumulate(np.flip(lower, axis), axis=axis), axis)
        upper = np.maximum.accumulate(upper, axis=axis)
    return from_values(lower), from_values(upper)


def _at_least(composition: Composition, p: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Pr{phi >= j}, and its standard error."""
    n_levels = composition.hierarchy.sizes[-1]
    if plan := Elimination.plan(composition.circuit):
        return at_least(plan.effects(composition.circuit, p[None])[0].level), np.zeros(n_levels)
    if diagram := composition.diagram_within(_BUDGETS):
        return at_least(level_probabilities(diagram, n_levels, p)), np.zeros(n_levels)
    reached = at_least(np.bincount(composition.evaluate(random_vectors(p, _CASES, rng)), minlength=n_levels) / _CASES)
    return reached, np.sqrt((reached * (1 - reached) + 4 / _CASES) / _CASES)
