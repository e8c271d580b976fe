"""SystemLogic: a system with its decision diagram, which is what the measures take."""

from functools import cached_property

import numpy as np

from fdtpipe.analysis import derivatives, vectors
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.steps import Steps
from fdtpipe.diagram.vector_set import VectorSet
from fdtpipe.errors import TooLargeError
from fdtpipe.system import System

_MANY_NODES = 2_000
_LOWEST_STEPS = 1_000
_RISE = derivatives.inverse(derivatives.type_two())


class SystemLogic:
    """It works out once what follows without probabilities."""

    def __init__(self, system: System, diagram: Diagram):
        self.system = system
        self.diagram = diagram
        self.n_levels = len(system.levels)
        self._cuts: dict[int, VectorSet] = {}

    @property
    def has_steps(self) -> bool:
        return not isinstance(self._steps, TooLargeError)

    @cached_property
    def _steps(self) -> Steps | TooLargeError:
        try:
            return Steps.of(self.diagram)
        except TooLargeError as error:  # Kept, so that the next measure does not try again.
            return error.with_traceback(None)

    @property
    def steps(self) -> Steps:
        if isinstance(self._steps, TooLargeError):
            raise self._steps
        return self._steps

    @cached_property
    def violation(self) -> tuple[np.ndarray, int] | None:
        """A vector, and a component with an order whose step down from there raises the level."""
        if self.diagram.known_monotone:
            return None
        ordered = self.system.has_order
        if len(self.diagram.nodes) > _MANY_NODES:
            # The lowest steps are cheap to compare, and in a big learned tree they already hold a violation.
            early = Steps.of(self.diagram, _LOWEST_STEPS).example(_RISE, ordered)
            if early:
                return early
        return self.steps.example(_RISE, ordered)

    @cached_property
    def monotone(self) -> bool:
        """Whether it is monotone in every component, so that the shortcuts for monotone systems hold."""
        if self.system.unordered:
            return False
        if self.diagram.known_monotone or len(self.diagram.nodes) > _MANY_NODES:
            return self.violation is None
        return not _RISE(*self.steps.outcomes).any()

    @property
    def monotone_where_ordered(self) -> bool:
        """Whether it is monotone in those components that have an order."""
        return self.violation is None if self.system.unordered else self.monotone

    def cuts(self, level: int, limit: int | None = None) -> VectorSet:
        if level not in self._cuts:
            self._cuts[level] = vectors.cut_vectors(self.diagram, level, limit)
        return self._cuts[level]

    @property
    def unreached_levels(self) -> list[str]:
        """The levels that no state vector gives."""
        levels = np.array(self.system.levels, object)
        return np.delete(levels, self.diagram.values).tolist()
