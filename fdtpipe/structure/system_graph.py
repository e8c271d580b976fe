"""SystemGraph: any system as a graph of tables. It is what a StructureFunction holds, and what is evaluated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.analysis.common_causes import Group
from fdtpipe.analysis.expressions import Expression, Program
from fdtpipe.analysis.lifetimes import Fixed, Life, Rates, life_of
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, TooLargeError
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.structure.composition import NOT_SURE, Composition
from fdtpipe.system import System

NO_DIAGRAM = "this needs a decision diagram of the whole system, and none fits."
FULL_BUDGETS = (3_000_000, 500_000, 500_000)  # Nodes, for the most promising order and for the next ones.


@dataclass(frozen=True, eq=False)
class SystemGraph:
    """The tables of the subsystems and of the outcome, behind those of the common causes."""

    composition: Composition
    own_diagram: Diagram | None  # Of the composition alone. None if none fits, or none was sought.
    causes: Causes
    lives: Sequence[Life | None] = ()  # For each own component, if a fault tree brings any.

    @classmethod
    def of(
        cls,
        composition: Composition,
        groups: Sequence[Group] = (),
        lives: Sequence[Life | None] = (),
        budgets: Sequence[int] | None = None,
    ) -> "SystemGraph":
        """With a diagram if one fits the `budgets`, which by default are the full ones."""
        diagram = composition.diagram_within(FULL_BUDGETS if budgets is None else budgets)
        return cls(composition, diagram, Causes(composition.hierarchy.system, groups), lives)

    @classmethod
    def of_one_table(
        cls, system: System, diagram: Diagram, groups: Sequence[Group] = (), lives: Sequence[Life | None] = ()
    ) -> "SystemGraph":
        return cls.of(Composition.of_one_table(system, diagram), groups, lives)

    @classmethod
    def behind(cls, causes: Causes, composition: Composition) -> "SystemGraph":
        """To be evaluated once, so no diagram is sought."""
        return cls(composition, composition.diagram_within(()), causes)

    def with_groups(self, groups: Sequence[Group]) -> "SystemGraph":
        """With these common causes in place of its own."""
        if groups == self.causes.groups and not self.causes.dependences:
            return self
        return replace(self, causes=Causes(self.own_system, groups))

    @cached_property
    def without_dependence(self) -> "SystemGraph":
        """The function alone, of the same components. A circumstance is idle in it, so any order will do for that."""
        if not self.causes.dependences:
            return self
        idle = tuple(replace(each, ordered=True) for each in self.causes.circumstances)
        return replace(self, causes=replace(self.causes, circumstances=idle, dependences=()))

    @property
    def has_luck(self) -> bool:
        """Whether one component's step may or may not change the level, with all the others as they are."""
        return bool(self.hierarchy.by_chance or self.causes.dependences)

    @property
    def hierarchy(self) -> Hierarchy:
        return self.composition.hierarchy

    @property
    def own_system(self) -> System:
        return self.hierarchy.system

    @property
    def system(self) -> System:
        """With the events of the common causes as further components."""
        return self.causes.system

    @cached_property
    def diagram(self) -> Diagram | None:
        """The whole function of the causes' inputs."""
        if self.own_diagram is None:
            return None
        try:
            return self.causes.before_diagram(self.own_diagram)
        except TooLargeError:
            if self.hierarchy.is_one_table:  # As a circuit, that table would be no smaller.
                raise
            return None

    @cached_property
    def logic(self) -> SystemLogic:
        """For whatever only a diagram can tell."""
        if self.diagram is None:
            raise InputError(NOT_SURE) if self.hierarchy.by_chance else TooLargeError(NO_DIAGRAM)
        return SystemLogic(self.causes.inputs, self.diagram)

    @cached_property
    def circuit(self) -> Circuit:
        return self.causes.before_circuit(self.composition.circuit)

    @cached_property
    def elimination(self) -> Elimination | None:
        return Elimination.plan(self.circuit)

    def levels(self, vectors: np.ndarray) -> np.ndarray:
        """From the states of the causes' inputs."""
        if self.hierarchy.by_chance:
            raise InputError(NOT_SURE)
        return self.composition.evaluate(self.causes.acting(vectors))

    def to_dict(self) -> dict[str, Any]:
        """The first fault tree's program is `expressions`, and those of any others are `more_expressions`."""
        expressions = [life.expression for life in self.lives if life and life.expression]
        programs = list(dict.fromkeys(expression.program for expression in expressions))
        stored: dict[str, Any] = {
            "system": self.own_system.to_dict(),
            "lives": [_life_to_dict(life, programs) for life in self.lives],
            "diagram": self.own_diagram and self.own_diagram.to_dict(),
        }
        steps = [[list(step) for step in program.steps] for program in programs]
        if steps:
            stored["expressions"] = steps[0]
        if steps[1:]:
            stored["more_expressions"] = steps[1:]
        if steps or self.causes.groups:
            stored["groups"] = [list(group) for group in self.causes.groups]
        if not self.hierarchy.is_one_plain_table:
            stored["hierarchy"] = self.composition.to_dict()
        return stored

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "SystemGraph":
        system = System.from_dict(stored["system"])
        diagram = stored["diagram"] and Diagram.from_dict(stored["diagram"], system.sizes)
        if "hierarchy" in stored:
            composition = Composition.from_dict(stored["hierarchy"], system)
        else:
            composition = Composition.of_one_table(system, diagram)
        programs = [Program(steps) for steps in [stored.get("expressions", ()), *stored.get("more_expressions", ())]]
        lives = [_life_from_dict(life, programs) for life in stored["lives"]]
        groups = [Group(*group) for group in stored.get("groups", ())]
        return cls(composition, diagram, Causes(system, groups), lives)


def _life_to_dict(life: Life | None, programs: list[Program]) -> dict[str, Any] | None:
    """A fault tree's lives come from expressions, and a Bayesian network's are fixed."""
    if life is None:
        return None
    if life.expression is None:
        return {"probabilities": life.limit().tolist()} if isinstance(life, Fixed) else None
    stored = {"expression": life.expression.step}
    if number := programs.index(life.expression.program):
        stored["program"] = number
    return stored


def _life_from_dict(stored: dict[str, Any] | None, programs: list[Program]) -> Life | None:
    if stored is None:
        return None
    if "expression" in stored:
        return life_of(Expression(programs[stored.get("program", 0)], stored["expression"]))
    return Rates(matrix=stored["rates"]) if "rates" in stored else Fixed(stored["probabilities"])
