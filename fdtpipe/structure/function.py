"""StructureFunction: the level of a system for every vector of its components' states."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.analysis import derivatives, importance, over_time, repair, vectors
from fdtpipe.analysis.availability import utilities
from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.common_causes import CommonCause, group_of
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.monotonicity import Violation, find_violation
from fdtpipe.analysis.shared_lives import divided_lives
from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.vector_set import VectorSet
from fdtpipe.errors import InputError, listed, located
from fdtpipe.notices import notice
from fdtpipe.pickling import State, Versioned
from fdtpipe.sheets.table import Reading
from fdtpipe.structure import export, open_psa, pla
from fdtpipe.structure.bif.nodes import network_of
from fdtpipe.structure.bif.orders import doubts_about, put_in_order
from fdtpipe.structure.bif.reading import read_bif
from fdtpipe.structure.bif.writing import to_text
from fdtpipe.structure.dexi import read_dexi
from fdtpipe.structure.diagnosis import diagnose
from fdtpipe.structure.evaluation import Evaluation, evaluate, evaluate_subsystems
from fdtpipe.structure.formula import parse
from fdtpipe.structure.gates import to_diagram
from fdtpipe.structure.network import Network, flow_diagram
from fdtpipe.structure.pickled import graph_from_state, graph_to_state
from fdtpipe.structure.subsystems import Declared, Subsystem, declare
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.structure.table import check_values, checked_array, read_table
from fdtpipe.system import Component, Probabilities, States, System, level_names, state_names

File = str | PathLike[str]
LISTED = 10_000


class StructureFunction(Versioned):
    """A multi-state structure function. Make one with a `from_` method, or get one from a fitted model.

    State 0 and level 0 are the worst. The function is held as a decision diagram. If it is made of subsystems and
    no diagram fits, it still gives the level of a vector, `availability`, `utility`, `ranking`, `subsystems`,
    `diagnose` and Birnbaum `importance`. The other methods then raise TooLargeError.

    If a table gives chances, no vector has one sure level. Those figures are still given, with every `importance`
    that keeps its meaning, and so are `availability_over_time`, `birnbaum_over_time` and `to_bif`. The other methods
    then raise InputError.

    Parameters
    ----------
    graph : SystemGraph
        The inner form, which the `from_` methods make. It is no part of the public API.

    Examples
    --------
    >>> from fdtpipe import StructureFunction
    >>> phi = StructureFunction.from_formula("min(a, max(b, c))", states={"a": 2, "b": 2, "c": 2})
    >>> p = [[0.1, 0.9], [0.2, 0.8], [0.3, 0.7]]
    >>> phi.availability(p)
       level  probability  at_least  below
    0      0        0.154     1.000  0.000
    1      1        0.846     0.846  0.154
    >>> phi.ranking(p)["component"].tolist()
    ['a', 'b', 'c']
    """

    __module__ = "fdtpipe"
    _inner_attributes = ("_graph",)

    def __init__(self, graph: SystemGraph):
        self._graph = graph

    def _to_state(self) -> State:
        return graph_to_state(self._graph)

    def _from_state(self, state: State) -> None:
        self._graph = graph_from_state(state)

    @classmethod
    def from_table(
        cls, table: Any, states: Mapping[str, States] | None = None, levels: States | None = None
    ) -> "StructureFunction":
        """Make one from an array of levels.

        Parameters
        ----------
        table : array of int
            The level of every vector, with one axis per component.
        states : dict, optional
            For each component's name, how many states it has, or their names. By default they are x1, x2, ...
        levels : int or list of str, optional
            How many levels there are, or their names from the worst to the best. By default, as many as are reached.

        Returns
        -------
        StructureFunction
            The function that the array lists.
        """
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
        """Make one from a file that gives every state vector its level.

        Parameters
        ----------
        path : str or Path
            A CSV, TSV or Parquet file, or a workbook.
        states : dict
            For each component's name, how many states it has, or their names from the worst to the best.
        levels : int or list of str
            How many levels there are, or their names from the worst to the best.
        outcome : str, default "phi"
            The title of the level's column.
        sheet : str or int, optional
            The workbook's sheet, by name or by its number from 1.

        Returns
        -------
        StructureFunction
            The function that the file lists.
        """
        system = replace(System.of(states, levels), name=outcome)
        return cls.from_table(read_table(Path(path), system, Reading(sheet)), states, levels)

    @classmethod
    def from_formula(
        cls, formula: str, states: Mapping[str, States], levels: States | None = None
    ) -> "StructureFunction":
        """Make one from a formula of the components' states.

        Parameters
        ----------
        formula : str
            Such as "min(a, max(b, c))". It may have whole numbers, arithmetic, comparisons, `and`, `or`, `not`,
            `min` or `series`, `max` or `parallel`, `at_least(k, ...)` and `a if c else b`.
        states : dict
            For each component's name, how many states it has, or their names from the worst to the best.
        levels : int or list of str, optional
            How many levels there are, or their names from the worst to the best. By default, as many as are reached.

        Returns
        -------
        StructureFunction
            The function that the formula gives.
        """
        system = System.of(states, 2)
        with located("the formula"):
            diagram = to_diagram(*parse(formula, system.names), system.sizes)
            return cls._with_levels(system, diagram, levels)

    @classmethod
    def from_pla(cls, path: File, output: int | str = 0, dont_care: int | None = None) -> "StructureFunction":
        """Make one from a PLA file.

        Parameters
        ----------
        path : str or Path
            The file.
        output : int or str, default 0
            The output to take, by its number or name.
        dont_care : {0, 1}, optional
            The level where the file leaves the output open. Without it, such a file is refused.

        Returns
        -------
        StructureFunction
            A binary function of the file's inputs.
        """
        return cls(SystemGraph.of_one_table(*pla.read_pla(Path(path), output, dont_care)))

    @classmethod
    def from_open_psa(cls, path: File | Sequence[File], top: str | None = None) -> "StructureFunction":
        """Make one from a fault tree in Open-PSA. An event that occurs is state 0.

        It brings its own common causes, its own lives, and its own probabilities for 8760 hours.

        Parameters
        ----------
        path : str, Path or list of them
            The model's file or files.
        top : str, optional
            The gate to analyse, if there are several top gates.

        Returns
        -------
        StructureFunction
            A binary function of the basic events, whose level 0 is the top event.
        """
        paths = [path] if isinstance(path, str | PathLike) else path
        return cls(open_psa.read_open_psa([Path(each) for each in paths], top))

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
        """Make one whose level is the greatest flow through a network.

        Parameters
        ----------
        edges : dict
            For each component's name, its two ends.
        source, sink : node or list of nodes, default "s" and "t"
            Where the flow comes from, and where it goes.
        states : int, list of str or dict, default 2
            The states of all components, or of each by name.
        levels : int or list of str, optional
            How many levels there are, or their names from the worst to the best. By default, as many as are reached.
        directed : bool, default False
            Whether flow only goes from an edge's first end to its second.
        nodes : dict, optional
            For further components, the node at which each sits.
        links : list of pairs, optional
            Edges that never fail, and carry any flow.
        capacities : dict, optional
            For a component, the capacity of each state. By default it is the state's number.
        demands : list of int, optional
            The least flow for each level from 1. Without them, the level is the flow.

        Returns
        -------
        StructureFunction
            A function of the edges' and the nodes' components.
        """
        names = [*edges, *(nodes or {})]
        system = System.of(states if isinstance(states, Mapping) else dict.fromkeys(names, states), 2)
        network = Network(edges, source, sink, directed, nodes or {}, links, capacities or {}, demands)
        if levels is None and demands:
            levels = len(demands) + 1
        with located("the network"):
            return cls._with_levels(system, flow_diagram(network, system), levels)

    @classmethod
    def from_subsystems(cls, states: Mapping[str, States], subsystems: Sequence[Subsystem]) -> "StructureFunction":
        """Make one from subsystems that are all known.

        Parameters
        ----------
        states : dict
            For each component's name, how many states it has, or their names from the worst to the best.
        subsystems : list of Subsystem
            Each with a formula or a table. The last is the whole system.

        Returns
        -------
        StructureFunction
            The function of the whole system, which knows its subsystems.
        """
        return cls(declare_all(components_of(states), subsystems).graph())

    @classmethod
    def from_dexi(cls, path: File, top: str | None = None) -> "StructureFunction":
        """Make one from a DEXi model, whose aggregate attributes become subsystems.

        Parameters
        ----------
        path : str or Path
            The .dxi file.
        top : str, optional
            The attribute to analyse. By default it is the first root.

        Returns
        -------
        StructureFunction
            A function of the basic attributes, which knows its subsystems.
        """
        return cls(SystemGraph.of(read_dexi(Path(path), top)))

    @classmethod
    def from_bif(
        cls,
        path: File,
        top: str | None = None,
        states: Mapping[str, Sequence[str]] | None = None,
        levels: Sequence[str] | None = None,
    ) -> "StructureFunction":
        """Make one from a Bayesian network in BIF. Its roots are the components, and bring their probabilities.

        A file does not say which state is the worst. The roots and the outcome keep the file's order unless they are
        given another, with a warning if their words or the tables speak against it. Once the outcome's order is known,
        the nodes between take theirs from the way in which they move it.

        Parameters
        ----------
        path : str or Path
            The .bif file.
        top : str, optional
            The outcome's node, if several have no child. Nodes that do not bear on it are left out.
        states : dict, optional
            For any node's name, the names of its states from the worst to the best.
        levels : list of str, optional
            The names of the outcome's states, from the worst to the best.

        Returns
        -------
        StructureFunction
            A function of the roots, whose subsystems are the other nodes.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from fdtpipe import StructureFunction
        >>> text = '''
        ... variable leak { type discrete [2] {no, yes}; }
        ... variable fire { type discrete [2] {no, yes}; }
        ... probability (leak) { table 0.9, 0.1; }
        ... probability (fire | leak) { (no) 0.99, 0.01; (yes) 0.7, 0.3; }
        ... '''
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "fire.bif")
        ...     _ = path.write_text(text, "utf-8")
        ...     phi = StructureFunction.from_bif(path, states={"leak": ["yes", "no"]}, levels=["yes", "no"])
        >>> phi.availability()["probability"].round(3).tolist()
        [0.039, 0.961]
        """
        network = read_bif(Path(path), top)
        if not isinstance(states, Mapping | None):
            raise InputError("states must be a dict, with the names of a node's states by the node's name.")
        orders = {name: state_names(names) for name, names in (states or {}).items()}
        if levels is not None:
            orders[network.top] = level_names(levels)
        network = put_in_order(network, orders)
        if opposed := doubts_about(network, stated=orders, confirmed=orders).opposed:
            notice(
                f"In {Path(path).name}, the worst state of {listed(opposed, 6)} does not seem to come first. "
                "Give the order in `states` or `levels`.",
                serious=True,
            )
        return cls(network.graph())

    @classmethod
    def _with_levels(cls, system: System, diagram: Diagram, levels: States | None) -> "StructureFunction":
        check_values(system, diagram, limits.LEVELS if levels is None else len(level_names(levels)), "levels")
        if levels is None:
            levels = max(2, int(diagram.values.max()) + 1)
        return cls(SystemGraph.of_one_table(replace(system, levels=level_names(levels)), diagram))

    def with_common_causes(self, causes: Sequence[CommonCause]) -> "StructureFunction":
        """Give the same system, where groups of components can fail together.

        Parameters
        ----------
        causes : list of CommonCause
            The groups, which are added to any that it has.

        Returns
        -------
        StructureFunction
            The groups' events are further components. `p` and `lives` stay those of the system's own components,
            each with all of its failures.
        """
        groups = [group_of(cause, self._graph.own_system) for cause in causes]
        return StructureFunction(self._graph.with_groups([*self._graph.causes.groups, *groups]))

    @property
    def states(self) -> dict[str, tuple[str, ...]]:
        """The components in order.

        Returns
        -------
        dict
            For each name, the names of its states from the worst to the best.
        """
        return {component.name: component.states for component in self._graph.system.components}

    @property
    def levels(self) -> tuple[str, ...]:
        """The system's levels.

        Returns
        -------
        tuple of str
            Their names, from the worst to the best.
        """
        return self._graph.system.levels

    def __repr__(self) -> str:
        diagram = self._graph.diagram
        size = "no diagram" if diagram is None else f"{len(diagram.nodes)} nodes"
        return f"<StructureFunction: {len(self.states)} components, {len(self.levels)} levels, {size}>"

    def __call__(self, vector: Sequence[int | str] | Mapping[str, int | str]) -> int:
        """Give the level of one vector.

        Parameters
        ----------
        vector : list or dict
            For each component, in order or by name, its state by number or by name.

        Returns
        -------
        int
            The number of the level.
        """
        states = self._graph.system.vector(vector)
        return int(self._graph.levels(states[None])[0])

    def to_table(self) -> np.ndarray:
        """List the function.

        Returns
        -------
        ndarray
            The level of every vector, with one axis per component.
        """
        return self._logic.diagram.table()

    def to_dot(self) -> str:
        """Draw the decision diagram.

        Returns
        -------
        str
            Text for Graphviz.
        """
        return export.to_dot(self._logic.system, self._logic.diagram)

    def to_open_psa(self, p: Probabilities | None = None) -> str:
        """Write a binary function as a fault tree.

        Parameters
        ----------
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.

        Returns
        -------
        str
            XML in the Open-PSA format.
        """
        distribution = self._distribution(p)
        given = None if distribution.structural else distribution.p
        return export.to_open_psa(self._logic.system, self._logic.diagram, self._logic.monotone, given)

    def to_bif(self, p: Probabilities | None = None) -> str:
        """Write the system as a Bayesian network, which `from_bif` and other programs read.

        Names that BIF cannot hold are changed, and comments keep the originals. Each table is listed in full, so one
        with more than 100,000 situations raises TooLargeError.

        Parameters
        ----------
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.
            Without them, every state is taken as equally likely, and a comment says so.

        Returns
        -------
        str
            Text in the Bayesian Interchange Format.

        Examples
        --------
        >>> from fdtpipe import StructureFunction
        >>> phi = StructureFunction.from_formula("min(a, b)", states={"a": 2, "b": 2})
        >>> print(phi.to_bif([[0.1, 0.9], [0.2, 0.8]]))
        // Written by fdtpipe...
        probability ( phi | a, b ) {
          (0, 0) 1.0, 0.0;
          (0, 1) 1.0, 0.0;
          (1, 0) 1.0, 0.0;
          (1, 1) 0.0, 1.0;
        }
        """
        return to_text(network_of(self._graph, self._distribution(p)))

    def is_monotone(self) -> bool:
        """Tell whether a better component never gives a worse level.

        Returns
        -------
        bool
            Components with no order do not count. With chances, it is whether no table has a better input that
            makes a worse state likelier.
        """
        if self._graph.hierarchy.by_chance:
            return not self._graph.composition.not_monotone
        if self._graph.diagram is None and not self._graph.composition.not_monotone:
            return True
        return self._logic.monotone_where_ordered

    def monotonicity_violation(self) -> Violation | None:
        """Find a case in which a better component gives a worse level.

        Returns
        -------
        Violation or None
            It has the `component`, the `worse` and the `better` vector, and their `worse_level` and `better_level`.
        """
        return find_violation(self._logic)

    def availability(self, p: Probabilities | None = None) -> pd.DataFrame:
        """Give the chance of each level.

        Parameters
        ----------
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.

        Returns
        -------
        DataFrame
            For each `level` j: `probability`, Pr{phi = j}; `at_least`, Pr{phi >= j}; and `below`, Pr{phi < j}.
        """
        evaluation = self._evaluated(p)
        if evaluation.distribution.structural:
            raise InputError("this needs the components' probabilities.")
        return _told_if_sampled(evaluation.availability_table())

    def utility(self, p: Probabilities | None = None, utility: Sequence[float] | None = None) -> float:
        """Give the expected worth of the level.

        Parameters
        ----------
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.
        utility : list of float, optional
            The worth of each level. By default the levels are worth 0 to 1, evenly.

        Returns
        -------
        float
            The sum over the levels of their worth times their probability.
        """
        return float(self.availability(p)["probability"] @ utilities(utility, len(self.levels)))

    def importance(
        self,
        p: Probabilities | None = None,
        families: Sequence[str] | None = None,
        measures: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Give the importance measures of every step of every component.

        Parameters
        ----------
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.
            Without them, there are only the structural measures.
        families : list of {"availability", "level", "transition"}, optional
            By default, all.
        measures : list of str, optional
            Only these, whatever they cost. By default all, but on a big system a costly one is skipped with a warning.

        Returns
        -------
        DataFrame
            `family`, `measure`, `component`, `state`, `level`, `to_level` and `value`.

        Examples
        --------
        >>> from fdtpipe import StructureFunction
        >>> phi = StructureFunction.from_formula("min(a, max(b, c))", states={"a": 2, "b": 2, "c": 2})
        >>> p = [[0.1, 0.9], [0.2, 0.8], [0.3, 0.7]]
        >>> phi.importance(p, families=["availability"], measures=["birnbaum"])["value"].round(2).tolist()
        [0.94, 0.27, 0.18]
        """
        table, skipped = self._evaluated(p).importance(families, measures)
        if measures is None:
            skipped = [each for each in skipped if each.reason != importance.NOT_MONOTONE]
        importance.tell_skipped(skipped)
        return _told_if_sampled(table)

    def ranking(self, p: Probabilities | None = None, utility: Sequence[float] | None = None) -> pd.DataFrame:
        """Rank the components by the utility that is gained by holding one in its best state.

        Parameters
        ----------
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.
            Without them, every state is taken as equally likely.
        utility : list of float, optional
            The worth of each level. By default the levels are worth 0 to 1, evenly.

        Returns
        -------
        DataFrame
            `rank`, `component`, `label` and `score`, the first rank first.
        """
        evaluation = self._evaluated(p)
        return _told_if_sampled(evaluation.ranking_table(utilities(utility, len(self.levels))))

    def subsystems(self, p: Probabilities | None = None, utility: Sequence[float] | None = None) -> pd.DataFrame:
        """Give the figures of each subsystem, for a function that is made of subsystems.

        Parameters
        ----------
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.
            Without them, every state is taken as equally likely.
        utility : list of float, optional
            The worth of each level. By default the levels are worth 0 to 1, evenly.

        Returns
        -------
        DataFrame
            Each `subsystem`'s `probability` of each `state`, and its `potential`: the utility that is gained by
            holding it in its best state.
        """
        if self._graph.hierarchy.is_one_table:
            raise InputError("this function was not made from subsystems.")
        figures = evaluate_subsystems(self._evaluated(p))
        return _told_if_sampled(figures.table(utilities(utility, len(self.levels))))

    def diagnose(
        self, p: Probabilities | None, level: int | str, given: Mapping[str, int | str] | None = None
    ) -> pd.DataFrame:
        """Give the chance of each component's states, now that the outcome is known.

        The events of common causes count as components. A member's state, as given and as reported, is the one that
        the system sees, after those events.

        Parameters
        ----------
        p : list, dict or None
            For each component, in order or by name, the probability of each state. None takes those of a model's file.
        level : int or str
            The level that the outcome had: just that one, and not that or worse.
        given : dict, optional
            The states that are known, by the components' names. Each is a number or a name.

        Returns
        -------
        DataFrame
            `component`, `state` and `probability`. If the system is too large for exact figures, all are estimates,
            and there is a `standard_error`.

            `attrs["explanations"]` lists the five most probable whole vectors. Each is a dict of its `probability`
            and its `states`, by name, which leave out the components that are at their best.

            `attrs["check_next"]` names the component whose state would tell most about the others: of the 20 with
            the greatest entropy, the one with the greatest sum of mutual information with each other component.
            It is None if nothing is left in doubt.

        Raises
        ------
        InputError
            If the evidence cannot happen. It is a TooLargeError if the evidence must be sampled, and is too rare.

        Examples
        --------
        >>> from fdtpipe import StructureFunction
        >>> states = dict.fromkeys("abc", ["down", "up"])
        >>> phi = StructureFunction.from_formula("min(a, max(b, c))", states)
        >>> found = phi.diagnose([[0.1, 0.9], [0.2, 0.8], [0.3, 0.7]], level=0, given={"c": "down"})
        >>> found.query("state == 0").round(3)
          component  state  probability
        0         a      0        0.357
        2         b      0        0.714
        4         c      0        1.000
        >>> found.attrs["explanations"][0]["states"]
        {'b': 'down', 'c': 'down'}
        >>> found.attrs["check_next"]
        'a'
        """
        distribution = self._distribution(p)
        if distribution.structural:
            raise InputError("this needs the components' probabilities.")
        return _told_if_sampled(diagnose(self._graph, distribution.p, level, {} if given is None else given))

    def derivative(
        self,
        component: str,
        state: int | str,
        to_state: int | str,
        kind: str = "II",
        level: int | None = None,
        to_level: int | None = None,
    ) -> "StructureFunction":
        """Give a logical derivative, which marks where a change of one component has a certain effect.

        Parameters
        ----------
        component : str
            The component that changes.
        state, to_state : int or str
            Its state before and after. A change to a better state gives the inverse derivative.
        kind : {"direct", "I", "II", "III"}, default "II"
            The effect to mark. "direct": the level goes from `level` to `to_level`. "I": it falls from `level`.
            "II": it falls at all. "III": it falls from `level` or better to below it.
        level, to_level : int, optional
            As the kind needs them.

        Returns
        -------
        StructureFunction
            A function of the other components, which is 1 where the change has that effect.
        """
        system = self._graph.system
        i = system.index(component)
        others = system.components[:i] + system.components[i + 1 :]
        if not others:
            raise InputError("a derivative is a function of the other components, and there are none.")
        before = system.components[i].state(state)
        after = system.components[i].state(to_state)
        levels = [system.outcome.state(j) for j in (level, to_level) if j is not None]
        marked = derivatives.derivative(self._logic.diagram, i, before, after, derivatives.by_name(kind, levels))
        return StructureFunction(SystemGraph.of_one_table(System(others, ("0", "1")), marked))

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
        """List the other components' states that a derivative marks.

        Parameters
        ----------
        component : str
            The component that changes.
        state, to_state : int or str
            Its state before and after. A change to a better state gives the inverse derivative.
        kind : {"direct", "I", "II", "III"}, default "II"
            The effect to mark. "direct": the level goes from `level` to `to_level`. "I": it falls from `level`.
            "II": it falls at all. "III": it falls from `level` or better to below it.
        level, to_level : int, optional
            As the kind needs them.
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.
            Without them, every state is taken as equally likely.
        limit : int, default 10000
            The most vectors to list. A warning tells if there are more.

        Returns
        -------
        DataFrame
            A vector in each row, the most probable first. `attrs["count"]` is how many there are.
        """
        marked = self.derivative(component, state, to_state, kind, level, to_level)._logic
        of_others = np.delete(self._distribution(p).p, self._graph.system.index(component), axis=0)
        found = VectorSet.where(marked.diagram)
        return _listing(marked.system, found.heaviest(of_others, limit), found.count)

    def minimal_cut_vectors(self, level: int = 1, p: Probabilities | None = None, limit: int = LISTED) -> pd.DataFrame:
        """List the vectors below a level that reach it if any one component is raised by one state.

        Parameters
        ----------
        level : int, default 1
            The level that the system is to reach.
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.
            Without them, every state is taken as equally likely.
        limit : int, default 10000
            The most vectors to list. A warning tells if there are more.

        Returns
        -------
        DataFrame
            A vector c in each row, by falling Pr{x <= c}. `attrs["count"]` is how many there are.

        Examples
        --------
        >>> from fdtpipe import StructureFunction
        >>> phi = StructureFunction.from_formula("min(a, max(b, c))", states={"a": 2, "b": 2, "c": 2})
        >>> phi.minimal_cut_vectors(1, [[0.1, 0.9], [0.2, 0.8], [0.3, 0.7]])
           a  b  c
        0  0  1  1
        1  1  0  0
        """
        found = self._logic.cuts(self._level(level))
        likeliest = vectors.likeliest_cuts(found, self._distribution(p).p, limit)
        return _listing(self._graph.system, likeliest, found.count)

    def minimal_path_vectors(self, level: int = 1, p: Probabilities | None = None, limit: int = LISTED) -> pd.DataFrame:
        """List the vectors that reach a level, but fall below it if any one component is lowered by one state.

        Parameters
        ----------
        level : int, default 1
            The level that the system is to reach.
        p : list or dict, optional
            For each component, in order or by name, the probability of each state. A model's file brings its own.
            Without them, every state is taken as equally likely.
        limit : int, default 10000
            The most vectors to list. A warning tells if there are more.

        Returns
        -------
        DataFrame
            A vector c in each row, by falling Pr{x >= c}. `attrs["count"]` is how many there are.
        """
        found = vectors.mirrored_path_vectors(self._logic.diagram, self._level(level))
        likeliest = vectors.likeliest_paths(found, self._distribution(p).p, limit)
        return _listing(self._graph.system, likeliest, found.count)

    def count_minimal_cut_vectors(self, level: int = 1) -> int:
        """Count the minimal cut vectors exactly, without listing them.

        Parameters
        ----------
        level : int, default 1
            The level that the system is to reach.

        Returns
        -------
        int
            How many there are.
        """
        return self._logic.cuts(self._level(level)).count

    def count_minimal_path_vectors(self, level: int = 1) -> int:
        """Count the minimal path vectors exactly, without listing them.

        Parameters
        ----------
        level : int, default 1
            The level that the system is to reach.

        Returns
        -------
        int
            How many there are.
        """
        return vectors.mirrored_path_vectors(self._logic.diagram, self._level(level)).count

    def availability_over_time(self, lives: Any, times: Sequence[float]) -> pd.DataFrame:
        """Give the chance of each level as time passes. Every component starts in its best state.

        Parameters
        ----------
        lives : list, dict or None
            For each component, in order or by name, a Rates, a Weibull, a Survivors or fixed probabilities.
            None takes those of a model's file.
        times : list of float
            The time `inf` gives the steady state.

        Returns
        -------
        DataFrame
            The columns of `availability` for each `time`, and `reliability` for a monotone system without repair.
        """
        if self._graph.hierarchy.by_chance:
            return over_time.by_time([each.availability_table() for each in self._moments(lives, times)], times)
        return over_time.availability_over_time(self._logic, self._lives(lives), times)

    def birnbaum_over_time(self, lives: Any, times: Sequence[float]) -> pd.DataFrame:
        """Give Birnbaum importance as time passes.

        Parameters
        ----------
        lives : list, dict or None
            For each component, in order or by name, a Rates, a Weibull, a Survivors or fixed probabilities.
            None takes those of a model's file.
        times : list of float
            The time `inf` gives the steady state.

        Returns
        -------
        DataFrame
            `time`, `component`, `state`, `level` and `value`.
        """
        if self._graph.hierarchy.by_chance:
            tables = [each.importance(["availability"], ["birnbaum"])[0] for each in self._moments(lives, times)]
            return over_time.birnbaum_by_time(tables, times)
        return over_time.birnbaum_over_time(self._logic, self._lives(lives), times)

    def mttf(self, lives: Any, level: int = 1) -> float:
        """Give the mean time until the system first falls below a level. With repair, it needs constant rates.

        Parameters
        ----------
        lives : list, dict or None
            For each component, in order or by name, a Rates, a Weibull, a Survivors or fixed probabilities.
            None takes those of a model's file.
        level : int, default 1
            The level that the system is to reach.

        Returns
        -------
        float
            It is infinite if the system may never fall.

        Examples
        --------
        >>> from fdtpipe import Rates, StructureFunction
        >>> phi = StructureFunction.from_formula("min(a, max(b, c))", states={"a": 2, "b": 2, "c": 2})
        >>> round(phi.mttf([Rates(0.01), Rates(0.01), Rates(0.01)]), 3)
        66.667
        """
        means = over_time.mean_time_to_failure(self._logic, self._lives(lives), [self._level(level)])
        return float(means[0])

    def failure_frequency(self, lives: Any, time: float = np.inf) -> pd.DataFrame:
        """Give how often the system falls below each level. It needs constant rates.

        Parameters
        ----------
        lives : list, dict or None
            For each component, in order or by name, a Rates, a Weibull, a Survivors or fixed probabilities.
            None takes those of a model's file.
        time : float, default inf
            When. By default, in the steady state.

        Returns
        -------
        DataFrame
            For each `level` from 1, the `frequency`. In the steady state, also `mean_up_time` and `mean_down_time`.
        """
        checked = self._lives(lives)
        p = over_time.probabilities_at(checked, time)[0]
        table = repair.frequency_table(self._logic, checked, p)
        return table if np.isinf(time) else table[["level", "frequency"]]

    @property
    def _logic(self) -> SystemLogic:
        return self._graph.logic

    def _lives(self, lives: Any) -> list[Life]:
        return _divided(self._graph.causes, self._graph.lives, lives)

    def _distribution(self, p: Probabilities | None) -> Distribution:
        return distribution_of(self._graph.causes, self._graph.lives, p)

    def _evaluated(self, p: Probabilities | None) -> Evaluation:
        return evaluate(self._graph, self._distribution(p))

    def _moments(self, lives: Any, times: Sequence[float]) -> list[Evaluation]:
        p = over_time.probabilities_at(self._lives(lives), times)
        return [evaluate(self._graph, Distribution(self._graph.causes, each)) for each in p]

    def _level(self, level: int) -> int:
        if level not in range(1, len(self.levels)):
            raise InputError(f"the level must be from 1 to {len(self.levels) - 1}, not {level!r}.")
        return int(level)


def graph_of(phi: StructureFunction) -> SystemGraph:
    """The inner object, for the package's own code. It is no part of the public API."""
    return phi._graph


def declare_all(components: Sequence[Component], subsystems: Sequence[Subsystem]) -> Declared:
    """From the subsystems as a user of the Python API gives them. The last is the whole system."""
    if not subsystems or not all(isinstance(each, Subsystem) for each in subsystems):
        raise InputError("subsystems must be a list of Subsystem, with the whole system last.")
    unwrapped = [
        replace(each, table=graph_of(each.table)) if isinstance(each.table, StructureFunction) else each
        for each in subsystems
    ]
    return declare(components, unwrapped)


def components_of(states: Mapping[str, States]) -> tuple[Component, ...]:
    """There may be none, if the subsystems' models bring them all."""
    return System.of(states, 2).components if len(states) else ()


def distribution_of(causes: Causes, brought: Sequence[Life | None], p: Probabilities | None) -> Distribution:
    """From a user's probabilities, or else from the lives that a fault tree has `brought`, or else equal."""
    if p is None and not (brought and all(brought)):
        return Distribution.equal(causes)
    if p is not None and not causes.groups:
        return Distribution(causes, causes.own.probabilities(p))
    lives = _divided(causes, brought, p)
    return Distribution(causes, over_time.probabilities_at(lives, open_psa.MISSION_TIME)[0])


def _divided(causes: Causes, brought: Sequence[Life | None], lives: Any) -> list[Life]:
    """The lives of the components and of the events, from a user's or else from a fault tree's own."""
    if lives is None and not (brought and all(brought)):
        raise InputError("this needs the components' lives.")
    given = over_time.checked_lives(causes.own, brought if lives is None else lives)
    return divided_lives(causes, given)


def _told_if_sampled(table: pd.DataFrame) -> pd.DataFrame:
    if "standard_error" in table:
        notice("The system is too large for exact figures. These are estimates from a sample: see standard_error.")
    return table


def _listing(system: System, rows: np.ndarray, count: int) -> pd.DataFrame:
    if len(rows) < count:
        notice(f"Only the {len(rows):,} most probable vectors are listed. Raise `limit` for more.")
    frame = system.frame(rows.astype(np.int64))
    frame.attrs["count"] = count
    return frame
