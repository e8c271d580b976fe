"""SystemLogic: what a StructureFunction holds, and what every analysis takes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fdtpipe.analysis import derivatives, vectors
from fdtpipe.analysis.common_causes import Causes, Group
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.steps import Steps
from fdtpipe.diagram.vector_set import VectorSet
from fdtpipe.errors import TooLargeError
from fdtpipe.system import System, equal_probabilities

_MANY_NODES = 2_000
_RISE = derivatives.inverse(derivatives.type_two())


class SystemLogic:
    """A system with its diagram, and what follows without probabilities, each worked out once.

    `lives` and `groups` are those that a fault tree brings. The groups act only once `with_causes` has added them.
    """

    causes: Causes | None = None  # If there are any, their events are the last components.
    _own: "SystemLogic | None" = None
    groups: Sequence[Group] = ()

    def __init__(
        self, system: System, diagram: Diagram, lives: Sequence[Life | None] = (), groups: Sequence[Group] = ()
    ):
        self.system = system
        self.diagram = diagram
        self.lives = lives
        self.groups = groups
        self.n_levels = len(system.levels)
        self._cuts: dict[int, VectorSet] = {}

    @property
    def own(self) -> "SystemLogic":
        """Without the common causes."""
        return self._own or self

    def with_causes(self, more: Sequence[Group] = ()) -> "SystemLogic":
        own = self.own
        if not (groups := [*(self.causes.groups if self.causes else own.groups), *more]):
            return self
        causes = Causes(own.system, groups)
        logic = SystemLogic(causes.system, causes.diagram(own.diagram))
        logic.causes = causes
        logic._own = own
        return logic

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
        # The lowest steps are cheap to compare, and in a big learned tree they already hold a violation.
        big = len(self.diagram.nodes) > _MANY_NODES
        among = self.system.has_order
        return (big and Steps.of(self.diagram, 1000).example(_RISE, among)) or self.steps.example(_RISE, among)

    @cached_property
    def monotone(self) -> bool:
        """In every component, so that the shortcuts for monotone systems hold."""
        if self.system.unordered:
            return False
        if self.diagram.known_monotone or len(self.diagram.nodes) > _MANY_NODES:
            return self.violation is None
        return not _RISE(*self.steps.outcomes).any()

    def cuts(self, level: int, limit: int | None = None) -> VectorSet:
        if level not in self._cuts:
            self._cuts[level] = vectors.cut_vectors(self.diagram, level, limit)
        return self._cuts[level]

    @property
    def unreached_levels(self) -> list[str]:
        """The levels that no state vector gives."""
        return np.delete(np.array(self.system.levels, object), self.diagram.values).tolist()

    @cached_property
    def shares(self) -> Quantification:
        """With equally likely states, a probability is a share of the state vectors."""
        return Quantification(self, equal_probabilities(self.diagram.sizes))

    def quantify(self, p: np.ndarray | None) -> Quantification:
        """Without probabilities, every state is taken as equally likely."""
        return self.shares if p is None else Quantification(self, p)
