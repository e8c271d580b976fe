"""The known systems of a study: listed in full, or too large for that and evaluated case by case."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdtpipe import limits
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import InputError, located
from fdtpipe.experiment.config import ExperimentSection
from fdtpipe.pipeline.project import Project
from fdtpipe.structure.composition import Composition

_SAMPLE_INSTEAD = {"deletion": 'Use mode = "sampled".', "questions": "Divide it into [[subsystems]]."}


@dataclass(frozen=True, eq=False)
class KnownSystem:
    """A system with the level of every vector listed."""

    name: str
    sizes: np.ndarray
    levels: np.ndarray
    p: np.ndarray  # Equal, where the config gives none.
    utility: np.ndarray

    @classmethod
    def of(cls, project: Project, mode: str) -> "KnownSystem":
        most = limits.STUDY_VECTORS if mode == "deletion" else limits.QUESTION_STUDY_VECTORS
        section = project.config.structure
        if section and section.kind in ("formula", "table"):  # Before any time goes into its diagram.
            with located(project.path):
                limits.check(project.system.n_vectors, most, "state vectors for a study", _SAMPLE_INSTEAD[mode])
        logic = project.known_logic()
        system = logic.system
        with located(project.path):
            limits.check(system.n_vectors, most, "state vectors for a study", _SAMPLE_INSTEAD[mode])
            limits.check(system.n_vectors * len(system.levels), limits.CELLS, "vectors times levels for a study")
            if mode == "questions" and not logic.monotone:
                raise InputError("the question study needs a monotone system, or its bounds would never meet.")
        utility = project.utility(system)
        p = project.probabilities_or_equal(system, logic.lives)
        return cls(project.name, system.sizes, logic.diagram.table().ravel().astype(np.int16), p, utility)

    def to_dict(self) -> dict[str, Any]:
        return {key: np.asarray(value).tolist() for key, value in vars(self).items()}


@dataclass(frozen=True, eq=False)
class LargeSystem:
    name: str
    sizes: np.ndarray
    n_levels: int
    function: Diagram | Composition
    p: np.ndarray

    @classmethod
    def of(cls, project: Project) -> "LargeSystem":
        if project.has_subsystems:
            system = project.declared.hierarchy.system
            p = project.probabilities_or_equal(system)
            return cls(project.name, system.sizes, len(system.levels), project.declared.composition(), p)
        logic = project.known_logic()
        p = project.probabilities_or_equal(logic.system, logic.lives)
        return cls(project.name, logic.system.sizes, logic.n_levels, logic.diagram, p)

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "function": self.function.to_dict(), "levels": self.n_levels, "p": self.p.tolist()}


def known_system(project: Project, settings: ExperimentSection) -> KnownSystem | LargeSystem:
    if project.learns:
        raise InputError(f"{project.path}: a study needs a known system, with a [structure] and no table to learn.")
    if settings.mode == "sampled":
        return LargeSystem.of(project)
    if settings.mode == "deletion" or not project.has_subsystems:
        return KnownSystem.of(project, settings.mode)
    if project.declared.not_monotone and settings.questions is None:
        raise InputError(f"{project.path}: a table is not monotone, so the bounds may never meet. Set `questions`.")
    return LargeSystem.of(project)
