"""Reads a static fault tree in the Open-PSA Model Exchange Format."""

from collections.abc import Sequence
from pathlib import Path

from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.structure.gates import to_diagram
from fdtpipe.structure.nesting import unwind
from fdtpipe.structure.open_psa.files import included_files
from fdtpipe.structure.open_psa.formulas import Formulas
from fdtpipe.structure.open_psa.model import Model
from fdtpipe.structure.open_psa.values import MISSION_TIME, Values
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import Component, System

__all__ = ["MISSION_TIME", "STATES", "included_files", "read_open_psa"]
STATES = ("failed", "working")


def read_open_psa(paths: Sequence[Path], top: str | None = None) -> SystemGraph:
    """The system fails when the top gate occurs, and an event that occurs is state 0."""
    model = Model(paths)
    gates = model.named("gate")
    events = model.named("basic-event")
    formulas = Formulas(model, events)
    for name in gates:  # All of them, so that a cycle or an undefined event is found wherever it is.
        unwind(formulas.event(name))
    with located(listed(paths)):
        chosen = _top(model, gates, formulas.referred, top)
    if top is not None:
        formulas = Formulas(model, events)  # Anew, so that only what lies under the chosen gate counts as used.
        unwind(formulas.event(chosen))
    used = set(formulas.referred)
    values = Values(model)
    groups = [group for group in model.groups if used.intersection(group.members)]
    used.update(*(group.members for group in groups))
    wanted = events if top is None else [name for name in events if name in used]
    lives = values.lives(wanted, used)
    if unused := [name for name in events if name not in used]:
        notice(f"These basic events are not under the top gate, and play no part: {listed(unused)}.")
    if list(lives) != events:
        formulas = Formulas(model, list(lives))
    root = unwind(formulas.event(chosen))
    with located(listed(paths)):
        components = (Component(model.events.shortest(name), STATES, model.events[name].label) for name in lives)
        system = System(tuple(components), STATES, model.events.shortest(chosen))
        diagram = to_diagram(formulas.gates, root, system.sizes)
    common_causes = [values.group(group, system) for group in groups]
    with located(listed(paths)):
        return SystemGraph.of_one_table(system, diagram, common_causes, list(lives.values()))


def _top(model: Model, gates: list[str], referred: set[str], top: str | None) -> str:
    """The gate that the user named, or else the only one to which no other refers."""
    if top is not None:
        found = model.events.find(top, "")
        if found not in gates:
            raise InputError(f"there is no gate {quoted(top)}.{suggestion(top, gates)}")
        return str(found)
    tops = [name for name in gates if name not in referred]
    if not tops:
        raise InputError("the model has no gates.")
    if len(tops) > 1:
        raise InputError(f'the model has several top gates: {listed(tops)}. Choose one with top = "...".')
    return tops[0]
