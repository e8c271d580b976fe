"""The arithmetic of a fault tree's probabilities: numbers, the mission time, failure laws and random deviates."""

from collections.abc import Callable, Sequence
from functools import reduce
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from fdtpipe.analysis.periodic_test import periodic_test
from fdtpipe.errors import InputError

NUMBER = "number"  # The operation of a step that is a constant.
TIME = "time"  # The operation of the step that is the mission time.
_MOST_ARGUMENTS = 10**6


class Operation(NamedTuple):
    """One of Open-PSA's operations."""

    counts: Sequence[int]  # How many arguments it may have.
    value: Callable[..., Any]  # Its value from the arguments. That of a deviate is its mean.
    draw: Callable[..., Any] | None = None  # A deviate's random value, from a generator and the arguments.
    in_range: Callable[..., Any] | None = None  # Whether the arguments are in range.


def _chained(function: Callable[..., Any]) -> Operation:
    """The operation that applies a function of two to any number of arguments, from the left."""
    return Operation(range(1, _MOST_ARGUMENTS), lambda *values: reduce(function, values))


def _modulo(dividend: Any, divisor: Any) -> Any:
    return np.fmod(np.trunc(dividend), np.trunc(divisor))


def _switch(*values: Any) -> Any:
    """The value of the first case that holds. The arguments are pairs of a condition and a value, then a default."""
    *cases, default = values
    if not cases:
        return default
    conditions = [np.not_equal(each, 0) for each in cases[::2]]
    return np.select(conditions, cases[1::2], default)


def _exponential(rate: Any, time: Any) -> Any:
    return -np.expm1(-rate * time)


def _glm(on_demand: Any, failure: Any, repair: Any, time: Any) -> Any:
    decay = -(failure + repair) * time
    steady = failure / np.maximum(failure + repair, 1e-300)
    return on_demand * np.exp(decay) - steady * np.expm1(decay)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Any:
    age = np.maximum(time - shift, 0)
    return -np.expm1(-((age / scale) ** shape))


def _weibull_in_range(scale: Any, shape: Any, shift: Any, time: Any) -> bool:
    return _all_positive(scale, shape) and _none_negative(shift, time)


def _lognormal_mean(*values: Any) -> Any:
    """Two arguments are the mean and the deviation of the logarithm. Three are the mean, error factor and level."""
    if len(values) == 3:
        return values[0]
    log_mean, log_deviation = values
    return np.exp(log_mean + log_deviation**2 / 2)


def _lognormal_draw(rng: np.random.Generator, *values: Any) -> Any:
    if len(values) == 2:
        log_mean, log_deviation = values
    else:
        mean, error_factor, level = values
        quantile = NormalDist().inv_cdf(float(np.clip(level, 0.500001, 1 - 1e-12)))
        log_deviation = np.log(error_factor) / quantile
        log_mean = np.log(mean) - log_deviation**2 / 2
    return np.exp(np.dot([log_mean, log_deviation], [1, rng.normal()]))


def _lognormal_in_range(*values: Any) -> Any:
    if len(values) == 2:
        _, log_deviation = values
        return log_deviation >= 0
    mean, error_factor, level = values
    return mean > 0 and error_factor >= 1 and 0.5 < level < 1


def _bins(*values: Any) -> tuple[np.ndarray, np.ndarray]:
    """A histogram's edges and shares, from the least value and then each bin's upper edge and weight."""
    least, *bins = values
    edges = np.array([least, *bins[::2]], float)
    weights = np.array(bins[1::2], float)
    return edges, weights / weights.sum()


def _histogram_mean(*values: Any) -> Any:
    edges, shares = _bins(*values)
    return shares @ (edges[1:] + edges[:-1]) / 2


def _histogram_draw(rng: np.random.Generator, *values: Any) -> Any:
    edges, shares = _bins(*values)
    return np.interp(rng.random(), np.append(0, np.cumsum(shares)), edges)


def _histogram_in_range(*values: Any) -> bool:
    edges, shares = _bins(*values)
    return _all_positive(np.diff(edges)) and _none_negative(shares)


def _none_negative(*values: Any) -> bool:
    return all(np.all(np.greater_equal(each, 0)) for each in values)


def _all_positive(*values: Any) -> bool:
    return all(np.all(np.greater(each, 0)) for each in values)


_ARITHMETIC = {
    "pi": Operation([0], lambda: np.pi),
    "abs": Operation([1], np.abs),
    "neg": Operation([1], np.negative),
    "ceil": Operation([1], np.ceil),
    "floor": Operation([1], np.floor),
    "sqrt": Operation([1], np.sqrt),
    "exp": Operation([1], np.exp),
    "log": Operation([1], np.log),
    "log10": Operation([1], np.log10),
    "cos": Operation([1], np.cos),
    "sin": Operation([1], np.sin),
    "tan": Operation([1], np.tan),
    "cosh": Operation([1], np.cosh),
    "sinh": Operation([1], np.sinh),
    "tanh": Operation([1], np.tanh),
    "acos": Operation([1], np.arccos),
    "asin": Operation([1], np.arcsin),
    "atan": Operation([1], np.arctan),
    "pow": Operation([2], np.power),
    "mod": Operation([2], _modulo),
    "add": _chained(np.add),
    "sub": _chained(np.subtract),
    "mul": _chained(np.multiply),
    "div": _chained(np.divide),
    "min": _chained(np.minimum),
    "max": _chained(np.maximum),
    "mean": Operation(range(1, _MOST_ARGUMENTS), lambda *values: sum(values) / len(values)),
}
_LOGIC = {
    "not": Operation([1], np.logical_not),
    "and": _chained(np.logical_and),
    "or": _chained(np.logical_or),
    "eq": Operation([2], np.equal),
    "df": Operation([2], np.not_equal),
    "lt": Operation([2], np.less),
    "gt": Operation([2], np.greater),
    "leq": Operation([2], np.less_equal),
    "geq": Operation([2], np.greater_equal),
    "ite": Operation([3], _switch),
    "switch": Operation(range(1, _MOST_ARGUMENTS, 2), _switch),
}
_FAILURE_LAWS = {
    "exponential": Operation([2], _exponential, in_range=_none_negative),
    "GLM": Operation([4], _glm, in_range=_none_negative),
    "Weibull": Operation([4], _weibull, in_range=_weibull_in_range),
    "periodic-test": Operation([4, 5, 11], np.vectorize(periodic_test, [float]), in_range=_none_negative),
}
_DEVIATES = {
    "uniform-deviate": Operation(
        counts=[2],
        value=lambda low, high: (low + high) / 2,
        draw=lambda rng, low, high: low + (high - low) * rng.random(),
        in_range=np.less,
    ),
    "normal-deviate": Operation(
        counts=[2],
        value=lambda mean, deviation: mean,
        draw=lambda rng, mean, deviation: mean + deviation * rng.normal(),
        in_range=lambda mean, deviation: deviation >= 0,
    ),
    "lognormal-deviate": Operation([2, 3], _lognormal_mean, _lognormal_draw, _lognormal_in_range),
    "gamma-deviate": Operation(
        counts=[2],
        value=lambda shape, scale: shape * scale,
        draw=lambda rng, shape, scale: rng.gamma(abs(shape)) * scale,
        in_range=_all_positive,
    ),
    "beta-deviate": Operation(
        counts=[2],
        value=lambda alpha, beta: alpha / (alpha + beta),
        draw=lambda rng, alpha, beta: rng.beta(abs(alpha), abs(beta)),
        in_range=_all_positive,
    ),
    "histogram": Operation(range(3, _MOST_ARGUMENTS, 2), _histogram_mean, _histogram_draw, _histogram_in_range),
}
OPERATIONS = _ARITHMETIC | _LOGIC | _FAILURE_LAWS | _DEVIATES


class Step(NamedTuple):
    operation: str
    arguments: tuple[int, ...] = ()  # Earlier steps.
    number: float = 0.0


class Program:
    """All the expressions of one model. A parameter is one step, so all its users share each of its draws."""

    def __init__(self, steps: Sequence[Any] = ()):
        self.steps = list[Step]()
        self.timed = list[bool]()  # Whether each step depends on the mission time.
        self.random = list[bool]()  # Whether each step depends on a deviate.
        self.values = list[float]()  # At the usual time, with each deviate at its mean.
        for operation, arguments, number in steps:
            self.add(operation, *arguments, number=number)

    def add(self, operation: str, *arguments: int, number: float = 0.0) -> int:
        """Adds a step, and returns its position. `number` is a constant's value, or the usual mission time."""
        given = [self.values[k] for k in arguments]
        known = OPERATIONS.get(operation)
        if known and len(given) not in known.counts:
            raise InputError(f"<{operation}> cannot have {len(given)} arguments.")
        timed = any(self.timed[k] for k in arguments)
        shown = ", ".join(f"{value:g}" for value in given[:12])
        is_deviate = bool(known and known.draw)
        if is_deviate and timed:
            raise InputError(f"<{operation}> cannot depend on the mission time.")
        with np.errstate(all="ignore"):
            if known and known.in_range and not known.in_range(*given):
                raise InputError(f"the arguments of <{operation}> are negative or out of range: {shown}.")
            value = float(known.value(*map(np.float64, given))) if known else number
        if not np.isfinite(value):
            raise InputError(f"<{operation}> of {shown} is no number.")
        self.steps.append(Step(operation, arguments, number))
        self.values.append(value)
        self.timed.append(timed or operation == TIME)
        self.random.append(is_deviate or any(self.random[k] for k in arguments))
        return len(self.steps) - 1

    def evaluate(self, wanted: Sequence[int], time: Any, rng: np.random.Generator | None = None) -> list[Any]:
        """The values of the wanted steps at a time, or at an array of times. With `rng`, the deviates are drawn."""
        values = dict[int, Any]()
        with np.errstate(all="ignore"):
            for k in self._changing_steps(wanted, drawn=rng is not None):
                step = self.steps[k]
                given = [values.get(i, np.float64(self.values[i])) for i in step.arguments]
                known = OPERATIONS.get(step.operation)
                if known is None:
                    values[k] = time
                elif rng and known.draw:
                    values[k] = np.asarray(known.draw(rng, *given), float)
                else:
                    values[k] = np.asarray(known.value(*given), float)
        return [values.get(k, self.values[k]) for k in wanted]

    def _changing_steps(self, wanted: Sequence[int], drawn: bool) -> list[int]:
        """The steps under the wanted ones that do not keep their usual value, in order."""
        changing = set[int]()
        waiting = list(wanted)
        while waiting:
            k = waiting.pop()
            changes = self.timed[k] or (drawn and self.random[k])
            if changes and k not in changing:
                changing.add(k)
                waiting += self.steps[k].arguments
        return sorted(changing)


class Expression(NamedTuple):
    """One step of a program, which gives a probability of failure."""

    program: Program
    step: int

    @property
    def random(self) -> bool:
        return self.program.random[self.step]

    def probability(self, times: np.ndarray) -> np.ndarray:
        (value,) = self.program.evaluate([self.step], times)
        at_each_time = np.broadcast_to(value, times.shape)
        return np.clip(np.nan_to_num(at_each_time), 0, 1)
