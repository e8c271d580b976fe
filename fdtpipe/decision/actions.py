"""Actions, which sets of them can be carried out together, and the probabilities that then hold."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdtpipe.analysis.common_causes import Group
from fdtpipe.analysis.lifetimes import Fixed, Life
from fdtpipe.analysis.mission import Mission
from fdtpipe.analysis.over_time import probabilities_at
from fdtpipe.analysis.shared_lives import divided_lives
from fdtpipe.analysis.vague import Vague
from fdtpipe.notices import collecting

Chosen = frozenset[int]  # Actions, by their places.
NOTHING: Chosen = frozenset()


@dataclass(frozen=True, eq=False)
class Setting:
    """New lives for one component or its variants, by their places among a mission's given lives; or a new group."""

    lives: Mapping[int, Life] = field(default_factory=dict)
    vague: Mapping[int, Vague] = field(default_factory=dict)
    group: Group | None = None


Changes = Mapping[str, Setting]  # By the name of the component or the common cause.


class Action(NamedTuple):
    name: str
    cost: float | None  # None for a scenario.
    changes: Changes
    excludes: Chosen = NOTHING  # Each of those excludes this one too.


class Cluster(NamedTuple):
    """Actions that bear on the same inputs. Those of two clusters never do."""

    actions: Chosen
    inputs: list[int]


@dataclass(frozen=True, eq=False)
class Catalogue:
    mission: Mission
    actions: Sequence[Action]
    together: Mapping[Chosen, Changes]  # What these actions give where they all change the same thing.
    budget: float | None

    @cached_property
    def for_sale(self) -> list[int]:
        return [k for k, action in enumerate(self.actions) if action.cost is not None and self.affords(action.cost)]

    def affords(self, costs: np.ndarray | float) -> np.ndarray:
        """Sums of decimal costs are off by a rounding."""
        return np.asarray(costs) <= (np.inf if self.budget is None else self.budget * (1 + 1e-12))

    def cost(self, chosen: Chosen) -> float:
        return float(f"{sum(self.actions[k].cost or 0 for k in sorted(chosen)):.12g}")

    def names(self, chosen: Chosen) -> list[str]:
        return [self.actions[k].name for k in sorted(chosen)]

    def allows(self, chosen: Chosen) -> bool:
        """Whether they can be carried out together, within the budget."""
        if not self.affords(self.cost(chosen)) or any(self.actions[k].excludes & chosen for k in chosen):
            return False
        return self._settings(chosen) is not None

    def _settings(self, chosen: Chosen) -> list[Setting] | None:
        """None if several change the same thing, and the config does not say what they give together."""
        changers = defaultdict[str, set[int]](set)
        for k in chosen:
            for target in self.actions[k].changes:
                changers[target].add(k)
        settings = []
        for target, actions in changers.items():
            changes = (
                self.together.get(frozenset(actions), {}) if len(actions) > 1 else self.actions[min(actions)].changes
            )
            if target not in changes:
                return None
            settings.append(changes[target])
        return settings

    @cached_property
    def clusters(self) -> list[Cluster]:
        found = list[Cluster]()
        for k, action in enumerate(self.actions):
            joined = Cluster(frozenset([k]), self._inputs_of(action.changes))
            for other in [each for each in found if not set(each.inputs).isdisjoint(joined.inputs)]:
                found.remove(other)
                joined = Cluster(joined.actions | other.actions, sorted({*joined.inputs, *other.inputs}))
            found.append(joined)
        return found

    def _inputs_of(self, targets: Iterable[str]) -> list[int]:
        """A common cause takes its share from all its members, so to change one changes them all."""
        causes = self.mission.causes
        components = {causes.given.index(name) for name in targets if name in causes.given.names}
        groups = [each for each in causes.groups if each.name in targets or not components.isdisjoint(each.members)]
        components.update(member for group in groups for member in group.members)
        events = [k for k, event in enumerate(causes.events, len(causes.given.sizes)) if event.group in groups]
        return sorted([*events, *(variant for i in components for variant in causes.variants(i))])

    def as_estimated(self) -> "Prospects":
        return Prospects(self, self.mission.given_lives, self.mission.p, {}, self._rows)

    def drawn(self, of_mission: np.random.Generator, of_actions: np.random.Generator) -> "Prospects":
        """With one draw of every probability that is in doubt."""
        if not self.is_in_doubt:
            return self.as_estimated()
        lives = self.mission.drawn_lives(of_mission)
        drawn = {vague: Fixed(vague.draw(of_actions).tolist()) for vague in self._vague}
        return Prospects(self, lives, self.mission.p_of(lives), drawn, {})

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._vague or self.mission.in_doubt)

    @cached_property
    def _vague(self) -> list[Vague]:
        all_changes = [*(action.changes for action in self.actions), *self.together.values()]
        return [vague for changes in all_changes for setting in changes.values() for vague in setting.vague.values()]

    @cached_property
    def _rows(self) -> dict[Chosen, np.ndarray]:
        return {}

    def rows(self, cluster: Cluster, chosen: Chosen, given: Sequence[Life], drawn: Mapping[Vague, Life]) -> np.ndarray:
        """p[input, state] of the cluster's inputs, once these of its actions are carried out."""
        causes = self.mission.causes
        lives = list(given)
        groups = {group.name: group for group in causes.groups}
        for setting in self._settings(chosen) or ():
            for k, life in setting.lives.items():
                lives[k] = drawn.get(setting.vague[k], life) if k in setting.vague else life
            if setting.group:
                groups[setting.group.name] = setting.group
        first_event = len(causes.given.sizes)
        if any(first_event <= k < len(causes.system.sizes) for k in cluster.inputs):
            with collecting():  # The run has told of a cause that had to be weakened.
                divided = divided_lives(replace(causes, groups=list(groups.values())), lives)
                own = probabilities_at([divided[k] for k in cluster.inputs], self.mission.moment)[0]
        else:
            places = [k if k < first_event else k - len(causes.events) for k in cluster.inputs]
            own = probabilities_at([lives[k] for k in places], self.mission.moment)[0]
        rows = np.zeros((len(own), self.mission.p.shape[1]))
        rows[:, : own.shape[1]] = own
        return rows


@dataclass(frozen=True, eq=False)
class Prospects:
    """The inputs' probabilities under any set of actions: as they are estimated, or in one draw."""

    catalogue: Catalogue
    _given: Sequence[Life]
    _p: np.ndarray
    _drawn: Mapping[Vague, Life]
    _rows: dict[Chosen, np.ndarray]

    def p(self, sets: Sequence[Chosen]) -> np.ndarray:
        """[set, input, state]."""
        p = np.tile(self._p, (len(sets), 1, 1))
        for cluster in self.catalogue.clusters:
            places = defaultdict[Chosen, list[int]](list)
            for place, chosen in enumerate(sets):
                places[chosen & cluster.actions].append(place)
            places.pop(NOTHING, None)
            for chosen, own in places.items():
                p[np.ix_(own, cluster.inputs)] = self._rows_of(cluster, chosen)
        return p

    def _rows_of(self, cluster: Cluster, chosen: Chosen) -> np.ndarray:
        if chosen not in self._rows:
            self._rows[chosen] = self.catalogue.rows(cluster, chosen, self._given, self._drawn)
        return self._rows[chosen]
