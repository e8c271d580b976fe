"""What every way to evaluate a system gives."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.analysis.availability import at_least, availability_table, below
from fdtpipe.analysis.conditionals import Conditionals
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.analysis.importance import Skipped, ranked
from fdtpipe.analysis.monotonicity import Monotonicity
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import TEXT

BIRNBAUM_LEVELS = 20  # Past this, only the score of a component gets an interval.


class Estimate(NamedTuple):
    value: np.ndarray
    error: np.ndarray | None = None  # The standard error, unless the value is exact.

    def absolute(self) -> "Estimate":
        return Estimate(np.abs(self.value), self.error)


class Figures(NamedTuple):
    """Those of one function under one p, by input, and named as in Quantification. Many of them make an interval."""

    p: np.ndarray
    level: np.ndarray
    net_fall: np.ndarray
    birnbaum: np.ndarray | None
    monotone: bool = False  # Whether it stands for a monotone function, which no improvement can harm.

    @classmethod
    def stacked(cls, draws: Sequence["Figures"]) -> "Figures":
        """With the draw as the first axis of each array."""
        birnbaums = [each.birnbaum for each in draws if each.birnbaum is not None]
        return cls(
            p=np.array([each.p for each in draws]),
            level=np.array([each.level for each in draws]),
            net_fall=np.array([each.net_fall for each in draws]),
            birnbaum=np.array(birnbaums) if len(birnbaums) == len(draws) else None,
            monotone=all(each.monotone for each in draws),
        )


class SubsystemFigures(ABC):
    """What happens inside a hierarchy."""

    hierarchy: Hierarchy

    @property
    def cases(self) -> int | None:
        """How many random cases were drawn, if any."""
        return None

    @abstractmethod
    def chances(self, part: int) -> Estimate:
        """The chance of each of the subsystem's states."""

    @abstractmethod
    def potentials(self, utility: np.ndarray) -> Estimate:
        """For each subsystem, the utility gained by holding it in its best state."""

    def table(self, utility: np.ndarray) -> pd.DataFrame:
        """Each `subsystem`'s `probability` of each `state`, and its `potential`."""
        parts = self.hierarchy.tables[:-1]
        sizes = self.hierarchy.sizes[parts]
        which = np.repeat(np.arange(len(parts)), sizes)
        chances = [self.chances(part) for part in parts]
        potentials = self.potentials(utility)
        table = pd.DataFrame(
            {
                "subsystem": pd.array([each.name for each in self.hierarchy.subsystems], TEXT).take(which),
                "state": np.array([state for size in sizes for state in range(size)], np.int64),
                "probability": [value for each in chances for value in each.value],
                "potential": potentials.value[which],
            }
        )
        if potentials.error is not None:
            table["standard_error"] = [error for each in chances for error in np.asarray(each.error)]
            table["potential_standard_error"] = potentials.error[which]
        return table


@dataclass(eq=False)
class Evaluation(ABC):
    """Each figure is worked out when it is first asked for. A table that holds estimates has a `standard_error`."""

    graph: SystemGraph
    distribution: Distribution
    seed: int

    @property
    def cases(self) -> int | None:
        """How many random cases were drawn. None while every figure that was asked for is exact."""
        return None

    @property
    @abstractmethod
    def level(self) -> Estimate:
        """The chance of each level."""

    @abstractmethod
    def level_if_best(self, component: int) -> np.ndarray:
        """The chance of each level, if the component is held in its best state."""

    @abstractmethod
    def levels_under(self, p: np.ndarray) -> np.ndarray:
        """[k, level]: their chances under each p[k, input, state], in place of the distribution's."""

    @abstractmethod
    def scores(self, utility: np.ndarray) -> Estimate:
        """For each component, the utility gained by holding it in its best state."""

    @abstractmethod
    def importance(
        self, families: Sequence[str] | None, measures: Sequence[str] | None, must_give_any: bool = True
    ) -> tuple[pd.DataFrame, list[Skipped]]:
        """The measures that are asked for, and those of them that were skipped."""

    @abstractmethod
    def monotonicity(self) -> Monotonicity: ...

    @abstractmethod
    def subsystems(self) -> SubsystemFigures: ...

    @property
    @abstractmethod
    def has_cheap_birnbaum(self) -> bool:
        """Whether Birnbaum importance can be had for hundreds of such functions."""

    @abstractmethod
    def figures(self, with_birnbaum: bool) -> Figures: ...

    @abstractmethod
    def figures_under_doubt(self, count: int, rng: np.random.Generator) -> Iterator[Figures]:
        """Those of the same function, under so many draws of the probabilities."""

    def conditionals(self, level_given: np.ndarray) -> Conditionals:
        """Those of the components, from the chances level_given[input, state, level] with each input held."""
        causes = self.graph.causes
        level = self.level.value
        if causes.dependences:
            level_given = np.maximum(level + causes.summed(level_given - level), 0)
        return Conditionals(self.distribution.p[: len(level_given)], level, level_given)

    def availability_table(self) -> pd.DataFrame:
        level, errors = self.level
        table = availability_table(level)
        if errors is not None:
            table["standard_error"] = errors
            table["at_least_standard_error"] = np.sqrt(at_least(level) * below(level) / (self.cases or 1))
        return table

    def ranking_table(self, utility: np.ndarray) -> pd.DataFrame:
        return ranked(self.graph.system, *self.scores(utility))
