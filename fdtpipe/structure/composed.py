"""The structure function of a hierarchy, which answers what it can even where no diagram fits."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fdtpipe.analysis import importance
from fdtpipe.analysis.availability import utilities
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, TooLargeError
from fdtpipe.notices import notice
from fdtpipe.structure.composed_figures import ComposedFigures
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.function import StructureFunction
from fdtpipe.system import Probabilities, System

NO_DIAGRAM = "this needs a decision diagram of the whole system, and none fits."


def composed_logic(system: System, diagram: Diagram | None) -> SystemLogic:
    return _Unbuilt(system) if diagram is None else SystemLogic(system, diagram)


def diagram_of(logic: SystemLogic) -> Diagram | None:
    return None if isinstance(logic, _Unbuilt) else logic.diagram


def composed_function(logic: SystemLogic, composition: Composition) -> StructureFunction:
    return (_WithoutDiagram if isinstance(logic, _Unbuilt) else _WithDiagram)(logic, composition)


def function_of(composition: Composition) -> StructureFunction:
    return composed_function(composed_logic(composition.hierarchy.system, composition.diagram), composition)


def importance_without_diagram(
    figures: ComposedFigures, structural: bool, families: Sequence[str] | None, measures: Sequence[str] | None
) -> tuple[pd.DataFrame, list[importance.Skipped]]:
    """Birnbaum importance, if it is asked for, and the measures that there is no way to get."""
    own = ("availability", "structural" if structural else "birnbaum")
    asked = importance.choose(families, measures)
    if structural and measures is not None and ("availability", "birnbaum") in asked:
        raise InputError("the measure 'birnbaum' needs the components' probabilities.")
    skipped = [importance.Skipped(*each, NO_DIAGRAM) for each in asked if each != own]
    table = figures.birnbaum_table(own[1])
    return table if own in asked else table[:0], skipped


class _Unbuilt(SystemLogic):
    """Whatever asks for its diagram gets a clear error."""

    def __init__(self, system: System):
        self.system = system
        self.lives = ()
        self.n_levels = len(system.levels)
        self._cuts = {}

    @property
    def diagram(self) -> Diagram:  # type: ignore[override]
        raise TooLargeError(NO_DIAGRAM)


class _WithDiagram(StructureFunction):
    def __init__(self, logic: SystemLogic, composition: Composition):
        super().__init__(logic)
        self._composition = composition

    def subsystems(self, p: Probabilities | None = None, utility: Sequence[float] | None = None) -> pd.DataFrame:
        return self._told(self._figures(p, utility).subsystems_table(diagram_of(self._logic)))

    def _figures(self, p: Probabilities | None, utility: Sequence[float] | None = None) -> ComposedFigures:
        return ComposedFigures(self._composition, self._or_equal(p), utilities(utility, len(self.levels)))

    def _told(self, table: pd.DataFrame) -> pd.DataFrame:
        if "standard_error" in table:
            notice("The system is too large for exact figures. These are estimates from a sample: see standard_error.")
        return table


class _WithoutDiagram(_WithDiagram):
    def __repr__(self) -> str:
        return f"<StructureFunction: {len(self.states)} components, {len(self.levels)} levels, no diagram>"

    def __call__(self, vector: Sequence[int | str] | Mapping[str, int | str]) -> int:
        return int(self._composition.evaluate(np.array([self._logic.system.vector(vector)]))[0])

    def is_monotone(self) -> bool:
        return not self._composition.not_monotone or super().is_monotone()

    def availability(self, p: Probabilities | None = None) -> pd.DataFrame:
        self._needed(p)
        return self._told(self._figures(p).availability_table())

    def ranking(self, p: Probabilities | None = None, utility: Sequence[float] | None = None) -> pd.DataFrame:
        return self._told(self._figures(p, utility).ranking_table())

    def importance(
        self,
        p: Probabilities | None = None,
        families: Sequence[str] | None = None,
        measures: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        table, skipped = importance_without_diagram(self._figures(p), p is None, families, measures)
        importance.tell_skipped(skipped)
        return self._told(table)
