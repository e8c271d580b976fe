"""The main figures with no diagram of the whole system: exact by elimination, or estimated from random cases."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from fdtpipe.analysis.circuits.effects import Effects
from fdtpipe.analysis.circuits.sampling import sampled_effects
from fdtpipe.analysis.importance import Skipped, choose, table_of
from fdtpipe.analysis.measures import score_of
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.errors import InputError
from fdtpipe.structure.evaluation.evaluation import BIRNBAUM_LEVELS, Estimate, Evaluation, Figures, SubsystemFigures
from fdtpipe.structure.evaluation.versions import figures_of_versions
from fdtpipe.structure.system_graph import NO_DIAGRAM
from fdtpipe.system import random_vectors

_BATCHES = 40  # The spread between them gives the standard errors.
# The size of one batch:
_SAMPLED_CELLS = 2_000_000
_FEWEST_CASES = 200
_MOST_CASES = 5_000
Figure = Callable[[Effects], np.ndarray]


class ByCircuit(Evaluation):
    @abstractmethod
    def estimate(self, figure: Figure, unit: float = 1.0) -> Estimate:
        """The figure, where one case is worth a `unit` of it."""

    @property
    def cases(self) -> int | None:
        return self._sample_size if "_batches" in vars(self) else None

    @property
    def level(self) -> Estimate:
        return self.chances(lambda effects: effects.level, self.graph.hierarchy.top)

    def level_if_best(self, component: int) -> np.ndarray:
        return self.chances(lambda effects: effects.level_given[component, -1], self.graph.hierarchy.top).value

    def scores(self, utility: np.ndarray) -> Estimate:
        return self.gains(lambda effects: score_of(self._net_fall(effects), self.distribution.p, utility), utility)

    def importance(
        self, families: Sequence[str] | None, measures: Sequence[str] | None, must_give_any: bool = True
    ) -> tuple[pd.DataFrame, list[Skipped]]:
        """There is only Birnbaum importance, which with equally likely states is called structural."""
        system = self.graph.system
        structural = self.distribution.structural
        asked = choose(families, measures)
        if structural and measures is not None and ("availability", "birnbaum") in asked:
            raise InputError("the measure 'birnbaum' needs the components' probabilities.")
        offered = ("availability", "structural" if structural else "birnbaum")
        values, errors = self._birnbaum()
        table = table_of(system, *offered, values)
        if errors is not None:
            table["standard_error"] = table_of(system, *offered, errors)["value"]
        skipped = [Skipped(*measure, NO_DIAGRAM) for measure in asked if measure != offered]
        return (table if offered in asked else table[:0]), skipped

    def monotonicity(self) -> Monotonicity:
        """A table that is not monotone leaves it open, since its fault may never reach the outcome."""
        return Monotonicity(True if self._monotone else None)

    def subsystems(self) -> SubsystemFigures:
        return _Subsystems(self)

    @property
    def has_cheap_birnbaum(self) -> bool:
        return len(self.graph.system.levels) <= BIRNBAUM_LEVELS and self._monotone

    def figures(self, with_birnbaum: bool) -> Figures:
        birnbaum = self._birnbaum().value if with_birnbaum else None
        return Figures(self.distribution.p, self.level.value, self.estimate(self._net_fall).value, birnbaum)

    def figures_under_doubt(self, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        own = self.graph.composition.circuit
        versions = own.with_cells(own.cells.repeat(count, axis=0))
        return figures_of_versions(self, versions, self._monotone, rng)

    def chances(self, figure: Figure, part: int) -> Estimate:
        """The chances of the part's states."""
        return self._with_unseen_states(self.estimate(figure), part)

    def _with_unseen_states(self, estimate: Estimate, part: int) -> Estimate:
        """A state that the part's table gives, but that was not drawn, counts as half a case."""
        chances, errors = estimate
        if errors is None:
            return Estimate(chances)
        possible = np.isin(np.arange(len(chances)), self.graph.composition.tables[part].values)
        chances = np.maximum(chances, possible * 0.5 / self._sample_size)
        return Estimate(chances / chances.sum(), errors * possible)

    def gains(self, figure: Figure, utility: np.ndarray) -> Estimate:
        """Gains in utility. Rounding must not show a loss where there can be none."""
        gains, errors = self.estimate(figure, float(np.ptp(utility)))
        if self._monotone and (np.diff(utility) >= 0).all():
            gains = np.maximum(gains, 0)
        return Estimate(gains, errors)

    @property
    def _monotone(self) -> bool:
        return not self.graph.composition.not_monotone

    def _birnbaum(self) -> Estimate:
        if self._monotone:
            return self.estimate(lambda effects: np.maximum(self._net_fall(effects), 0))
        # Rises and falls cancel in what elimination gives, so they must be counted case by case.
        return self._sampled(lambda effects: self._of_components(np.asarray(effects.decides)))

    def _net_fall(self, effects: Effects) -> np.ndarray:
        return self._of_components(effects.net_fall)

    def _of_components(self, of_parts: np.ndarray) -> np.ndarray:
        n, width = self.distribution.p.shape
        return of_parts[:n, :width]

    @cached_property
    def _sample_size(self) -> int:
        circuit = self.graph.circuit
        sizes = circuit.sizes[circuit.parts[:-1]]
        affordable = _SAMPLED_CELLS // (len(sizes) * sizes.max())
        return _BATCHES * int(np.clip(affordable, _FEWEST_CASES, _MOST_CASES))

    def _cases_by_batch(self) -> Iterator[np.ndarray]:
        rng = np.random.default_rng(self.seed)
        for _ in range(_BATCHES):
            yield random_vectors(self.distribution.p, self._sample_size // _BATCHES, rng)

    @cached_property
    def _batches(self) -> list[Effects]:
        circuit = self.graph.circuit
        return [
            sampled_effects(circuit, vectors, circuit.parts[:-1], with_birnbaum=not self._monotone)
            for vectors in self._cases_by_batch()
        ]

    def _sampled(self, figure: Figure, unit: float = 1.0) -> Estimate:
        return self._mean_of_batches([figure(batch) for batch in self._batches], unit)

    def _mean_of_batches(self, of_batches: list[np.ndarray], unit: float = 1.0) -> Estimate:
        """What no case showed may still be there, so no error is less than one case's worth."""
        values = np.array(of_batches)
        errors = values.std(axis=0, ddof=1) / np.sqrt(_BATCHES)
        return Estimate(values.mean(axis=0), np.maximum(errors, unit / self._sample_size))


class ByElimination(ByCircuit):
    def estimate(self, figure: Figure, unit: float = 1.0) -> Estimate:
        return Estimate(figure(self._effects))

    @cached_property
    def _effects(self) -> Effects:
        assert self.graph.elimination is not None
        return self.graph.elimination.effects(self.graph.circuit, self.distribution.p[None])[0]


class BySampling(ByCircuit):
    def estimate(self, figure: Figure, unit: float = 1.0) -> Estimate:
        return self._sampled(figure, unit)

    @property
    def cases(self) -> int:
        return self._sample_size

    @cached_property
    def level(self) -> Estimate:
        """From the same cases as the rest, but with no part held in other states, which is many times quicker."""
        circuit = self.graph.circuit
        levels = (circuit.states(vectors)[:, -1] for vectors in self._cases_by_batch())
        shares = [np.bincount(each, minlength=circuit.sizes[-1]) / len(each) for each in levels]
        return self._with_unseen_states(self._mean_of_batches(shares), self.graph.hierarchy.top)


class _Subsystems(SubsystemFigures):
    def __init__(self, whole: ByCircuit):
        self.hierarchy = whole.graph.hierarchy
        self._whole = whole
        self._n_events = len(whole.graph.causes.events)  # They stand between the components and the subsystems.

    @property
    def cases(self) -> int | None:
        return self._whole.cases

    def chances(self, part: int) -> Estimate:
        size = self.hierarchy.sizes[part]
        return self._whole.chances(lambda effects: effects.states[part + self._n_events, :size], part)

    def potentials(self, utility: np.ndarray) -> Estimate:
        first = self.hierarchy.tables.start + self._n_events
        return self._whole.gains(lambda effects: effects.potential(utility)[first:], utility)
