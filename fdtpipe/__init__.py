"""Reliability analysis from incomplete expert knowledge.

The names in `__all__` are the public API. Each loads on first use, so that the command starts at once
and a known system is analysed without importing scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fdtpipe.legacy import importing as _importing

if TYPE_CHECKING:
    from fdtpipe.analysis.common_causes import CommonCause
    from fdtpipe.analysis.lifetimes import Rates, Survivors, Weibull
    from fdtpipe.errors import InputError, TooLargeError
    from fdtpipe.models.estimators import CoherentClassifier, FuzzyDecisionTreeClassifier
    from fdtpipe.models.fuzzifier import Fuzzifier
    from fdtpipe.pipeline.hierarchy_model import HierarchyModel
    from fdtpipe.pipeline.runs import run
    from fdtpipe.report.curves import plot_errors, plot_over_time
    from fdtpipe.report.drawings import plot_importance, plot_tree
    from fdtpipe.structure.function import StructureFunction
    from fdtpipe.structure.subsystems import Subsystem

__version__ = "0.1.0"

__all__ = [
    "CoherentClassifier",
    "CommonCause",
    "Fuzzifier",
    "FuzzyDecisionTreeClassifier",
    "HierarchyModel",
    "InputError",
    "Rates",
    "StructureFunction",
    "Subsystem",
    "Survivors",
    "TooLargeError",
    "Weibull",
    "plot_errors",
    "plot_importance",
    "plot_over_time",
    "plot_tree",
    "run",
]

_MODULES = {
    "analysis.common_causes": ["CommonCause"],
    "analysis.lifetimes": ["Rates", "Survivors", "Weibull"],
    "errors": ["InputError", "TooLargeError"],
    "models.estimators": ["CoherentClassifier", "FuzzyDecisionTreeClassifier"],
    "models.fuzzifier": ["Fuzzifier"],
    "pipeline.hierarchy_model": ["HierarchyModel"],
    "pipeline.runs": ["run"],
    "report.curves": ["plot_errors", "plot_over_time"],
    "report.drawings": ["plot_importance", "plot_tree"],
    "structure.function": ["StructureFunction"],
    "structure.subsystems": ["Subsystem"],
}

# The classes of what the public functions return. Nobody needs to import them, but a pickle holds these names.
_RETURNED = {
    "FoundSubsystem": ("models.coherent.subsystems", "FoundSubsystem"),
    "Picture": ("report.picture", "Picture"),
    "Result": ("pipeline.runs", "Result"),
    "Violation": ("analysis.monotonicity", "Violation"),
}

_importing.serve_old_names()


def __getattr__(name: str) -> Any:
    if name in _RETURNED:
        module, own_name = _RETURNED[name]
        return getattr(import_module(f"fdtpipe.{module}"), own_name)
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"fdtpipe.{module}"), name)
    raise AttributeError(f"module 'fdtpipe' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
