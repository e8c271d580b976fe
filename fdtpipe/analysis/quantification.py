"""The probabilities that the measures are made of. Each is worked out once, when a measure first asks for it."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from fdtpipe.analysis import derivatives
from fdtpipe.analysis.availability import level_probabilities
from fdtpipe.analysis.conditionals import Conditionals
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.diagram import pass_kernels
from fdtpipe.diagram.rises import rises
from fdtpipe.diagram.steps import Change
from fdtpipe.errors import TooLargeError
from fdtpipe.system import equal_probabilities, has_state, held_in

Event = Callable[[np.ndarray], np.ndarray]  # A predicate on the level.

# A difference this much smaller than its operands has under nine digits left, and is summed anew.
_CANCELLED = 1e-7


class Quantification(Conditionals):
    """A system's logic under the probabilities p. Arrays are [component i, state s, level j], as in the formulas."""

    def __init__(self, logic: SystemLogic, p: np.ndarray | None):
        self.logic = logic
        self.diagram = logic.diagram
        self.structural = p is None  # Every state then counts as equally likely.
        self.p = equal_probabilities(self.diagram.sizes) if p is None else p
        self.levels = range(logic.n_levels)

    @cached_property
    def shares(self) -> "Quantification":
        """With equally likely states, under which a probability is a share of the state vectors."""
        return self if self.structural else Quantification(self.logic, None)

    @cached_property
    def reach(self) -> np.ndarray:
        return self.diagram.down(self.p)

    @cached_property
    def level(self) -> np.ndarray:
        """A_j."""
        return level_probabilities(self.diagram, len(self.levels), self.p)

    @cached_property
    def level_given(self) -> np.ndarray:
        """Pr{phi(s_i, x) = j}."""
        return np.stack([self._held(self.diagram.values == j) for j in self.levels], axis=-1)

    @cached_property
    def net_fall(self) -> np.ndarray:
        """Pr{phi(s_i, x) >= j} - Pr{phi((s-1)_i, x) >= j}."""
        return self.per_level(lambda j: self._slope(lambda level: level >= j))

    @cached_property
    def level_fall(self) -> np.ndarray:
        """Pr{phi(s_i, x) = j} - Pr{phi((s-1)_i, x) = j}."""
        return self.per_level(lambda j: self._slope(lambda level: level == j))

    @cached_property
    def fall(self) -> np.ndarray:
        """Pr{D} for the derivative of type III."""
        if self._large_rise is not None:
            return np.maximum(self.net_fall + self._large_rise, 0)
        if self.logic.monotone:
            return np.maximum(self.net_fall, 0)
        return self.per_level(lambda j: self.marked(derivatives.type_three(j)))

    @cached_property
    def rise(self) -> np.ndarray:
        """Pr{V} for the inverse derivative of type III."""
        if self._large_rise is not None:
            return self._large_rise
        if self.logic.monotone:
            return np.zeros((*self.p.shape, len(self.levels)))
        return self.per_level(lambda j: self.marked(derivatives.inverse(derivatives.type_three(j))))

    @property
    def _large_rise(self) -> np.ndarray | None:
        """`rise` to six digits, where the exact way passes the node limit. It needs some states to be improbable."""
        if self.structural or not self.diagram.ordered or self.diagram.known_monotone or self.logic.has_steps:
            return None
        if isinstance(self._rise_or_error, TooLargeError):
            raise self._rise_or_error
        return self._rise_or_error

    @cached_property
    def _rise_or_error(self) -> np.ndarray | TooLargeError:
        try:
            return self.per_level(
                lambda j: rises(self.diagram, self.p, self.diagram.values >= j, self.net_fall[..., j])
            )
        except TooLargeError as error:  # Kept, so that the next measure does not try again.
            return error.with_traceback(None)

    @cached_property
    def leave(self) -> np.ndarray:
        """Pr{D} for the derivative of type I."""
        if len(self.levels) == 2:
            return self.fall
        return self.per_level(lambda j: self.marked(derivatives.type_one(j)))

    @cached_property
    def move(self) -> np.ndarray:
        """[i, s, j, h]: Pr{D} for the direct derivative j -> h, with h < j."""
        total = np.zeros((*self.p.shape, len(self.levels), len(self.levels)))
        if len(self.levels) == 2:
            total[..., 0] = self.fall
            return total
        for j, h in zip(*self.logic.steps.outcomes):
            if h < j:
                total[..., j, h] = self.marked(derivatives.direct(j, h))
        return total

    def marked(self, change: Change) -> np.ndarray:
        """[i, s]: the probability that the step down from state s gives such a change."""
        return self.logic.steps.probability(change, self.p, self.reach)

    def per_level(self, at_level: Callable[[int], np.ndarray]) -> np.ndarray:
        return np.stack([np.zeros(self.p.shape), *map(at_level, self.levels[1:])], axis=-1)

    def _held(self, event: np.ndarray) -> np.ndarray:
        diagram = self.diagram
        p = self.p
        tested = np.zeros(p.shape)
        skipped = np.zeros(2 * len(p))
        if not diagram.ordered:
            for i, state in np.argwhere(has_state(diagram.sizes)):
                tested[i, state] = diagram.up(held_in(p, i, state), event)[-1]
            return tested
        passes = self.reach, diagram.up(p, event)
        pass_kernels.held(diagram.nodes, diagram.sizes_by_rank, p[diagram.order], *passes, tested, skipped)
        return (tested + skipped[len(p) :, None])[diagram.ranks]

    def _slope(self, event: Event) -> np.ndarray:
        diagram = self.diagram
        inside = event(self.diagram.values)
        slope, scale = np.zeros((2, *self.p.shape))
        signature = np.zeros(len(diagram.nodes), np.int64)
        signature[diagram.terminals] = inside
        pass_kernels.sign(diagram.nodes, diagram.sizes_by_rank, signature)
        passes = self.reach, diagram.up(self.p, inside), diagram.up(self.p, ~inside), signature
        pass_kernels.slopes(diagram.nodes, diagram.sizes_by_rank, *passes, slope, scale)
        if (np.abs(slope) < _CANCELLED * scale).any():
            with suppress(TooLargeError):  # Then the differences stand, exact to about 1e-16 of U_j.

                def leaves(before: np.ndarray, after: np.ndarray) -> np.ndarray:
                    return event(before) & ~event(after)

                return self.marked(leaves) - self.marked(derivatives.inverse(leaves))
        return slope[diagram.ranks]
