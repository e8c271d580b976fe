"""A config, turned into the objects that the layers below take."""

import hashlib
import json
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from fdtpipe import __version__
from fdtpipe.analysis.availability import utilities
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.mission import Mission, plan_mission
from fdtpipe.errors import InputError, listed, located
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.hierarchical.inference import Inference
from fdtpipe.models.hierarchical.layout import Layout
from fdtpipe.models.hierarchical.learner import HierarchyLearner
from fdtpipe.models.model import Learner
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.notices import notice
from fdtpipe.pipeline.config import NETWORK_KEYS, Config, ModelSection, RepositorySection
from fdtpipe.pipeline.declaration import declared_in
from fdtpipe.pipeline.settings import beside, checked, read_toml
from fdtpipe.report.results import InputHash, Provenance
from fdtpipe.report.warnings import warn_of_mission
from fdtpipe.repository.hierarchy_rows import read_hierarchy_rows
from fdtpipe.repository.lessons import Lessons
from fdtpipe.repository.reading import read_repository
from fdtpipe.repository.repository import Repository
from fdtpipe.sheets.text import read_bytes
from fdtpipe.structure.composed import composed_logic
from fdtpipe.structure.dexi import read_dexi
from fdtpipe.structure.function import StructureFunction, logic_of
from fdtpipe.structure.open_psa import MISSION_TIME, STATES, included_files, read_open_psa
from fdtpipe.structure.subsystems import Declared
from fdtpipe.structure.table import read_table
from fdtpipe.system import Component, System, equal_probabilities, level_names, state_names
from fdtpipe.trust.asking import Inquiry, WholeInquiry
from fdtpipe.trust.hierarchical.asking import TableInquiry
from fdtpipe.trust.validation import BetaSearch


@dataclass(frozen=True)
class Project:
    path: Path
    raw: dict[str, Any]
    config: Config
    sources: list[Path]  # The rows, or else the files of the [structure].

    @classmethod
    def load(cls, path: Path, data: Sequence[Path] = ()) -> "Project":
        """`data` replaces the repository's files, and the answers of the config's interview."""
        raw = read_toml(path)
        config = checked(Config, raw, path)
        if data and not config.learns:
            raise InputError(f"{path}: --data replaces the rows of a [repository], but this config has a [structure].")
        source = config.repository if config.learns else config.structure
        sources = list(data) or [beside(path, name) for name in (source.path if source else [])]
        if len(distinct := {each.resolve() for each in sources}) < len(sources):
            raise InputError(f"{path}: a file is listed twice in {listed(sources)}.")
        if config.learns and (answers := answers_beside(path)).exists() and answers.resolve() not in distinct:
            if data:
                notice(f"{answers.name} was not read, since other rows were given. To read it too, give it with them.")
            else:
                sources.append(answers)
        project = cls(path, raw, config, sources)
        if config.system.inputs is not None and not config.subsystems:
            with located(path):
                Hierarchy.of(project.system, [], {project.system.name: config.system.inputs})
        return project

    @cached_property
    def inputs(self) -> list[Path]:
        """Every file that is read, besides the config."""
        tables = [each.path for each in self.config.subsystems if each.path]
        tables += self.config.structure.path if self.config.structure and self.learns else []
        fault_tree = self.config.structure and self.config.structure.kind == "xml"
        included = included_files(self.sources) if fault_tree else []
        return [*self.sources, *included, *(beside(self.path, name) for name in tables)]

    @property
    def name(self) -> str:
        return self.config.name or self.path.stem

    @property
    def learns(self) -> bool:
        return self.config.learns

    @property
    def has_subsystems(self) -> bool:
        return bool(self.config.subsystems) or (
            self.config.structure is not None and self.config.structure.kind == "dxi"
        )

    @cached_property
    def declared(self) -> Declared:
        """The hierarchy, with the tables that are known."""
        section = self.config.structure
        if section and section.kind == "dxi":
            model = read_dexi(self.sources[0], section.top)
            system = self._relabelled(model.hierarchy.system)
            return Declared(replace(model.hierarchy, system=system), dict(model.tables))
        components = self.system.components
        with located(self.path):
            return declared_in(self.config, components, self.path)

    @cached_property
    def hierarchy(self) -> Hierarchy:
        """A system with no subsystems has one table, of all its components."""
        return self.declared.hierarchy if self.has_subsystems else Hierarchy.of(self.system, [], {})

    @cached_property
    def system(self) -> System:
        """As the config declares it."""
        components = tuple(Component(c.name, state_names(c.states), c.label, c.ordered) for c in self.config.components)
        with located(self.path):
            return System(components, level_names(self.config.system.levels or 2), self.config.system.name)

    @cached_property
    def hashes(self) -> list[InputHash]:
        hashes = []
        for path in self.inputs:
            with located(path):
                hashes.append(InputHash(path.name, hashlib.sha256(read_bytes(path)).hexdigest()))
        return hashes

    def provenance(self) -> Provenance:
        return Provenance(self.name, versions("numpy", "pandas", "numba"), self.raw, self.hashes, self.config.seed)

    def fingerprint(self, stage: str) -> dict[str, str]:
        """What a stage's result depends on. Only the keys as written count, so a new default breaks no file."""
        raw = self.raw
        shape = ("name", "label", "states", "peaks")
        settings = {
            "name": raw.get("name"),
            "system": {
                key: value for key, value in raw.get("system", {}).items() if key not in ("utility", "confirmed")
            },
            "components": [{key: each.get(key) for key in shape} for each in raw.get("components", [])],
            "source": {k: v for k, v in raw.get("structure", raw.get("repository", {})).items() if k != "path"},
        }
        if unordered := [each.name for each in self.config.components if not each.ordered]:
            settings |= {"unordered": unordered}
        if "subsystems" in raw:
            settings |= {"subsystems": raw["subsystems"], "structure": raw.get("structure")}
            settings |= {"source": {k: v for k, v in raw.get("repository", {}).items() if k != "path"}}
        if stage != "ingest":
            settings |= {"model": raw.get("model"), "seed": raw.get("seed")}
        if stage == "expand":
            settings |= {"sure": raw.get("analysis", {}).get("sure")}
        if stage == "analyze":
            settings |= {key: raw.get(key) for key in ("system", "components", "analysis")}
            settings |= {"common_causes": raw["common_causes"]} if "common_causes" in raw else {}
        return {"config": digest(settings), "data": digest([each.sha256 for each in self.hashes])}

    def repository(self, sources: Sequence[Path] | None = None) -> Repository:
        section = self.config.repository or RepositorySection()
        files = [(path, section.reading) for path in (self.sources if sources is None else sources)]
        peaks = {component.name: component.peaks for component in self.config.components if component.peaks}
        if self.has_subsystems:
            return read_hierarchy_rows(files, self.declared, section.on_bad_sum, peaks)
        return read_repository(files, self.system, section.on_bad_sum, peaks)

    def known_structure(self) -> StructureFunction:
        return StructureFunction(self.known_logic())

    def known_logic(self) -> SystemLogic:
        section = self.config.structure
        levels = self.config.system.levels
        if section is None:
            raise InputError(f"{self.path}: there is no [structure].")
        if self.has_subsystems:
            with located(self.path):
                composition = self.declared.composition()
            return composed_logic(composition.hierarchy.system, composition.diagram)
        if section.kind in ("pla", "xml"):
            if section.kind == "pla":
                logic = logic_of(StructureFunction.from_pla(self.sources[0], section.output, section.dont_care))
            else:
                logic = read_open_psa(self.sources, section.top)
            return SystemLogic(self._relabelled(logic.system), logic.diagram, logic.lives, logic.groups)
        states = {component.name: component.states for component in self.system.components}
        if section.kind == "network":
            with located(self.path):
                keys = {key: getattr(section, key) for key in NETWORK_KEYS}
                phi = StructureFunction.from_network(**keys, states=states, levels=levels)
        elif section.formula is None:
            phi = StructureFunction.from_table(
                read_table(self.sources[0], self.system, section.reading), states, levels
            )
        else:
            with located(self.path):
                phi = StructureFunction.from_formula(section.formula, states, levels)
        return SystemLogic(replace(self.system, levels=phi.levels), logic_of(phi).diagram)

    def _relabelled(self, system: System) -> System:
        """A file's own components, with what the config adds to some of them."""
        components = list(system.components)
        seen = set()
        with located(self.path):
            for section in self.config.components:
                old = components[i := system.index(section.name)]
                states = _renamed(old.states, state_names(section.states or old.states))
                if states is None or i in seen:
                    raise InputError(f"{old.name} may be listed once, with {_as_they_are(old.states, 'states')}.")
                components[i] = Component(old.name, states, section.label or old.label)
                seen.add(i)
            if (levels := _renamed(system.levels, level_names(self.config.system.levels or system.levels))) is None:
                raise InputError(f"[system] levels: this structure has {_as_they_are(system.levels, 'levels')}.")
        return System(tuple(components), levels, system.name)

    def lives(self, system: System, own: Sequence[Life | None] = ()) -> list[Life] | None:
        """Each component's behaviour, from the config or else from the structure's file; None if there is none."""
        lives = dict(zip(system.names, own or [None] * len(system.names)))
        sizes = dict(zip(system.names, system.sizes.tolist()))
        for section in self.config.components:
            with located(f"{self.path}: components {section.name!r}"):
                lives[section.name] = section.life(sizes[section.name]) or lives[section.name]
        missing = [name for name, life in lives.items() if life is None]
        if missing and len(missing) < len(lives):
            raise InputError(
                f"{self.path}: there are no probabilities for {listed(missing)}. "
                "Give them for every component in [[components]], or for none."
            )
        return None if missing else [life for life in lives.values() if life]

    def mission(self, system: System, own: Sequence[Life | None] = ()) -> Mission | None:
        """None if the components have no probabilities. `own` are the lives that a fault tree brings."""
        if (lives := self.lives(system, own)) is None:
            return None
        moment = self.config.analysis.mission_time
        times = self.config.analysis.times
        mission = plan_mission(lives, moment, times, MISSION_TIME if own else None)
        warn_of_mission(mission, times_are_given=moment is not None or bool(times))
        return mission

    def probabilities_or_equal(self, system: System, own: Sequence[Life | None] = ()) -> np.ndarray:
        mission = self.mission(system, own)
        return mission.p if mission else equal_probabilities(system.sizes)

    def utility(self, system: System) -> np.ndarray:
        with located(self.path):
            return utilities(self.config.system.utility, len(system.levels))

    def counts(self, system: System) -> dict[int, list[float]]:
        """The observed states of the components that have them, by position."""
        return {system.index(each.name): each.counts for each in self.config.components if each.counts}

    def learner(self) -> Learner:
        if idle := self.config.model.idle_keys:
            notice(f"[model] {listed(idle)}: not used by the kind {self.config.model.kind!r}.")
        return make_learner(self.config.model, self.config.seed)

    @cached_property
    def hierarchy_learner(self) -> HierarchyLearner:
        """One for all the stages, since it remembers what it has drawn."""
        learner = self.learner()
        inference = Inference(Layout(self.declared), self.config.seed, self.config.model.effort)
        return HierarchyLearner(inference, learner if isinstance(learner, TreeLearner | BetaSearch) else None)

    def inquiry(self, repository: Repository, p: np.ndarray) -> Inquiry:
        config = self.config
        if self.has_subsystems:
            lessons = Lessons.of(self.declared, repository)
            return TableInquiry(self.hierarchy_learner.inference, lessons, p, config.analysis.sure)
        learner = CoherentLearner(config.seed, config.model.effort)
        return WholeInquiry(self.system, repository.rows, learner, p, config.analysis.sure)


def answers_beside(config: Path) -> Path:
    """Where the config's interview keeps its answers."""
    return config.with_name(f"{config.stem}.interview.csv")


def _renamed(old: tuple[str, ...], new: tuple[str, ...]) -> tuple[str, ...] | None:
    """New names may replace a file's own, but not reorder them: the tables would stay as they are."""
    moved = any(name in old and name != own for name, own in zip(new, old))
    return new if len(new) == len(old) and ((len(old) == 2 and old in (("0", "1"), STATES)) or not moved) else None


def _as_they_are(names: tuple[str, ...], what: str) -> str:
    return f"{'two' if len(names) == 2 else len(names)} {what}, in the order {listed(names)}"


def make_learner(model: ModelSection, seed: int) -> Learner:
    if model.kind == "coherent":
        return CoherentLearner(seed, model.effort)
    auto = model.beta == "auto"
    learner = TreeLearner(model.alpha, 1.0 if auto else model.beta, model.min_weight, model.max_depth, model.ordered)
    return BetaSearch(learner, seed) if auto else learner


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def versions(*packages: str) -> dict[str, str]:
    own = {"fdtpipe": __version__, "python": platform.python_version()}
    return own | {package: version(package) for package in packages}
