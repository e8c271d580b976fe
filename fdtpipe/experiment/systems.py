"""The known systems of a study."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.errors import InputError, located
from fdtpipe.experiment.config import ExperimentSection
from fdtpipe.pipeline.declaration import listed_system
from fdtpipe.pipeline.probabilities import declared_distribution
from fdtpipe.pipeline.project import Project
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composition import Composition
from fdtpipe.system import System, all_vectors

_INSTEAD = {"deletion": 'Use mode = "sampled".', "questions": "Divide it into [[subsystems]]."}


@dataclass(frozen=True, eq=False)
class KnownSystem:
    name: str
    function: Composition
    distribution: Distribution
    utility: np.ndarray
    is_listed: bool = True  # Whether errors are counted on all its vectors, and not on fresh cases.

    @classmethod
    def of(cls, project: Project, settings: ExperimentSection) -> "KnownSystem":
        if project.learns:
            raise InputError(f"{project.path}: a study needs a known system, with a [structure] and no table to learn.")
        mode = settings.mode
        config = project.config
        is_written_out = not config.subsystems and config.structure and config.structure.kind in ("formula", "table")
        if is_written_out and mode != "sampled":
            _check_size(listed_system(config, project.path), mode, project)  # Before any time goes into its diagram.
        declared = project.declared
        if declared.hierarchy.by_chance:
            raise InputError(f"{project.path}: a study counts wrong outcomes, so no table may give chances.")
        is_listed = mode == "deletion" or (mode == "questions" and declared.hierarchy.is_one_table)
        if is_listed:
            _check_size(project.system, mode, project)
        if mode == "questions" and declared.not_monotone and (is_listed or settings.questions is None):
            raise InputError(f"{project.path}: {_why_no_questions(is_listed)}")
        distribution = declared_distribution(project).without_doubt()
        return cls(project.name, declared.composition(), distribution, project.utility(project.system), is_listed)

    @property
    def system(self) -> System:
        return self.function.hierarchy.system

    @property
    def sizes(self) -> np.ndarray:
        return self.system.sizes

    @cached_property
    def levels(self) -> np.ndarray:
        """The level of every vector."""
        return self.function.evaluate(all_vectors(self.sizes)).astype(np.int16)

    def rows(self, vectors: np.ndarray, levels: np.ndarray) -> Rows:
        targets = levels[:, None] == np.arange(len(self.utility))
        return replace(Rows.crisp(self.sizes, vectors, targets), unordered=self.system.unordered)

    def to_dict(self) -> dict[str, Any]:
        """What its trials depend on. A journal holds a hash of this, so keys may be added only for new cases."""
        hierarchy = self.function.hierarchy
        found: dict[str, Any] = {"name": self.name, "p": self.distribution.p.tolist()}
        if self.is_listed:
            found |= {"sizes": self.sizes.tolist(), "levels": self.levels.tolist(), "utility": self.utility.tolist()}
        else:
            function = self.function.tables[hierarchy.top] if hierarchy.is_one_table else self.function
            found |= {"function": function.to_dict(), "levels": len(self.utility)}
        if groups := self.distribution.causes.groups:
            found["groups"] = [[group.members, group.states, group.shares] for group in groups]
        if dependences := self.distribution.causes.dependences:
            found["dependences"] = dependences
        if self.system.unordered:
            found["unordered"] = self.system.unordered
        return found


def _check_size(system: System, mode: str, project: Project) -> None:
    most = limits.STUDY_VECTORS if mode == "deletion" else limits.QUESTION_STUDY_VECTORS
    with located(project.path):
        limits.check(system.n_vectors, most, "state vectors for a study", _INSTEAD[mode])
        limits.check(system.n_vectors * len(system.levels), limits.CELLS, "vectors times levels for a study")


def _why_no_questions(is_listed: bool) -> str:
    if is_listed:
        return "the question study needs a monotone system, or its bounds would never meet."
    return "a table is not monotone, so the bounds may never meet. Set `questions`."
