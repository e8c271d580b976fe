"""A system's diagnosis, in the user's names: by a diagram, by elimination or by sampling."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.diagnosis.by_diagram import DiagramPosterior
from fdtpipe.analysis.diagnosis.by_elimination import EliminationPosterior
from fdtpipe.analysis.diagnosis.by_sampling import SampledPosterior
from fdtpipe.analysis.diagnosis.posterior import Known, Posterior
from fdtpipe.analysis.diagnosis.seen_states import seen_diagram
from fdtpipe.errors import InputError, TooLargeError, quoted
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import System, has_state

EXPLANATIONS = 5


def diagnose(graph: SystemGraph, p: np.ndarray, level: int | str, given: Mapping[str, int | str]) -> pd.DataFrame:
    """The frame of `StructureFunction.diagnose`. p[input, state] is for the inputs of the causes."""
    system = graph.system
    outcome = system.outcome.state(level)
    known = _known(system, given)
    posterior = _posterior(graph, p, outcome, known)
    marginals = posterior.marginals(known)
    if marginals is None:
        raise InputError(_impossible(system, outcome, known if posterior.marginals({}) is not None else {}))

    components, states = np.nonzero(has_state(system.sizes))
    names = [system.names[i] for i in components]
    frame = pd.DataFrame({"component": names, "state": states, "probability": marginals[components, states]})
    if (errors := posterior.standard_errors(known)) is not None:
        frame["standard_error"] = errors[components, states]
    frame.attrs["explanations"] = [
        {"states": _shortfalls(graph.causes, vector), "probability": probability}
        for vector, probability in posterior.explanations(known, EXPLANATIONS)
    ]
    check = posterior.check_next(known, marginals)
    frame.attrs["check_next"] = None if check is None else system.names[check]
    return frame


def switches(causes: Causes) -> list[int]:
    """The components that only stand for a group of several events. They are always on, so they explain nothing."""
    return [number for number, event in enumerate(causes.events, len(causes.given.sizes)) if not event.members]


def _known(system: System, given: Mapping[str, int | str]) -> Known:
    if not isinstance(given, Mapping):
        raise InputError(f"given must be a dict of states by the components' names, not {quoted(given)}.")
    return {system.index(name): system.components[system.index(name)].state(state) for name, state in given.items()}


def _posterior(graph: SystemGraph, p: np.ndarray, level: int, known: Known) -> Posterior:
    if graph.own_diagram is not None:
        with suppress(TooLargeError):
            return DiagramPosterior(seen_diagram(graph.own_diagram, graph.causes), p, level)
    if graph.elimination is not None:
        return EliminationPosterior(graph.causes, graph.circuit, graph.elimination, p, level)
    return SampledPosterior(graph.causes, graph.circuit, p, level, known, np.random.default_rng(0))


def _impossible(system: System, level: int, known: Known) -> str:
    message = f"this cannot happen: with these probabilities, {system.name} is never {quoted(system.levels[level])}"
    if not known:
        return f"{message}."
    vector = [known.get(i, 0) for i in range(len(system.sizes))]
    return f"{message} while {system.describe(vector, known)}."


def _shortfalls(causes: Causes, vector: list[int]) -> dict[str, str]:
    """The states that are not their component's best. A component with no order has no best."""
    left_out = switches(causes)
    return {
        component.name: component.states[state]
        for i, (component, state) in enumerate(zip(causes.system.components, vector))
        if i not in left_out and (state < len(component.states) - 1 or not component.ordered)
    }
