"""What right rows would settle in a monotone system: each table's bounds, carried up through those above it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import at_least, level_probabilities
from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.models.dominance import Points, is_among
from fdtpipe.repository.rows import EXACT
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import evaluate
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import equal_probabilities
from fdtpipe.trust.bounding_tables import Completions, completions, envelopes
from fdtpipe.trust.certainty import Certainty, Marks, marks_of

_BUDGETS = (500_000,)  # Nodes, for a diagram of the least or the greatest function.
_MARGIN = 4  # Standard errors, by which a sampled bound is widened.
_CASES = 20_000  # On which the probability that is left open is counted.
_PROBES = 1_000  # A first look for an open vector.
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class AvailabilityBounds:
    lower: np.ndarray  # On Pr{phi >= j}.
    upper: np.ndarray
    inferred: float  # Pr{lower(x) < upper(x)}
    complete: bool  # False if the diagrams had no room for some rows.
    exact: bool = True  # False if they were sampled.

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"level": np.arange(len(self.lower)), "lower": self.lower, "upper": self.upper})


class PlacedCertainty(NamedTuple):
    places: np.ndarray  # Those of its rows, among all the rows.
    certainty: Certainty


@dataclass(frozen=True, eq=False)
class Bounds:
    by_table: RowsByTable
    sure: float  # The least membership of the rows that count.

    @cached_property
    def of_tables(self) -> dict[int, Certainty]:
        learned = self.by_table.declared.learned
        return {part: Certainty.of(self.by_table.local_rows(part), self.sure) for part in learned}

    @cached_property
    def of_whole(self) -> Certainty | None:
        """Rows with hidden states bound no table, but if they are whole, they bound the system as they stand."""
        by_table = self.by_table
        hidden = by_table.hidden(by_table.hierarchy.top)
        if not np.isin(by_table.whole_rows.places, hidden).any() or by_table.declared.not_monotone:
            return None
        return Certainty.of(by_table.whole_rows.rows, self.sure)

    def certainties(self) -> list[PlacedCertainty]:
        found = [PlacedCertainty(self.by_table.direct(part), own) for part, own in self.of_tables.items()]
        if self.of_whole:
            found.append(PlacedCertainty(self.by_table.whole_rows.places, self.of_whole))
        return found

    def contradicted(self) -> np.ndarray:
        """The places of the sure rows that contradict others."""
        rows = [index[certainty.rows(certainty.contradicted)] for index, certainty in self.certainties()]
        return distinct_places(rows)

    @cached_property
    def disputed(self) -> np.ndarray:
        """The places of the whole rows that the other rows and the known tables rule out."""
        if self.of_whole is None:
            return np.zeros(0, int)
        points = self.of_whole.points
        lower, upper = self._through_tables(points.vectors)
        ruled_out = (points.levels < lower) | (points.levels > upper)
        return self.by_table.whole_rows.places[self.of_whole.rows(ruled_out)]

    @property
    def are_exact(self) -> bool:
        """Whether there are rows, and all of them are marked exact."""
        rows = self.by_table.rows
        used = rows.weights > 0
        return bool(used.any() and rows.stand_as(EXACT)[used].all())

    @property
    def consistent(self) -> bool:
        return not (len(self.disputed) or len(self.contradicted()))

    def levels(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest level that each vector may have."""
        lower, upper = self._through_tables(vectors)
        if self.of_whole is None:
            return lower, upper
        sound = self.of_whole.sound
        return np.clip(sound.lower(vectors), lower, upper), np.clip(sound.upper(vectors), lower, upper)

    def is_open(self, vectors: np.ndarray) -> np.ndarray:
        lower, upper = self.levels(vectors)
        return lower < upper

    def marks(self, vectors: np.ndarray) -> Marks:
        """A vector is observed if a sure row gives all of it."""
        _, seen, _ = self.by_table.whole_rows.rows.sure(self.sure)
        return marks_of(is_among(vectors, seen), *self.levels(vectors))

    @cached_property
    def extremes(self) -> tuple[Composition, Composition]:
        """The least and the greatest function that the tables' own rows allow."""
        ends = self._known_ends | {part: (own.lower, own.upper) for part, own in self._completions.items()}
        hierarchy = self.by_table.hierarchy
        least = Composition(hierarchy, {part: lower for part, (lower, _) in ends.items()})
        greatest = Composition(hierarchy, {part: upper for part, (_, upper) in ends.items()})
        return least, greatest

    def on_availability(self, distribution: Distribution, seed: int) -> AvailabilityBounds:
        hierarchy = self.by_table.hierarchy
        if hierarchy.by_chance:  # No row rules out any luck.
            n_levels = hierarchy.sizes[-1]
            return AvailabilityBounds(np.eye(n_levels)[0], np.ones(n_levels), inferred=1.0, complete=True)
        if hierarchy.is_one_table:
            return _of_whole_rows(self.of_tables[hierarchy.top].sound, distribution)
        least, greatest = self.extremes
        lowest, low_error = _at_least(least, distribution, seed)
        highest, high_error = _at_least(greatest, distribution, seed)
        lower = np.maximum(lowest - _MARGIN * low_error, 0)
        upper = np.minimum(highest + _MARGIN * high_error, 1)
        if self.of_whole and not len(self.disputed):
            whole = _of_whole_rows(self.of_whole.sound, distribution)
            lower = np.maximum(lower, whole.lower)
            upper = np.minimum(upper, whole.upper)
        lower[0] = upper[0] = 1
        exact = not (low_error.any() or high_error.any())
        inferred = self._open_probability(distribution, upper - lower, exact, seed)
        complete = all(own.complete for own in self._completions.values())
        return AvailabilityBounds(np.minimum(lower, upper), upper, inferred, complete, exact)

    def meet(self) -> bool:
        """Whether the level of every vector is settled. Some cells may stay open, if no vector reaches them."""
        if self.by_table.hierarchy.by_chance:
            return False
        anywhere = Distribution.equal(Causes(self.by_table.hierarchy.system))
        if not self.consistent or self.is_open(anywhere.sample(_PROBES, np.random.default_rng(0))).any():
            return False
        return self.on_availability(anywhere, 0).inferred == 0

    def _open_probability(self, distribution: Distribution, gaps: np.ndarray, exact: bool, seed: int) -> float:
        """It is counted on a sample, and then kept to what the gaps between the bounds imply."""
        share = self.is_open(distribution.sample(_CASES, np.random.default_rng(seed))).mean()
        gaps = np.where(gaps > _ROUNDING, gaps, 0)
        if exact and not self.of_whole:
            share = np.clip(share, gaps.max(), gaps.sum())
        elif gaps.any() and not all(own.settled.values.all() for own in self._completions.values()):
            share = max(share, 1 / _CASES)
        return float(min(share, 1))

    def _through_tables(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        hierarchy = self.by_table.hierarchy
        lower = np.zeros((len(vectors), len(hierarchy.parts)), np.int16)
        lower[:, : vectors.shape[1]] = vectors
        upper = lower.copy()
        for part in hierarchy.tables:
            inputs = list(hierarchy.inputs[part])
            if part in self.of_tables:
                lower[:, part] = self.of_tables[part].sound.lower(lower[:, inputs])
                upper[:, part] = self.of_tables[part].sound.upper(upper[:, inputs])
            else:
                least, greatest = self._known_ends[part]
                lower[:, part] = least.evaluate(lower[:, inputs])
                upper[:, part] = greatest.evaluate(upper[:, inputs])
        return lower[:, -1].astype(np.int64), upper[:, -1].astype(np.int64)

    @cached_property
    def _completions(self) -> dict[int, Completions]:
        tables = self.of_tables.items()
        return {part: completions(own.sound, equal_probabilities(own.points.sizes)) for part, own in tables}

    @cached_property
    def _known_ends(self) -> dict[int, tuple[Diagram, Diagram]]:
        """Each known table twice. One that is not monotone, and has an input in doubt, gives way to its envelopes."""
        declared = self.by_table.declared
        hierarchy = declared.hierarchy
        in_doubt = set(declared.learned)
        ends = {}
        known = Composition(hierarchy, declared.known)
        for part in sorted(declared.known):
            table = known.diagram_of(part)
            ends[part] = table, table
            if in_doubt.intersection(hierarchy.inputs[part]):
                in_doubt.add(part)
                if part in declared.not_monotone:
                    ends[part] = envelopes(table, hierarchy.unordered_inputs(part))
        return ends


def distinct_places(groups: list[np.ndarray]) -> np.ndarray:
    """The rows that are in any of the groups, of which there may be none."""
    return np.unique(np.concatenate([np.zeros(0, int), *groups]))


def _of_whole_rows(points: Points, distribution: Distribution) -> AvailabilityBounds:
    """Rows of the whole system bound it directly, and then the probability that is left open is exact too."""
    found = completions(points, distribution.p[: len(points.sizes)])

    def chances(function: Diagram, n_values: int) -> np.ndarray:
        return level_probabilities(distribution.causes.before_diagram(function), n_values, distribution.p)

    lower = at_least(chances(found.lower, points.n_levels))
    upper = at_least(chances(found.upper, points.n_levels))
    lower[0] = upper[0] = 1
    inferred = min(float(chances(found.settled, 2)[0]), 1)
    return AvailabilityBounds(np.minimum(lower, upper), upper, inferred, found.complete)


def _at_least(composition: Composition, distribution: Distribution, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Pr{phi >= j}, and its standard error."""
    evaluation = evaluate(SystemGraph(composition, None, distribution.causes), distribution, seed, _BUDGETS)
    reached = at_least(evaluation.level.value)
    if (cases := evaluation.cases) is None:
        return reached, np.zeros(len(reached))
    return reached, np.sqrt((reached * (1 - reached) + _MARGIN / cases) / cases)  # Never 0, even if no case fell.
