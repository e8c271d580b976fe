"""The figures of a hierarchy that need no diagram of the whole: exact where that is affordable, and else sampled."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd

from fdtpipe.analysis import importance
from fdtpipe.analysis.availability import at_least, availability_table, below, level_probabilities
from fdtpipe.analysis.circuits.effects import Effects
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.analysis.circuits.sampling import sampled_effects
from fdtpipe.analysis.measures import score_of
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import TooLargeError
from fdtpipe.structure.composition import Composition
from fdtpipe.system import TEXT, has_state, random_vectors

_BATCHES = 40  # The spread between them gives the standard errors.
_SAMPLED_CELLS, _FEWEST_CASES, _MOST_CASES = 2_000_000, 200, 5_000  # In one batch.
_REBUILT_NODES = 20_000_000
Figure = tuple[np.ndarray, np.ndarray | None]  # With its standard error, unless it is exact.


class ComposedFigures:
    """A table that holds estimates has a `standard_error`."""

    def __init__(self, composition: Composition, p: np.ndarray, utility: np.ndarray, seed: int = 0):
        self.composition = composition
        self.p = p
        self.utility = utility
        self.seed = seed
        self.hierarchy = composition.hierarchy
        self.system = composition.hierarchy.system

    @cached_property
    def _exact(self) -> Effects | None:
        plan = Elimination.plan(self.composition.circuit)
        return plan.effects(self.composition.circuit, self.p[None])[0] if plan else None

    @cached_property
    def cases(self) -> int:
        """How many are drawn, if any figure is sampled."""
        sizes = self.hierarchy.sizes[:-1]
        return _BATCHES * int(np.clip(_SAMPLED_CELLS // (len(sizes) * sizes.max()), _FEWEST_CASES, _MOST_CASES))

    @property
    def cases_drawn(self) -> int | None:
        """None while every figure that was asked for is exact."""
        return self.cases if "_batches" in vars(self) else None

    @cached_property
    def _batches(self) -> list[Effects]:
        rng = np.random.default_rng(self.seed)
        circuit = self.composition.circuit
        samples = (random_vectors(self.p, self.cases // _BATCHES, rng) for _ in range(_BATCHES))
        counted = bool(self.composition.not_monotone)
        return [sampled_effects(circuit, each, circuit.parts[:-1], with_birnbaum=counted) for each in samples]

    def _figure(self, of: Callable[[Effects], np.ndarray]) -> Figure:
        return (of(self._exact), None) if self._exact else self._sampled(of)

    def _sampled(self, of: Callable[[Effects], np.ndarray], unit: float = 1.0) -> Figure:
        """What no case showed may still be there, so no error is less than one case's worth, of a `unit`."""
        values = np.array([of(batch) for batch in self._batches])
        return values.mean(axis=0), np.maximum(values.std(axis=0, ddof=1) / np.sqrt(_BATCHES), unit / self.cases)

    def _chances(self, of: Callable[[Effects], np.ndarray], part: int) -> Figure:
        """Of the part's states. One that its table gives, but that was not drawn, counts as half a case."""
        chances, errors = self._figure(of)
        if errors is None:
            return chances, None
        possible = np.isin(np.arange(len(chances)), self.composition.tables[part].values)
        chances = np.maximum(chances, possible * 0.5 / self.cases)
        return chances / chances.sum(), errors * possible

    @property
    def level(self) -> np.ndarray:
        return self._chances(lambda effects: effects.level, self.hierarchy.top)[0]

    def level_if_best(self, component: int) -> np.ndarray:
        return self._chances(lambda effects: effects.level_given[component, -1], self.hierarchy.top)[0]

    @property
    def net_fall(self) -> np.ndarray:
        return self._figure(self._net_fall)[0]

    @property
    def birnbaum(self) -> Figure:
        if not self.composition.not_monotone:
            return self._figure(lambda effects: np.maximum(self._net_fall(effects), 0))
        return self._sampled(lambda effects: np.asarray(effects.decides)[: len(self.p), : self.p.shape[1]])

    def _net_fall(self, effects: Effects) -> np.ndarray:
        return effects.net_fall[: len(self.p), : self.p.shape[1]]

    def _gains(self, of: Callable[[Effects], np.ndarray]) -> Figure:
        """In utility. Rounding must not show a loss where there can be none."""
        gains, errors = (of(self._exact), None) if self._exact else self._sampled(of, float(np.ptp(self.utility)))
        rising = not self.composition.not_monotone and (np.diff(self.utility) >= 0).all()
        return np.maximum(gains, 0) if rising else gains, errors

    def availability_table(self) -> pd.DataFrame:
        level, errors = self._chances(lambda effects: effects.level, self.hierarchy.top)
        table = availability_table(level)
        if errors is None:
            return table
        of_sums = np.sqrt(at_least(level) * below(level) / self.cases)
        return table.assign(standard_error=errors, at_least_standard_error=of_sums)

    def ranking_table(self) -> pd.DataFrame:
        scores, errors = self._gains(lambda effects: score_of(self._net_fall(effects), self.p, self.utility))
        return importance.ranked(self.system, scores, **({} if errors is None else {"standard_error": errors}))

    def birnbaum_table(self, name: str) -> pd.DataFrame:
        """As rows of importance.csv. With equally likely states, its name is `structural`."""
        values, errors = self.birnbaum
        table = importance.table_of(self.system, "availability", name, values)
        if errors is None:
            return table
        return table.assign(standard_error=importance.table_of(self.system, "availability", name, errors)["value"])

    def subsystems_table(self, diagram: Diagram | None) -> pd.DataFrame:
        """Each subsystem's `probability` of each `state`, and its `potential`. `diagram` is the whole function's."""
        subsystems = self.hierarchy.tables[:-1]
        sizes = self.hierarchy.sizes
        found = self._by_diagrams(diagram) if diagram and subsystems and not self._exact else None
        if found is None:
            states = [self._chances(lambda e, k=k: e.states[k, : sizes[k]], k) for k in subsystems]  # type: ignore[misc]
            found = states, self._gains(lambda effects: effects.potential(self.utility)[len(self.p) :])
        states, (potential, errors) = found
        which, state = np.nonzero(has_state(sizes[len(self.p) :])[:-1])
        table = pd.DataFrame(
            {
                "subsystem": pd.array([each.name for each in self.hierarchy.subsystems], TEXT).take(which),
                "state": state,
                "probability": [states[k][0][s] for k, s in zip(which, state)],
                "potential": potential[which],
            }
        )
        if errors is None:
            return table
        of_states = [np.asarray(states[k][1])[s] for k, s in zip(which, state)]
        return table.assign(standard_error=of_states, potential_standard_error=errors[which])

    def _by_diagrams(self, diagram: Diagram) -> tuple[list[Figure], Figure] | None:
        """Few components that are shared very widely defeat elimination, yet have small diagrams."""
        subsystems = self.hierarchy.tables[:-1]
        sizes = self.hierarchy.sizes

        def chances(parts: list[int], held: int | None = None) -> list[np.ndarray]:
            builder = Builder(diagram.sizes, diagram.order, _REBUILT_NODES // max(len(subsystems), 10))
            functions = self.composition.functions(builder, held)
            return [level_probabilities(builder.diagram(functions[k]), sizes[k], self.p) for k in parts]

        with suppress(TooLargeError):
            *states, level = chances(list(self.hierarchy.tables))
            held = np.array([chances([-1], k)[0] for k in subsystems])
            potential = Effects(level, np.zeros(0), held[:, None]).potential(self.utility)
            return [(each, None) for each in states], (potential, None)
        return None
