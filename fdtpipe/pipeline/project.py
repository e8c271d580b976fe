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
from fdtpipe.analysis.lifetimes import Life
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.mission import Mission, plan_mission
from fdtpipe.errors import InputError, listed, located
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.model import Learner
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.notices import notice
from fdtpipe.pipeline.config import Config, ModelSection, RepositorySection
from fdtpipe.pipeline.settings import beside, checked, read_toml
from fdtpipe.report.results import InputHash, Provenance
from fdtpipe.report.warnings import warn_of_mission
from fdtpipe.repository.repository import Repository, read_repository
from fdtpipe.sheets.text import read_bytes
from fdtpipe.structure.function import StructureFunction, logic_of
from fdtpipe.structure.open_psa import MISSION_TIME
from fdtpipe.structure.table import read_table
from fdtpipe.system import Component, System, equal_probabilities, level_names, state_names
from fdtpipe.trust.validation import BetaSearch


@dataclass(frozen=True)
class Project:
    path: Path
    raw: dict[str, Any]
    config: Config
    inputs: list[Path]

    @classmethod
    def load(cls, path: Path, data: Sequence[Path] = ()) -> "Project":
        """`data` replaces the repository's files."""
        raw = read_toml(path)
        config = checked(Config, raw, path)
        if data and config.structure:
            raise InputError(f"{path}: --data replaces the rows of a [repository], but this config has a [structure].")
        source = config.structure or config.repository
        inputs = list(data) or [beside(path, name) for name in (source.path if source else [])]
        if len({each.resolve() for each in inputs}) < len(inputs):
            raise InputError(f"{path}: a file is listed twice in {listed(inputs)}.")
        return cls(path, raw, config, inputs)

    @property
    def name(self) -> str:
        return self.config.name or self.path.stem

    @property
    def learns(self) -> bool:
        return self.config.structure is None

    @cached_property
    def system(self) -> System:
        """As the config declares it."""
        components = tuple(Component(c.name, state_names(c.states), c.label) for c in self.config.components)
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
            "system": {key: value for key, value in raw.get("system", {}).items() if key != "utility"},
            "components": [{key: each.get(key) for key in shape} for each in raw.get("components", [])],
            "source": {k: v for k, v in raw.get("structure", raw.get("repository", {})).items() if k != "path"},
        }
        if stage != "ingest":
            settings |= {"model": raw.get("model"), "seed": raw.get("seed")}
        if stage == "expand":
            settings |= {"sure": raw.get("analysis", {}).get("sure")}
        if stage == "analyze":
            settings |= {key: raw.get(key) for key in ("system", "components", "analysis")}
        return {"config": digest(settings), "data": digest([each.sha256 for each in self.hashes])}

    def repository(self) -> Repository:
        if not self.inputs:
            return Repository.empty(self.system)
        section = self.config.repository or RepositorySection()
        peaks = {component.name: component.peaks for component in self.config.components if component.peaks}
        return read_repository(
            [(path, section.reading) for path in self.inputs], self.system, section.on_bad_sum, peaks
        )

    def known_structure(self) -> StructureFunction:
        return StructureFunction(self.known_logic())

    def known_logic(self) -> SystemLogic:
        section, levels = self.config.structure, self.config.system.levels
        if section is None:
            raise InputError(f"{self.path}: there is no [structure].")
        if section.kind == "pla":
            return self._relabelled(logic_of(StructureFunction.from_pla(self.inputs[0], section.output)))
        if section.kind == "xml":
            return self._relabelled(logic_of(StructureFunction.from_open_psa(self.inputs, section.top)))
        states = {component.name: component.states for component in self.system.components}
        if section.formula is None:
            phi = StructureFunction.from_table(read_table(self.inputs[0], self.system, section.reading), states, levels)
        else:
            with located(self.path):
                phi = StructureFunction.from_formula(section.formula, states, levels)
        return SystemLogic(replace(self.system, levels=phi.levels), logic_of(phi).diagram)

    def _relabelled(self, logic: SystemLogic) -> SystemLogic:
        """A file's own components, with what the config adds to some of them."""
        system, components, seen = logic.system, list(logic.system.components), set()
        with located(self.path):
            for section in self.config.components:
                old = components[i := system.index(section.name)]
                components[i] = Component(
                    old.name, state_names(section.states or old.states), section.label or old.label
                )
                if len(components[i].states) != 2 or i in seen:
                    raise InputError(f"{old.name} may be listed once, with two states.")
                seen.add(i)
            if len(levels := level_names(self.config.system.levels or system.levels)) != 2:
                raise InputError("[system] levels: this structure has two levels.")
        return SystemLogic(System(tuple(components), levels, system.name), logic.diagram, logic.lives)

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
        moment, times = self.config.analysis.mission_time, self.config.analysis.times
        mission = plan_mission(lives, moment, times, MISSION_TIME if own else None)
        warn_of_mission(mission, times_are_given=moment is not None or bool(times))
        return mission

    def probabilities_or_equal(self, system: System, own: Sequence[Life | None] = ()) -> np.ndarray:
        mission = self.mission(system, own)
        return mission.p if mission else equal_probabilities(system.sizes)

    def counts(self, system: System) -> dict[int, list[float]]:
        """The observed states of the components that have them, by position."""
        return {system.index(each.name): each.counts for each in self.config.components if each.counts}

    def learner(self) -> Learner:
        if idle := self.config.model.idle_keys:
            notice(f"[model] {listed(idle)}: not used by the kind {self.config.model.kind!r}.")
        return make_learner(self.config.model, self.config.seed)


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
