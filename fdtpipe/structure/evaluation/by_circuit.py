"""The main figures with no diagram of the whole system: exact by elimination, or estimated from random cases."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from fdtpipe.analysis.circuits.effects import Effects
from fdtpipe.analysis.circuits.sampling import Sample, sampled_effects
from fdtpipe.analysis.importance import BY_CHANCE, Skipped, choose, importance_with_luck, table_of
from fdtpipe.analysis.measures import score_of
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.errors import InputError
from fdtpipe.structure.evaluation.evaluation import BIRNBAUM_LEVELS, Estimate, Evaluation, Figures, SubsystemFigures
from fdtpipe.structure.evaluation.versions import figures_of_versions
from fdtpipe.structure.system_graph import NO_DIAGRAM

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
        first, *others = self.graph.causes.variants(component)

        def held(effects: Effects) -> np.ndarray:
            moves = effects.level_given[others, -1] - effects.level
            return np.maximum(effects.level_given[first, -1] + moves.sum(axis=0), 0)

        return self.chances(held, self.graph.hierarchy.top).value

    def scores(self, utility: np.ndarray) -> Estimate:
        def of_components(effects: Effects) -> np.ndarray:
            return self.graph.causes.summed(score_of(self._net_fall(effects), self.distribution.p, utility))

        return self.gains(of_components, utility)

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
        reason = BY_CHANCE if self.graph.hierarchy.by_chance else NO_DIAGRAM
        skipped = [Skipped(*measure, reason) for measure in asked if measure != offered]
        return (table if offered in asked else table[:0]), skipped

    def monotonicity(self) -> Monotonicity:
        """A table that is not monotone leaves it open, since its fault may never reach the outcome."""
        return Monotonicity(None if self.graph.composition.not_monotone else True)

    def subsystems(self) -> SubsystemFigures:
        return _Subsystems(self)

    @property
    def has_cheap_birnbaum(self) -> bool:
        return len(self.graph.system.levels) <= BIRNBAUM_LEVELS and self._monotone and not self.graph.has_luck

    def figures(self, with_birnbaum: bool) -> Figures:
        birnbaum = self._birnbaum().value if with_birnbaum else None
        return Figures(self.distribution.p, self.level.value, self.estimate(self._net_fall).value, birnbaum)

    def figures_under_doubt(self, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        versions = self.graph.composition.circuit.repeated(count)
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
        return not (self.graph.composition.not_monotone or self.graph.causes.dependences)

    def _birnbaum(self) -> Estimate:
        if self._monotone:
            return self.estimate(lambda effects: np.maximum(self._net_fall(effects), 0))
        if self.graph.has_luck:
            return self.estimate(lambda effects: self.graph.causes.summed(self._net_fall(effects))).absolute()
        # Rises and falls cancel in what elimination gives, so they must be counted case by case.
        return self._sampled(lambda effects: self._of_inputs(np.asarray(effects.decides)))

    def _net_fall(self, effects: Effects) -> np.ndarray:
        return self._of_inputs(effects.net_fall)

    def _of_inputs(self, of_parts: np.ndarray) -> np.ndarray:
        n, width = self.distribution.p.shape
        return of_parts[:n, :width]

    @cached_property
    def _sample_size(self) -> int:
        circuit = self.graph.circuit
        sizes = circuit.sizes[circuit.parts[:-1]]
        affordable = _SAMPLED_CELLS // (len(sizes) * sizes.max())
        return _BATCHES * int(np.clip(affordable, _FEWEST_CASES, _MOST_CASES))

    def _samples(self, p: np.ndarray) -> Iterator[Sample]:
        rng = np.random.default_rng(self.seed)
        for _ in range(_BATCHES):
            yield Sample.of(self.graph.circuit, p, self._sample_size // _BATCHES, rng)

    @cached_property
    def _batches(self) -> list[Effects]:
        parts = self.graph.circuit.parts[:-1]
        with_birnbaum = not (self._monotone or self.graph.has_luck)
        return [sampled_effects(sample, parts, with_birnbaum) for sample in self._samples(self.distribution.p)]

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

    def levels_under(self, p: np.ndarray) -> np.ndarray:
        assert self.graph.elimination is not None
        return self.graph.elimination.levels(self.graph.circuit, p)

    def importance(
        self, families: Sequence[str] | None, measures: Sequence[str] | None, must_give_any: bool = True
    ) -> tuple[pd.DataFrame, list[Skipped]]:
        if not self.graph.has_luck:
            return super().importance(families, measures, must_give_any)
        return importance_with_luck(
            self.graph.system,
            self.conditionals(self._of_inputs(self._effects.level_given)),
            families,
            measures,
            dependent=bool(self.graph.causes.dependences),
            is_structural=self.distribution.structural,
        )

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
        shares = list(map(self._level_shares, self._samples(self.distribution.p)))
        return self._with_unseen_states(self._mean_of_batches(shares), self.graph.hierarchy.top)

    def levels_under(self, p: np.ndarray) -> np.ndarray:
        """They share the sample between them."""
        rng = np.random.default_rng(self.seed)
        count = max(self._sample_size // len(p), _FEWEST_CASES)
        return np.array([self._level_shares(Sample.of(self.graph.circuit, each, count, rng)) for each in p])

    def _level_shares(self, sample: Sample) -> np.ndarray:
        levels = sample.states()[:, -1]
        return np.bincount(levels, minlength=sample.circuit.sizes[-1]) / len(levels)


class _Subsystems(SubsystemFigures):
    def __init__(self, whole: ByCircuit):
        self.hierarchy = whole.graph.hierarchy
        self._whole = whole
        # The causes' further inputs stand between the components and the subsystems.
        self._offset = len(whole.graph.causes.inputs.sizes) - len(self.hierarchy.system.sizes)

    @property
    def cases(self) -> int | None:
        return self._whole.cases

    def chances(self, part: int) -> Estimate:
        size = self.hierarchy.sizes[part]
        return self._whole.chances(lambda effects: effects.states[part + self._offset, :size], part)

    def potentials(self, utility: np.ndarray) -> Estimate:
        first = self.hierarchy.tables.start + self._offset
        return self._whole.gains(lambda effects: effects.potential(utility)[first:], utility)
