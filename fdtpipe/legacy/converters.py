"""For each public class, the function that turns an old pickle's fields into version 1 of its plain state.

A converter pops the fields that it turns into the state, and any caches. The rest stay attributes of the object.
"""

from collections.abc import Callable
from typing import Any

from fdtpipe.legacy import estimators, functions
from fdtpipe.legacy.parts import State


def _already_plain(fields: dict[str, Any]) -> State:
    return {}


CONVERTERS: dict[str, Callable[[dict[str, Any]], State]] = {
    "CoherentClassifier": estimators.coherent_classifier,
    "CommonCause": _already_plain,
    "FoundSubsystem": _already_plain,
    "Fuzzifier": estimators.fuzzifier,
    "FuzzyDecisionTreeClassifier": estimators.tree_classifier,
    "HierarchyModel": functions.hierarchy_model,
    "Picture": _already_plain,
    "Rates": _already_plain,
    "Result": _already_plain,
    "StructureFunction": functions.structure_function,
    "Subsystem": _already_plain,
    "Survivors": _already_plain,
    "Weibull": _already_plain,
}
