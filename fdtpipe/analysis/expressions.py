"""The arithmetic of a fault tree's probabilities: numbers, the mission time, failure laws and random deviates."""

from collections.abc import Callable, Sequence
from functools import reduce
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from fdtpipe.analysis.periodic_test import periodic_test
from fdtpipe.errors import InputError

NUMBER = "number"
TIME = "time"


class Operation(NamedTuple):
    counts: Sequence[int]  # How many arguments it may have.
    value: Callable[..., Any]  # Of a deviate, its mean.
    draw: Callable[..., Any] | None = None  # From a generator and the arguments.
    sound: Callable[..., Any] | None = None  # Whether the arguments are in range.


def _chained(function: Callable[..., Any]) -> Operation:
    return Operation(range(1, 10**6), lambda *values: reduce(function, values))


def _switch(*values: Any) -> Any:
    """Pairs of a condition and its value, and then the default."""
    return (
        np.select([np.not_equal(each, 0) for each in values[:-1:2]], values[1::2], values[-1])
        if values[1:]
        else values[0]
    )


def _glm(on_demand: Any, failure: Any, repair: Any, time: Any) -> Any:
    decay = -(failure + repair) * time
    return on_demand * np.exp(decay) - failure / np.maximum(failure + repair, 1e-300) * np.expm1(decay)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Any:
    return -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))


def _of_logarithm(*values: Any) -> tuple[Any, Any]:
    """The mean and the deviation of the logarithm: as given, or from the mean, the error factor and its level."""
    if len(values) == 2:
        return values[0], values[1]
    deviation = np.log(values[1]) / NormalDist().inv_cdf(float(np.clip(values[2], 0.500001, 1 - 1e-12)))
    return np.log(values[0]) - deviation**2 / 2, deviation


def _bins(*values: Any) -> tuple[np.ndarray, np.ndarray]:
    """The edges and the shares, from the least value and then each bin's upper edge and weight."""
    return np.array([values[0], *values[1::2]], float), np.array(values[2::2], float) / np.sum(values[2::2])


def _mean_of_bins(*values: Any) -> Any:
    edges, shares = _bins(*values)
    return shares @ (edges[1:] + edges[:-1]) / 2


def _draw_from_bins(rng: np.random.Generator, *values: Any) -> Any:
    edges, shares = _bins(*values)
    return np.interp(rng.random(), np.append(0, np.cumsum(shares)), edges)


def _none_negative(*values: Any) -> bool:
    return all(np.all(np.greater_equal(each, 0)) for each in values)


def _all_positive(*values: Any) -> bool:
    return all(np.all(np.greater(each, 0)) for each in values)


_OF_ONE: dict[str, Any] = {name: getattr(np, name) for name in ("abs", "exp", "log", "log10", "sqrt", "ceil", "floor")}
_OF_ONE |= {name: getattr(np, name) for name in ("cos", "sin", "tan", "cosh", "sinh", "tanh")}
_OF_ONE |= {"acos": np.arccos, "asin": np.arcsin, "atan": np.arctan, "neg": np.negative, "not": np.logical_not}
_OF_TWO: dict[str, Any] = {"eq": np.equal, "df": np.not_equal, "lt": np.less, "gt": np.greater, "leq": np.less_equal}
_OF_TWO |= {"geq": np.greater_equal, "pow": np.power, "mod": lambda a, b: np.fmod(np.trunc(a), np.trunc(b))}
_OF_MANY: dict[str, Any] = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide}
_OF_MANY |= {"min": np.minimum, "max": np.maximum, "and": np.logical_and, "or": np.logical_or}
OPERATIONS = {
    **{name: Operation([1], function) for name, function in _OF_ONE.items()},
    **{name: Operation([2], function) for name, function in _OF_TWO.items()},
    **{name: _chained(function) for name, function in _OF_MANY.items()},
    "pi": Operation([0], lambda: np.pi),
    "mean": Operation(range(1, 10**6), lambda *values: sum(values) / len(values)),
    "ite": Operation([3], _switch),
    "switch": Operation(range(1, 10**6, 2), _switch),
    "exponential": Operation([2], lambda rate, time: -np.expm1(-rate * time), sound=_none_negative),
    "GLM": Operation([4], _glm, sound=_none_negative),
    "Weibull": Operation([4], _weibull, sound=lambda *v: _all_positive(*v[:2]) and _none_negative(*v)),
    "periodic-test": Operation([4, 5, 11], np.vectorize(periodic_test, [float]), sound=_none_negative),
    "uniform-deviate": Operation([2], lambda a, b: (a + b) / 2, lambda rng, a, b: a + (b - a) * rng.random(), np.less),
    "normal-deviate": Operation(
        [2], lambda mean, _: mean, lambda rng, mean, spread: mean + spread * rng.normal(), lambda _, s: s >= 0
    ),
    "lognormal-deviate": Operation(
        [2, 3],
        lambda *v: v[0] if len(v) == 3 else np.exp(v[0] + v[1] ** 2 / 2),
        lambda rng, *v: np.exp(np.dot(_of_logarithm(*v), [1, rng.normal()])),
        lambda *v: v[1] >= 0 if len(v) == 2 else v[0] > 0 and v[1] >= 1 and 0.5 < v[2] < 1,
    ),
    "gamma-deviate": Operation([2], np.multiply, lambda rng, k, scale: rng.gamma(abs(k)) * scale, _all_positive),
    "beta-deviate": Operation([2], lambda a, b: a / (a + b), lambda rng, a, b: rng.beta(abs(a), abs(b)), _all_positive),
    "histogram": Operation(
        range(3, 10**6, 2),
        _mean_of_bins,
        _draw_from_bins,
        lambda *v: _all_positive(np.diff(_bins(*v)[0])) and _none_negative(_bins(*v)[1]),
    ),
}


class Step(NamedTuple):
    operation: str
    arguments: tuple[int, ...] = ()  # Earlier steps.
    number: float = 0.0


class Program:
    """All the expressions of one model. A parameter is one step, so all its users share each of its draws."""

    def __init__(self, steps: Sequence[Any] = ()):
        self.steps = list[Step]()
        self.timed = list[bool]()
        self.random = list[bool]()
        self.values = list[float]()  # At the usual time, with each deviate at its mean.
        for operation, arguments, number in steps:
            self.add(operation, *arguments, number=number)

    def add(self, operation: str, *arguments: int, number: float = 0.0) -> int:
        """The `number` of the mission time is its usual value."""
        given = [self.values[k] for k in arguments]
        known = OPERATIONS.get(operation)
        if known and len(given) not in known.counts:
            raise InputError(f"<{operation}> cannot have {len(given)} arguments.")
        timed = any(self.timed[k] for k in arguments)
        shown = ", ".join(f"{value:g}" for value in given[:12])
        if known and known.draw and timed:
            raise InputError(f"<{operation}> cannot depend on the mission time.")
        with np.errstate(all="ignore"):
            if known and known.sound and not known.sound(*given):
                raise InputError(f"the arguments of <{operation}> are negative or out of range: {shown}.")
            value = float(known.value(*map(np.float64, given))) if known else number
        if not np.isfinite(value):
            raise InputError(f"<{operation}> of {shown} is no number.")
        self.steps.append(Step(operation, arguments, number))
        self.values.append(value)
        self.timed.append(timed or operation == TIME)
        self.random.append(bool(known and known.draw) or any(self.random[k] for k in arguments))
        return len(self.steps) - 1

    def evaluate(self, wanted: Sequence[int], time: Any, rng: np.random.Generator | None = None) -> list[Any]:
        """With `rng`, the deviates are drawn."""
        needed = set[int]()
        waiting = list(wanted)
        values = dict[int, Any]()
        while waiting:
            if (k := waiting.pop()) not in needed and (self.timed[k] or (rng and self.random[k])):
                needed.add(k)
                waiting += self.steps[k].arguments
        with np.errstate(all="ignore"):
            for k in sorted(needed):
                given = [values.get(i, np.float64(self.values[i])) for i in self.steps[k].arguments]
                if (known := OPERATIONS.get(self.steps[k].operation)) is None:
                    values[k] = time
                else:
                    values[k] = np.asarray(
                        known.draw(rng, *given) if rng and known.draw else known.value(*given), float
                    )
        return [values.get(k, self.values[k]) for k in wanted]


class Expression(NamedTuple):
    program: Program
    step: int

    @property
    def random(self) -> bool:
        return self.program.random[self.step]

    def probability(self, times: np.ndarray) -> np.ndarray:
        value = self.program.evaluate([self.step], times)[0]
        return np.clip(np.nan_to_num(np.broadcast_to(value, times.shape)), 0, 1)
