"""StructureFunction: the level of a system for every vector of its components' states."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.analysis import availability, derivatives, importance, over_time, repair, vectors
from fdtpipe.analysis.common_causes import CommonCause, group_of
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.monotonicity import Violation, find_violation
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.vector_set import VectorSet
from fdtpipe.errors import InputError, located
from fdtpipe.notices import notice
from fdtpipe.sheets.table import Reading
from fdtpipe.structure import export, open_psa, pla
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.dexi import read_dexi
from fdtpipe.structure.formula import parse
from fdtpipe.structure.gates import to_diagram
from fdtpipe.structure.network import Network, flow_diagram
from fdtpipe.structure.subsystems import Subsystem, declare_all
from fdtpipe.structure.table import check_values, checked_array, read_table
from fdtpipe.system import Probabilities, States, System, equal_probabilities, level_names

File = str | PathLike[str]
LISTED = 10_000


class StructureFunction:
    """A multi-state structure function, held as a decision diagram. Make one with a `from_` method.

    `p` is one list of state probabilities per component, in order or by name. A fault tree brings its own.
    """

    def __init__(self, logic: SystemLogic):
        self._logic = logic

    @classmethod
    def from_table(
        cls, table: Any, states: Mapping[str, States] | None = None, levels: States | None = None
    ) -> "StructureFunction":
        """From an array with one axis per component; these are x1, x2, ... unless `states` names them."""
        values = checked_array(table)
        system = System.of(values.shape if states is None else states, 2)
        if system.sizes.tolist() != list(values.shape):
            raise InputError(f"the table has shape {values.shape}, but the states are {system.sizes.tolist()}.")
        builder = Builder(system.sizes)
        return cls._with_levels(system, builder.diagram(builder.table(values)), levels)

    @classmethod
    def from_table_file(
        cls,
        path: File,
        states: Mapping[str, States],
        levels: States,
        *,
        outcome: str = "phi",
        sheet: str | int | None = None,
    ) -> "StructureFunction":
        """From a CSV, TSV, Parquet or .xlsx file with one row for every state vector."""
        system = replace(System.of(states, levels), name=outcome)
        return cls.from_table(read_table(Path(path), system, Reading(sheet)), states, levels)

    @classmethod
    def from_formula(
        cls, formula: str, states: Mapping[str, States], levels: States | None = None
    ) -> "StructureFunction":
        """From a formula such as "min(a, max(b, c))", with each component's states as a count or by name."""
        system = System.of(states, 2)
        with located("the formula"):
            return cls._with_levels(system, to_diagram(*parse(formula, system.names), system.sizes), levels)

    @classmethod
    def from_pla(cls, path: File, output: int | str = 0, dont_care: int | None = None) -> "StructureFunction":
        """From one output of a PLA file, by its number or name. Where the file leaves it open, it is `dont_care`."""
        return cls(SystemLogic(*pla.read_pla(Path(path), output, dont_care)))

    @classmethod
    def from_open_psa(cls, path: File | Sequence[File], top: str | None = None) -> "StructureFunction":
        """From a fault tree in one Open-PSA file or several. An event that occurs is state 0."""
        paths = [path] if isinstance(path, str | PathLike) else path
        return cls(open_psa.read_open_psa([Path(each) for each in paths], top).with_causes())

    @classmethod
    def from_network(
        cls,
        edges: Mapping[str, Sequence[Hashable]],
        source: Any = "s",
        sink: Any = "t",
        states: Mapping[str, States] | States = 2,
        levels: States | None = None,
        *,
        directed: bool = False,
        nodes: Mapping[str, Hashable] | None = None,
        links: Sequence[Sequence[Hashable]] = (),
        capacities: Mapping[str, Sequence[int]] | None = None,
        demands: Sequence[int] | None = None,
    ) -> "StructureFunction":
        """The greatest flow from the source to the sink, where `edges` maps each component to its two ends.

        A component's capacity is its state's number, unless `capacities` has one for each state. `nodes` puts
        components at nodes, and `links` are edges that never fail. `demands` are the least flows for the levels from 1.
        """
        names = [*edges, *(nodes or {})]
        system = System.of(states if isinstance(states, Mapping) else dict.fromkeys(names, states), 2)
        network = Network(edges, source, sink, directed, nodes or {}, links, capacities or {}, demands)
        with located("the network"):
            diagram = flow_diagram(network, system)
            return cls._with_levels(system, diagram, len(demands) + 1 if levels is None and demands else levels)

    @classmethod
    def from_subsystems(cls, states: Mapping[str, States], subsystems: Sequence[Subsystem]) -> "StructureFunction":
        """From subsystems that each have a formula or a table. The last is the whole system."""
        return _composed(declare_all(states, subsystems).composition())

    @classmethod
    def from_dexi(cls, path: File, top: str | None = None) -> "StructureFunction":
        """From a DEXi model: the attribute named `top`, by default the first root."""
        return _composed(read_dexi(Path(path), top))

    @classmethod
    def _with_levels(cls, system: System, diagram: Diagram, levels: States | None) -> "StructureFunction":
        check_values(system, diagram, limits.LEVELS if levels is None else len(level_names(levels)), "levels")
        names = level_names(max(2, int(diagram.values.max()) + 1) if levels is None else levels)
        return cls(SystemLogic(replace(system, levels=names), diagram))

    def with_common_causes(self, causes: Sequence[CommonCause]) -> "StructureFunction":
        """The same system, where these groups can fail together. Their events are further components.

        `p` and `lives` stay those of the system's own components, each with all of its failures.
        """
        return StructureFunction(self._logic.with_causes([group_of(each, self._logic.own.system) for each in causes]))

    @property
    def states(self) -> dict[str, tuple[str, ...]]:
        """The components in order, each with its states, worst first."""
        return {component.name: component.states for component in self._logic.system.components}

    @property
    def levels(self) -> tuple[str, ...]:
        return self._logic.system.levels

    def __repr__(self) -> str:
        sizes = len(self._logic.system.sizes), len(self.levels), len(self._logic.diagram.nodes)
        return "<StructureFunction: {} components, {} levels, {} nodes>".format(*sizes)

    def __call__(self, vector: Sequence[int | str] | Mapping[str, int | str]) -> int:
        """The level of one vector of states, given by name or by number."""
        return int(self._logic.diagram.evaluate(self._logic.system.vector(vector)[None])[0])

    def to_table(self) -> np.ndarray:
        """The level of every vector, with one axis per component."""
        return self._logic.diagram.table()

    def to_dot(self) -> str:
        """The diagram, for Graphviz."""
        return export.to_dot(self._logic.system, self._logic.diagram)

    def to_open_psa(self, p: Probabilities | None = None) -> str:
        """A binary function as a fault tree."""
        monotone = self.is_monotone() and not self._logic.system.unordered
        return export.to_open_psa(self._logic.system, self._logic.diagram, monotone, self._optional(p))

    def is_monotone(self) -> bool:
        """Whether a better component never gives a worse level."""
        return self._logic.violation is None if self._logic.system.unordered else self._logic.monotone

    def monotonicity_violation(self) -> Violation | None:
        """An example of a better component that gives a worse level, if there is one."""
        return find_violation(self._logic)

    def availability(self, p: Probabilities | None = None) -> pd.DataFrame:
        """For each `level` j: Pr{phi = j}, Pr{phi >= j} and Pr{phi < j}."""
        return availability.availability_table(self._logic.quantify(self._needed(p)).level)

    def utility(self, p: Probabilities | None = None, utility: Sequence[float] | None = None) -> float:
        """The expected worth of the level. Levels are worth 0 to 1, evenly, unless `utility` says otherwise."""
        return float(self.availability(p)["probability"] @ availability.utilities(utility, len(self.levels)))

    def importance(
        self,
        p: Probabilities | None = None,
        families: Sequence[str] | None = None,
        measures: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Every measure, or those named; without probabilities, the structural ones.

        On a big system, a costly measure that is not named in `measures` is skipped with a warning.
        """
        asked = self._optional(p), families, measures
        result, skipped = importance.importance_table(self._logic, *asked)
        importance.tell_skipped([s for s in skipped if measures is not None or s.reason != importance.NOT_MONOTONE])
        return result

    def ranking(self, p: Probabilities | None = None, utility: Sequence[float] | None = None) -> pd.DataFrame:
        """The components by `score`: the utility gained by holding one in its best state.

        Without probabilities, every state is taken as equally likely.
        """
        quantified = self._logic.quantify(self._optional(p))
        return importance.ranking_table(quantified, availability.utilities(utility, len(self.levels)))

    def subsystems(self, p: Probabilities | None = None, utility: Sequence[float] | None = None) -> pd.DataFrame:
        """Each `subsystem`'s `probability` of each `state`, and its `potential`: the utility gained by holding it in
        its best state. Without probabilities, the components' states are taken as equally likely.
        """
        raise InputError("this function was not made from subsystems.")

    def derivative(
        self,
        component: str,
        state: int | str,
        to_state: int | str,
        kind: str = "II",
        level: int | None = None,
        to_level: int | None = None,
    ) -> "StructureFunction":
        """A function of the other components that is 1 where the change has the effect that `kind` asks for.

        The kinds are "direct" (with `level` and `to_level`), "I" and "III" (with `level`), and "II".
        A change to a better state gives the inverse derivative.
        """
        i = self._logic.system.index(component)
        components = self._logic.system.components
        if len(components) == 1:
            raise InputError("a derivative is a function of the other components, and there are none.")
        states = components[i].state(state), components[i].state(to_state)
        given = [self._logic.system.outcome.state(j) for j in (level, to_level) if j is not None]
        marked = derivatives.derivative(self._logic.diagram, i, *states, derivatives.by_name(kind, given))
        return StructureFunction(SystemLogic(System(components[:i] + components[i + 1 :], ("0", "1")), marked))

    def boundary_states(
        self,
        component: str,
        state: int | str,
        to_state: int | str,
        kind: str = "II",
        level: int | None = None,
        to_level: int | None = None,
        *,
        p: Probabilities | None = None,
        limit: int = LISTED,
    ) -> pd.DataFrame:
        """The other components' states that the derivative marks, most probable first."""
        marked = self.derivative(component, state, to_state, kind, level, to_level)
        weight = np.delete(self._or_equal(p), self._logic.system.index(component), axis=0)
        found = VectorSet.where(marked._logic.diagram)
        return _listing(marked._logic.system, found.heaviest(weight, limit), found.count)

    def minimal_cut_vectors(self, level: int = 1, p: Probabilities | None = None, limit: int = LISTED) -> pd.DataFrame:
        """Up to `limit` of them, by falling Pr{x <= c}. `attrs["count"]` is how many there are."""
        found = self._logic.cuts(self._level(level))
        return _listing(self._logic.system, vectors.likeliest_cuts(found, self._or_equal(p), limit), found.count)

    def minimal_path_vectors(self, level: int = 1, p: Probabilities | None = None, limit: int = LISTED) -> pd.DataFrame:
        """Up to `limit` of them, by falling Pr{x >= c}. `attrs["count"]` is how many there are."""
        found = vectors.mirrored_path_vectors(self._logic.diagram, self._level(level))
        return _listing(self._logic.system, vectors.likeliest_paths(found, self._or_equal(p), limit), found.count)

    def count_minimal_cut_vectors(self, level: int = 1) -> int:
        return self._logic.cuts(self._level(level)).count

    def count_minimal_path_vectors(self, level: int = 1) -> int:
        return vectors.mirrored_path_vectors(self._logic.diagram, self._level(level)).count

    def availability_over_time(self, lives: Any, times: Sequence[float]) -> pd.DataFrame:
        """Availability at each `time`, and `reliability` for a monotone system without repair.

        `lives` has a Rates, a Weibull, a Survivors or fixed probabilities for each component.
        The time `inf` gives the steady state.
        """
        return over_time.availability_over_time(self._logic, self._checked(lives), times)

    def birnbaum_over_time(self, lives: Any, times: Sequence[float]) -> pd.DataFrame:
        return over_time.birnbaum_over_time(self._logic, self._checked(lives), times)

    def mttf(self, lives: Any, level: int = 1) -> float:
        """The mean time until the system first falls below the level. With repair, it needs constant rates."""
        return float(over_time.mean_time_to_failure(self._logic, self._checked(lives), [self._level(level)])[0])

    def failure_frequency(self, lives: Any, time: float = np.inf) -> pd.DataFrame:
        """For each `level` from 1, the `frequency` of falling below it, the `mean_up_time` and the `mean_down_time`.

        It needs constant rates. At a finite `time`, there is only the frequency.
        """
        checked = self._checked(lives)
        table = repair.frequency_table(self._logic, checked, over_time.probabilities_at(checked, time)[0])
        return table if np.isinf(time) else table[["level", "frequency"]]

    def _checked(self, lives: Any) -> list[Life]:
        own = self._logic.own
        causes = self._logic.causes
        if lives is None and not (own.lives and all(own.lives)):
            raise InputError("this needs the components' lives.")
        checked = over_time.checked_lives(own.system, own.lives if lives is None else lives)
        return causes.lives(checked) if causes else checked

    def _level(self, level: int) -> int:
        if level not in range(1, len(self.levels)):
            raise InputError(f"the level must be from 1 to {len(self.levels) - 1}, not {level!r}.")
        return int(level)

    def _optional(self, p: Probabilities | None) -> np.ndarray | None:
        own = self._logic.own
        if p is not None and not self._logic.causes:
            return own.system.probabilities(p)
        if p is None and not (own.lives and all(own.lives)):
            return None
        return over_time.probabilities_at(self._checked(p), open_psa.MISSION_TIME)[0]

    def _needed(self, p: Probabilities | None) -> np.ndarray:
        if (matrix := self._optional(p)) is None:
            raise InputError("this needs the components' probabilities.")
        return matrix

    def _or_equal(self, p: Probabilities | None) -> np.ndarray:
        return equal_probabilities(self._logic.system.sizes) if (matrix := self._optional(p)) is None else matrix


def logic_of(phi: StructureFunction) -> SystemLogic:
    """The inner object, for the package's own code. It is no part of the public API."""
    return phi._logic


def _composed(composition: Composition) -> StructureFunction:
    from fdtpipe.structure.composed import function_of  # It extends this class.

    return function_of(composition)


def _listing(system: System, rows: np.ndarray, count: int) -> pd.DataFrame:
    if len(rows) < count:
        notice(f"Only the {len(rows):,} most probable vectors are listed. Raise `limit` for more.")
    frame = system.frame(rows.astype(np.int64))
    frame.attrs["count"] = count
    return frame
