"""Whether an answer still means what it did: its stamp, against the table as the config has it now."""

import json
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from fdtpipe.errors import listed, quoted
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.sheets.header import Names
from fdtpipe.sheets.stamps import Stamp
from fdtpipe.system import Component

_NO_KEY = "No key keeps them; undoing the change does."


class Misfit(NamedTuple):
    """Why rows are set aside, and what would keep them."""

    table: str
    change: str
    advice: str


class Wording(NamedTuple):
    """A part as it was, and the state that each of those has become."""

    old: Component
    states: Sequence[int]


class StampFitter:
    def __init__(self, hierarchy: Hierarchy):
        self.hierarchy = hierarchy

    @cached_property
    def names(self) -> Names:
        """The parts, by their present and their former names."""
        parts = enumerate(self.hierarchy.parts)
        return Names((name, k) for k, part in parts for name in (part.name, *self.hierarchy.past_of(k).names))

    def fit(self, stamp: Stamp, names_its_table: bool) -> dict[int, Wording] | Misfit:
        """The wording of each part of the stamp, if its answers still hold.

        A row that names no table may pass over subsystems, so a flat study keeps its answers when it gains some.
        """
        table = self.names.find(stamp.outcome.name)
        if table is None or table not in self.hierarchy.tables:
            return self.no_such_table(stamp.outcome.name)
        numbers = [self.names.find(each.name) for each in stamp.inputs]
        asked = {k for k in numbers if k is not None}
        needed = self._needed(table, asked, names_its_table)
        gained = [k for k in needed if k not in asked and self.hierarchy.past_of(k).assumed is None]
        lost = [each.name for each, k in zip(stamp.inputs, numbers) if k not in needed]
        if gained or lost:
            return self.other_inputs(table, gained, lost)
        if len(asked) < len(numbers):
            return Misfit(stamp.outcome.name, "two of its inputs have become one", _NO_KEY)

        wordings = {}
        for old, k in zip([stamp.outcome, *stamp.inputs], [table, *numbers]):
            assert k is not None
            states = self._states(old, k)
            if states is None:
                return self._other_states(table, old, k)
            wordings[k] = Wording(old, states)
        return wordings

    def no_such_table(self, name: str) -> Misfit:
        advice = f"If it was renamed, set formerly = {_toml(name)} beside its new name."
        return Misfit(name, "the config has no such table now", advice)

    def other_inputs(self, table: int, gained: Sequence[int], lost: Sequence[str]) -> Misfit:
        parts = self.hierarchy.parts
        changes = []
        if gained:
            changes.append(f"now takes {listed(quoted(parts[k].name) for k in gained)}")
        if lost:
            changes.append(f"no longer takes {listed(map(quoted, lost))}")
        gone = [name for name in lost if self.names.find(name) is None]
        if not lost:
            new = parts[gained[0]]
            advice = (
                f"To keep them, say which state they assumed, such as assumed = {_toml(new.states[-1])} under "
                f"{quoted(new.name)}; or, if it was only renamed, give its old name there as `formerly`."
            )
        elif gained and gone:
            advice = f"If it was renamed, set formerly = {_toml(gone[0])} under {quoted(parts[gained[0]].name)}."
        else:
            advice = _NO_KEY
        return Misfit(parts[table].name, f"it {' and '.join(changes)}", advice)

    def _needed(self, table: int, asked: set[int], names_its_table: bool) -> list[int]:
        """The parts that an answer must speak of. Where it may, it gives a subsystem through that one's inputs."""
        hierarchy = self.hierarchy
        needed = set(hierarchy.inputs[table])
        if names_its_table:
            return sorted(needed)
        for k in reversed(hierarchy.tables):
            if k in needed and k not in asked and asked & hierarchy.under(k):
                needed.remove(k)
                needed.update(hierarchy.inputs[k])
        return sorted(needed)

    def _states(self, old: Component, k: int) -> list[int] | None:
        """The state that each old one has become, unless any was added or removed.

        A name may be both a former and a present one, so each way to read it is tried.
        """
        present = self.hierarchy.parts[k].states
        in_order = list(range(len(present)))
        if old.states == present:
            return in_order
        renamed = self.hierarchy.past_of(k).renamed
        names = Names((name, state) for state, name in enumerate(present))
        former = Names((name, present.index(new)) for name, new in renamed.items())
        as_present = [_found(name, names, former) for name in old.states]
        as_former = [_found(name, former, names) for name in old.states]
        if as_present == in_order:
            return as_present
        return next((states for states in (as_former, as_present) if set(states) == set(in_order)), None)

    def _other_states(self, table: int, old: Component, k: int) -> Misfit:
        part = self.hierarchy.parts[k]
        renamed = self.hierarchy.past_of(k).renamed
        whose = "its levels" if k == table else f"the states of its input {quoted(part.name)}"
        change = f"{whose} were {listed(old.states)}, and are now {listed(part.states)}"
        kept = [renamed.get(name, name) for name in old.states]
        gone = [name for name in kept if name not in part.states]
        new = [name for name in part.states if name not in kept]
        advice = _NO_KEY
        if len(gone) == len(new) > 0:
            pairs = ", ".join(f"{_toml(before)} = {_toml(after)}" for before, after in zip(gone, new))
            advice = f"If only the names changed, set renamed = {{{pairs}}} under {quoted(part.name)}."
        return Misfit(self.hierarchy.parts[table].name, change, advice)


def _found(name: str, first: Names, second: Names) -> int:
    """The state of this name, or -1."""
    for names in (first, second):
        state = names.find(name)
        if state is not None:
            return state
    return -1


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
