"""The plain states of the old StructureFunction and HierarchyModel."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from fdtpipe.legacy.importing import stand_in
from fdtpipe.legacy.parts import State, diagram_state, lives_state, named_fields, system_state, tree_state


def structure_function(fields: dict[str, Any]) -> State:
    if "_logic" not in fields:  # Release 5616512.
        fields.pop("_structure", None)
        return _graph(fields.pop("_system"), fields.pop("_diagram"), None, [], fields.pop("_lives"))
    logic = vars(fields.pop("_logic"))
    groups = []
    if logic.get("causes") is not None:
        groups = vars(logic["causes"])["groups"]
        logic = vars(logic["_own"])
    return _graph(logic["system"], logic.get("diagram"), fields.pop("_composition", None), groups, logic["lives"])


def hierarchy_model(fields: dict[str, Any]) -> State:
    """The old model kept no parameters, so they are made anew from its declaration."""
    del fields["_system"]
    learner = vars(fields.pop("_learner"))
    inference = vars(learner["inference"])
    lessons = vars(fields.pop("_lessons"))
    model = fields.pop("_model")
    declared = vars(lessons["declared"])
    fields |= _declaration(declared["hierarchy"], declared["known"])
    fields |= {"kind": "coherent" if learner["grow"] is None else "fdt", "random_state": inference["seed"]}
    fields |= {"effort": 1.0, "alpha": 0.0, "beta": 1.0, "min_weight": 1.0, "max_depth": None, "ordered": False}
    fields |= {"monotonic_cst": None}
    if model is None:
        return {"fitted": False}
    system = vars(declared["hierarchy"])["system"]
    fields["classes_"] = np.arange(len(vars(system)["levels"]))
    names = ["sizes", "states", "memberships", "targets", "weights", "experts", "rules", "unordered"]
    rows = {
        "declared": _declared(system, declared["hierarchy"], declared["known"], [], []),
        "rows": named_fields(lessons["rows"], names),
        "about": lessons["about"],
        "sources": None,
    }
    return {"fitted": True, "rows": rows, "model": _fitted(model), "seed": inference["seed"], "effort": 1.0}


def _graph(system: Any, diagram: Any, composition: Any, groups: list[Any], lives: list[Any]) -> State:
    """As `graph_to_state` gives it."""
    if composition is None:
        top = len(vars(system)["components"])
        state = _declared(system, None, {top: diagram}, groups, lives)
    else:
        state = _declared(system, vars(composition)["hierarchy"], vars(composition)["tables"], groups, lives)
    return state | {"diagram": None if diagram is None else diagram_state(diagram)}


def _declared(system: Any, hierarchy: Any, tables: dict[int, Any], groups: list[Any], lives: list[Any]) -> State:
    """As `declared_to_state` gives it."""
    return {
        "system": system_state(system),
        "hierarchy": None if hierarchy is None else _hierarchy(hierarchy),
        "tables": {part: diagram_state(table) for part, table in tables.items()},
        "groups": [tuple(group) for group in groups],
        "lives": lives_state(lives),
    }


def _hierarchy(old: Any) -> State:
    subsystems = [named_fields(each, ["name", "states", "label"]) for each in vars(old)["subsystems"]]
    return {"subsystems": subsystems, "inputs": vars(old)["inputs"]}


def _fitted(old: Any) -> State:
    """As `fitted_to_state` gives it."""
    fields = vars(old)
    draws = None
    if fields["plausible"] is not None:
        draws = named_fields(fields["plausible"], ["fits"])
        draws["versions"] = named_fields(
            vars(fields["plausible"])["versions"], ["n", "sizes", "inputs", "parts", "cells"]
        )
    return {
        "tables": {part: diagram_state(table) for part, table in vars(fields["composition"])["tables"].items()},
        "trees": {part: tree_state(tree) for part, tree in fields["trees"].items()},
        "betas": {},
        "draws": draws,
    }


def _declaration(hierarchy: Any, known: dict[int, Any]) -> dict[str, Any]:
    """The parameters `states` and `subsystems`. A known table becomes a StructureFunction."""
    subsystem_class = stand_in("fdtpipe.structure.subsystems", "Subsystem")
    system = vars(vars(hierarchy)["system"])
    components = system["components"]
    outcome = SimpleNamespace(name=system["name"], states=system["levels"], label="")
    parts = [*components, *vars(hierarchy)["subsystems"], outcome]
    subsystems = []
    for part in range(len(components), len(parts)):
        own = vars(parts[part])
        inputs = [parts[k] for k in vars(hierarchy)["inputs"][part]]
        names = [vars(each)["name"] for each in inputs]
        table = None
        if part in known:
            local = SimpleNamespace(components=inputs, levels=own["states"], name=own["name"])
            table = _function(local, known[part])
        subsystems.append(subsystem_class(own["name"], own["states"], names, table=table, label=own["label"]))
    states = {vars(each)["name"]: vars(each)["states"] for each in components}
    return {"states": states, "subsystems": subsystems}


def _function(system: Any, diagram: Any) -> Any:
    """A StructureFunction, made as if from an old pickle of it."""
    function = object.__new__(stand_in("fdtpipe.structure.function", "StructureFunction"))
    function.__setstate__({"_system": system, "_diagram": diagram, "_lives": []})
    return function
