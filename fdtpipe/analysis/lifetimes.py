"""How a component's state probabilities change with time. Every component starts in its best state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from math import exp, inf, lgamma
from typing import Any

import numpy as np

from fdtpipe.analysis.expressions import TIME, Expression, Program
from fdtpipe.errors import InputError
from fdtpipe.pickling import State, Versioned

# The range of a Weibull life's shape.
_LEAST_SHAPE = 0.05
_MOST_SHAPE = 1000


class Life(ABC):
    """A component's behaviour in time."""

    n_states = 2
    repaired = False  # Whether it ever moves to a better state.
    settles = True  # Whether it has a steady state.
    expression: Expression | None = None  # Where it comes from a fault tree.

    @abstractmethod
    def at(self, times: np.ndarray) -> np.ndarray:
        """The probability of each state at each time. The component starts in its best state.

        Parameters
        ----------
        times : ndarray of shape (n_times,)
            Finite times from 0.

        Returns
        -------
        ndarray of shape (n_times, n_states)
            The probabilities, worst state first.
        """

    @abstractmethod
    def limit(self) -> np.ndarray:
        """The probabilities after a very long time.

        Returns
        -------
        ndarray of shape (n_states,)
            The probability of each state, worst first.
        """

    @abstractmethod
    def landmarks(self) -> list[float]:
        """Times near which the probabilities change.

        Returns
        -------
        list of float
            The times, in no order. There are none if the probabilities never change.
        """

    def span(self) -> float:
        """About how long the probabilities go on changing.

        Returns
        -------
        float
            A time, in the unit of the life's own parameters.
        """
        return max(self.landmarks())


class Fixed(Life):
    """Probabilities that do not change."""

    def __init__(self, probabilities: Sequence[float]):
        self.p = np.array(probabilities, float)
        self.n_states = len(probabilities)

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.tile(self.p, (len(times), 1))

    def limit(self) -> np.ndarray:
        return self.p

    def landmarks(self) -> list[float]:
        return []


class Rates(Versioned, Life):
    """A component that fails, and may be repaired, at constant rates. It starts in its best state.

    Give either `failure`, for two states, or `matrix`, for any number.

    Parameters
    ----------
    failure : float, optional
        The rate from state 1 to state 0.
    repair : float, default 0.0
        The rate from state 0 to state 1. It goes with `failure`.
    matrix : array-like of shape (n_states, n_states), optional
        matrix[a][b] is the rate from state a to state b. Its diagonal is 0, or minus the rest of the row.

    Examples
    --------
    >>> from fdtpipe import Rates, StructureFunction
    >>> phi = StructureFunction.from_formula("min(a, max(b, c))", {"a": 2, "b": 2, "c": 2})
    >>> round(phi.mttf([Rates(0.01), Rates(0.01), Rates(0.01)]), 3)
    66.667
    >>> Rates(failure=0.01, repair=0.09).limit().round(3).tolist()
    [0.1, 0.9]
    """

    __module__ = "fdtpipe"

    def __init__(
        self, failure: float | None = None, repair: float = 0.0, *, matrix: Sequence[Sequence[float]] | None = None
    ):
        if (failure is None) == (matrix is None):
            raise InputError("give either a failure rate or a matrix of rates.")
        rows = [[0.0, repair], [failure or 0.0, 0.0]] if matrix is None else matrix
        if len(rows) < 2 or any(len(row) != len(rows) for row in rows):
            raise InputError("the matrix of rates must have one row and one column per state.")
        rates = np.array(rows, float)
        diagonal = rates.diagonal().copy()
        np.fill_diagonal(rates, 0)
        if not (np.isfinite(rates) & (rates >= 0)).all():
            raise InputError("rates must be finite and not negative.")
        if diagonal.any() and not np.allclose(diagonal, -rates.sum(axis=1), rtol=1e-6, atol=0):
            raise InputError("the diagonal of the rates must be 0, or minus the sum of the rest of its row.")
        self.rates = rates
        self.n_states = len(rates)
        self.repaired = bool(np.triu(rates).any())

    def at(self, times: np.ndarray) -> np.ndarray:
        if self.n_states == 2 and self.rates.any():
            repair = self.rates[0, 1]
            failure = self.rates[1, 0]
            decay = -(repair + failure) * times
            failed = -failure * np.expm1(decay)
            working = repair + failure * np.exp(decay)
            return np.column_stack([failed, working]) / (repair + failure)
        leaving = self.rates.sum(axis=1)
        fastest = leaving.max() or 1.0
        # Uniformisation over a short step, then squaring. Every term is positive, so a probability of
        # 1e-15 keeps its digits beside one near 1, which a general matrix exponential does not promise.
        jump = (self.rates + np.diag(fastest - leaving)) / fastest
        halvings = np.ceil(np.log2(np.maximum(fastest * times, 1))).astype(int)
        step = (fastest * times / 2.0**halvings)[:, None, None]
        term = np.tile(np.eye(self.n_states), (len(times), 1, 1))
        total = term
        for k in range(1, 20 + self.n_states):
            term = term @ jump * (step / k)
            total = total + term
        for done in range(halvings.max(initial=0)):
            total /= total.sum(axis=2, keepdims=True)
            more = halvings > done
            total[more] = total[more] @ total[more]
        from_best = total[:, -1]
        return from_best / from_best.sum(axis=1, keepdims=True)

    def limit(self) -> np.ndarray:
        # A way out of a group of states can be as rare as a product of rate ratios, hence the long wait.
        long_wait = 2.0**200 * max(self.landmarks(), default=1.0)
        return self.at(np.array([long_wait]))[0]

    def landmarks(self) -> list[float]:
        return (1 / self.rates[self.rates > 0]).tolist()

    def span(self) -> float:
        generator = self.rates - np.diag(self.rates.sum(axis=1))
        decays = -np.linalg.eigvals(generator).real
        slowest = decays[decays > 1e-12 * decays.max()].min()
        return float(1 / slowest)


class Weibull(Versioned, Life):
    """A two-state component that survives to time t with probability exp(-(t / scale) ** shape). It has no repair.

    Parameters
    ----------
    shape : float
        From 0.05 to 1000. Above 1 the component wears out, and at 1 its failure rate is constant.
    scale : float
        The time by which 63% have failed. It must be positive.

    Examples
    --------
    >>> from fdtpipe import StructureFunction, Weibull
    >>> phi = StructureFunction.from_formula("a", {"a": 2})
    >>> round(phi.mttf([Weibull(shape=2, scale=900)]), 1)
    797.6
    """

    __module__ = "fdtpipe"

    def __init__(self, shape: float, scale: float):
        if not (_LEAST_SHAPE <= shape <= _MOST_SHAPE and 0 < scale < inf):
            raise InputError(f"a Weibull life needs a shape from {_LEAST_SHAPE} to {_MOST_SHAPE} and a positive scale.")
        self.shape = shape
        self.scale = scale

    def at(self, times: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            hazard = (times / self.scale) ** self.shape
        return np.column_stack([-np.expm1(-hazard), np.exp(-hazard)])

    def limit(self) -> np.ndarray:
        return np.array([1.0, 0.0])

    def landmarks(self) -> list[float]:
        mean_life = self.scale * exp(lgamma(1 + 1 / self.shape))
        return [mean_life]


class Survivors(Versioned, Life):
    """A two-state component from a table of how many are still alive at each time. It has no repair.

    Survival is linear between the times. Those still alive at the last time fail just after it.

    Parameters
    ----------
    times : list of float
        Two or more times, which start at 0 and rise.
    alive : list of float
        How many are alive at each of the times. The numbers start above 0, and never rise.

    Examples
    --------
    >>> from fdtpipe import StructureFunction, Survivors
    >>> phi = StructureFunction.from_formula("a", {"a": 2})
    >>> round(phi.mttf([Survivors(times=[0, 5, 10], alive=[100, 70, 0])]), 3)
    6.0
    """

    __module__ = "fdtpipe"

    def __init__(self, times: Sequence[float], alive: Sequence[float]):
        self.times = np.array(times, float)
        counts = np.array(alive, float)
        if len(times) != len(alive) or len(times) < 2 or not np.isfinite([self.times, counts]).all():
            raise InputError("a survivor table needs two or more times, and a number alive at each.")
        if times[0] != 0 or (np.diff(self.times) <= 0).any():
            raise InputError("the times of a survivor table must start at 0 and rise.")
        if counts[0] <= 0 or counts[-1] < 0 or (np.diff(counts) > 0).any():
            raise InputError("the numbers alive must start above 0, and never rise or go below 0.")
        self.survival = counts / counts[0]

    def at(self, times: np.ndarray) -> np.ndarray:
        alive = np.interp(times, self.times, self.survival, right=0)
        return np.column_stack([1 - alive, alive])

    def limit(self) -> np.ndarray:
        return np.array([1.0, 0.0])

    def landmarks(self) -> list[float]:
        return self.times[1:].tolist()


class Computed(Life):
    """A life of which only the probabilities at each time are known. So it has no reliability and no MTTF."""

    def __init__(
        self, at: Callable[[np.ndarray], np.ndarray], landmarks: list[float], limit: Callable[[], np.ndarray] | None
    ):
        self._at = at
        self._landmarks = landmarks
        self._limit = limit
        self.n_states = at(np.zeros(1)).shape[1]
        self.settles = limit is not None

    def at(self, times: np.ndarray) -> np.ndarray:
        return self._at(times)

    def limit(self) -> np.ndarray:
        if self._limit is None:
            raise InputError("some probability is given only as a function of time, so there is no steady state.")
        return self._limit()[0]

    def landmarks(self) -> list[float]:
        return self._landmarks


def life_of(expression: Expression) -> Life:
    """The life whose probability of failure is the expression."""
    program = expression.program
    life: Life | None
    if program.timed[expression.step]:
        life = _known_law(expression)
    else:
        failed = program.values[expression.step]
        life = Fixed([failed, 1 - failed])
    if life is None:
        usual_time = program.values[0]
        life = Computed(partial(_two_states, expression), [usual_time], None)
    life.expression = expression
    return life


def _known_law(expression: Expression) -> Life | None:
    """The life of an expression that is one of our laws at the mission time. It has all that the law gives."""
    program = expression.program
    step = program.steps[expression.step]
    timed = [k for k in step.arguments if program.timed[k]]
    if len(timed) != 1 or program.steps[step.arguments[-1]].operation != TIME:
        return None
    values = [program.values[k] for k in step.arguments]
    if step.operation == "exponential":
        failure, _ = values
        return Rates(failure)
    if step.operation == "GLM":
        on_demand, failure, repair, _ = values
        if on_demand == 0:
            return Rates(failure, repair)
    if step.operation == "Weibull":
        scale, shape, shift, _ = values
        if shift == 0 and _LEAST_SHAPE <= shape <= _MOST_SHAPE:
            return Weibull(shape, scale)
    return None


def _two_states(expression: Expression, times: np.ndarray) -> np.ndarray:
    failed = expression.probability(times)
    return np.column_stack([failed, 1 - failed])


def lives_to_state(lives: Sequence[Life | None]) -> State:
    """The plain state of one system's lives. Those of a fault tree share one program, which is kept once."""
    programs = dict[Program, int]()
    states: list[Any] = []
    for life in lives:
        if life is not None and life.expression is not None:
            number = programs.setdefault(life.expression.program, len(programs))
            states.append({"program": number, "step": life.expression.step})
        elif isinstance(life, Fixed):
            states.append({"probabilities": life.p})
        else:
            states.append(life)  # None, or a life of a public class, which has a plain state of its own.
    return {"programs": [[tuple(step) for step in program.steps] for program in programs], "lives": states}


def lives_from_state(state: State) -> list[Life | None]:
    programs = [Program(steps) for steps in state["programs"]]
    lives: list[Life | None] = []
    for life in state["lives"]:
        if not isinstance(life, dict):
            lives.append(life)
        elif "step" in life:
            lives.append(life_of(Expression(programs[life["program"]], life["step"])))
        else:
            lives.append(Fixed(life["probabilities"]))
    return lives
