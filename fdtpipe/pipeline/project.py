"""A config, turned into the objects that the layers below take."""

import hashlib
import json
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from fdtpipe import __version__
from fdtpipe.analysis.availability import utilities, utility_of_concern
from fdtpipe.errors import InputError, listed, located
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.models.learners.beta_search import BetaSearch
from fdtpipe.models.learners.system_learner import SystemLearner
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.notices import notice
from fdtpipe.pipeline.config import Config, ModelSection, RepositorySection
from fdtpipe.pipeline.declaration import declared_in, listed_system
from fdtpipe.pipeline.dependence import circumstances_of
from fdtpipe.pipeline.settings import beside, checked, read_toml
from fdtpipe.report.results import InputHash, Provenance
from fdtpipe.repository.case_files import read_cases
from fdtpipe.repository.cases import Cases
from fdtpipe.repository.hierarchy_rows import read_hierarchy_rows
from fdtpipe.repository.measured import Peaks
from fdtpipe.repository.reading import read_repository
from fdtpipe.repository.repository import Repository
from fdtpipe.sheets.text import read_bytes
from fdtpipe.structure.open_psa import included_files
from fdtpipe.structure.subsystems import Declared
from fdtpipe.system import Component, System

_PAST_KEYS = {"formerly", "renamed", "assumed"}
_WORDING_KEYS = {"question", "descriptions"}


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
        section = config.repository if config.learns else config.structure
        sources = list(data) or [beside(path, name) for name in (section.path if section else [])]
        distinct = {each.resolve() for each in sources}
        if len(distinct) < len(sources):
            raise InputError(f"{path}: a file is listed twice in {listed(sources)}.")
        answers = answers_beside(path)
        if config.learns and answers.exists() and answers.resolve() not in distinct:
            if data:
                notice(f"{answers.name} was not read, since other rows were given. To read it too, give it with them.")
            else:
                sources.append(answers)
        project = cls(path, raw, config, sources)
        if config.system.inputs is not None and not config.subsystems:
            system = listed_system(config.without(project.circumstances), path)
            with located(path):
                Hierarchy.of(system, [], {system.name: config.system.inputs})
        return project

    @cached_property
    def inputs(self) -> list[Path]:
        """Every file that is read, besides the config."""
        found = list(self.sources)
        for section in self.config.known_tables:
            files = [beside(self.path, name) for name in section.path]
            if self.learns or section is not self.config.structure:  # Otherwise they are the sources.
                found += files
            if section.kind == "xml":
                found += included_files(files)
        return found + self.case_files

    @cached_property
    def case_files(self) -> list[Path]:
        files = [beside(self.path, name) for name in (self.config.repository.cases if self.config.repository else [])]
        resolved = [each.resolve() for each in [*self.sources, *files]]
        if len(set(resolved)) < len(resolved):
            raise InputError(f"{self.path}: a file is listed twice in {listed([*self.sources, *files])}.")
        return files

    @cached_property
    def circumstances(self) -> tuple[Component, ...]:
        return circumstances_of(self.config, self.path, self.sources)

    @property
    def name(self) -> str:
        return self.config.name or self.path.stem

    @property
    def learns(self) -> bool:
        return self.config.learns

    @cached_property
    def declared(self) -> Declared:
        """The system's graph, with the tables that are known. To get those may take long."""
        return declared_in(self.config.without(self.circumstances), self.path)

    @property
    def hierarchy(self) -> Hierarchy:
        return self.declared.hierarchy

    @property
    def system(self) -> System:
        return self.hierarchy.system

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
        raw = _without_wording(self.raw)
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
        if self.circumstances:
            settings |= {"circumstances": [each.name for each in self.circumstances]}
        if past := {each["name"]: keys for each in raw.get("components", []) if (keys := _only(each, _PAST_KEYS))}:
            settings |= {"past": past}
        if "subsystems" in raw:
            settings |= {"subsystems": raw["subsystems"], "structure": raw.get("structure")}
            settings |= {"source": {k: v for k, v in raw.get("repository", {}).items() if k != "path"}}
        if stage != "ingest":
            settings |= {"model": raw.get("model"), "seed": raw.get("seed")}
        if stage == "expand":
            settings |= {"sure": raw.get("analysis", {}).get("sure")}
        if stage == "analyze":
            settings |= {key: raw.get(key) for key in ("system", "components", "analysis")}
            settings |= _only(raw, {"common_causes", "actions"})
        return {"config": digest(settings), "data": digest([each.sha256 for each in self.hashes])}

    def repository(self, sources: Sequence[Path] | None = None) -> Repository:
        section = self.config.repository or RepositorySection()
        files = [(path, section.reading) for path in (self.sources if sources is None else sources)]
        peaks = self._peaks
        if self.hierarchy.is_one_table:
            return read_repository(files, self.system, section.on_bad_sum, peaks, section.exact, self.hierarchy.past)
        return read_hierarchy_rows(files, self.declared, section.on_bad_sum, peaks, section.exact)

    @cached_property
    def cases(self) -> Cases:
        if self.config.repository is None or not self.case_files:
            return Cases.none(self.declared)
        return read_cases(self.case_files, self.config.repository.reading, self.declared, self._peaks)

    @property
    def _peaks(self) -> dict[str, Peaks]:
        return {component.name: component.peaks for component in self.config.components if component.peaks}

    @property
    def splits_unsaid(self) -> set[int]:
        """The tables of which the config does not say whether a split outcome is doubt or chances."""
        if self.config.system.chance is False:
            return set()
        said = [each.name for each in self.config.subsystems if each.chance is not None]
        return {part for part in self.declared.learned if self.hierarchy.parts[part].name not in said}

    def utility(self, system: System) -> np.ndarray:
        """The worth of each level, which the gains go by. With a concern, it is 0 up to that level, and then 1."""
        with located(self.path):
            given = utilities(self.config.system.utility, len(system.levels))
        concern = self.concern(system)
        return given if concern is None else utility_of_concern(concern, len(system.levels))

    def concern(self, system: System) -> int | None:
        if self.config.analysis.concern is None:
            return None
        with located(f"{self.path}: [analysis] concern"):
            level = system.outcome.state(self.config.analysis.concern)
            if level == len(system.levels) - 1:
                raise InputError(
                    f"{system.levels[level]!r} is the best level. Name the least bad one that must be avoided."
                )
        return level

    @cached_property
    def learner(self) -> SystemLearner:
        """There is one for all the stages and questions, since it remembers what it has drawn."""
        model = self.config.model
        if idle := model.idle_keys:
            notice(f"[model] {listed(idle)}: not used by the kind {model.kind!r}.")
        grow = tree_learner(model, self.config.seed) if model.kind == "fdt" else None
        return SystemLearner.of(self.declared, grow, self.config.seed, model.effort, self.cases)


def _only(section: dict[str, Any], keys: set[str]) -> dict[str, Any]:
    return {key: value for key, value in section.items() if key in keys}


def _without_wording(raw: dict[str, Any]) -> dict[str, Any]:
    """The config without the keys that only word the questions, which no stage reads."""

    def plain(section: dict[str, Any]) -> dict[str, Any]:
        return _only(section, section.keys() - _WORDING_KEYS)

    changed: dict[str, Any] = {key: list(map(plain, raw[key])) for key in ("components", "subsystems") if key in raw}
    if "system" in raw:
        changed["system"] = plain(raw["system"])
    return raw | changed


def answers_beside(config: Path) -> Path:
    """Where the config's interview keeps its answers."""
    return config.with_name(f"{config.stem}.interview.csv")


def tree_learner(model: ModelSection, seed: int) -> TreeLearner | BetaSearch:
    searches = model.beta == "auto"
    beta = 1.0 if searches else model.beta
    learner = TreeLearner(model.alpha, beta, model.min_weight, model.max_depth, model.ordered)
    return BetaSearch(learner, seed) if searches else learner


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def versions(*packages: str) -> dict[str, str]:
    own = {"fdtpipe": __version__, "python": platform.python_version()}
    return own | {package: version(package) for package in packages}
