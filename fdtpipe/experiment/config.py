"""The keys of a study's config, and the known systems that it names."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from fdtpipe import limits
from fdtpipe.analysis.availability import utilities
from fdtpipe.errors import InputError, listed, located, quoted, suggestion
from fdtpipe.experiment.models import MODELS
from fdtpipe.pipeline.config import ModelSection, Name, Share
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.settings import Section


class StudyModel(ModelSection):
    kind: str = "fdt"  # type: ignore[assignment]
    name: Name | None = None

    @field_validator("kind")
    @classmethod
    def _check_kind(cls, kind: str) -> str:
        if kind not in MODELS:
            raise InputError(f"there is no model {quoted(kind)}.{suggestion(kind, MODELS)} There are {listed(MODELS)}.")
        return kind

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        idle = self.idle_keys if self.kind in ("fdt", "coherent") else self.model_fields_set - {"kind", "name"}
        if idle:
            raise InputError(f"{listed(sorted(idle))} does not apply to {self.kind}.")
        return self

    @property
    def title(self) -> str:
        given = [f"{key}={getattr(self, key)}" for key in sorted(self.model_fields_set - {"kind", "name"})]
        return self.name or " ".join([self.kind, *given])


class SimulatedExpert(Section):
    """The chances of a level that is one off, one too high (below 0, too low), and drawn at random."""

    slip: Share = 0.0
    bias: Annotated[float, Field(ge=-1, le=1)] = 0.0
    careless: Share = 0.0


class ExperimentSection(Section):
    systems: Annotated[list[Name], Field(min_length=1)]
    mode: Literal["deletion", "questions"] = "deletion"
    models: Annotated[
        list[Annotated[StudyModel, BeforeValidator(lambda v: {"kind": v} if isinstance(v, str) else v)]],
        Field(min_length=1),
    ] = Field(default_factory=lambda: [StudyModel()])
    fractions: Annotated[list[Annotated[float, Field(gt=0, lt=1)]], Field(min_length=1)] = Field(
        default_factory=lambda: [step / 20 for step in range(1, 19)]
    )
    repeats: Annotated[int, Field(ge=1, le=10_000_000)] = 1000
    seed: Annotated[int, Field(ge=0)] = 0
    blur: Share = 0.0
    mislabel: Share = 0.0
    experts: list[SimulatedExpert] = Field(default_factory=list)
    opinions: Annotated[int, Field(ge=1)] = 1

    @property
    def flawless(self) -> bool:
        return not (self.blur or self.mislabel or self.experts)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for what, values in (("models", [model.title for model in self.models]), ("fractions", self.fractions)):
            if len(set(values)) < len(values):
                raise InputError(f"two of the {what} are the same: {listed(values)}.")
        if self.mode == "questions":
            if idle := self.model_fields_set & {"models", "fractions", "blur", "mislabel", "experts", "opinions"}:
                raise InputError(f'{listed(sorted(idle))} does not apply to mode = "questions".')
            self.repeats = self.repeats if "repeats" in self.model_fields_set else 10
        if self.opinions > max(len(self.experts), 1):
            raise InputError(f"opinions = {self.opinions} needs as many experts, and there are {len(self.experts)}.")
        return self


class StudyConfig(Section):
    name: Name | None = None
    experiment: ExperimentSection

    @model_validator(mode="before")
    @classmethod
    def _not_a_system(cls, raw: Any) -> Any:
        if "experiment" not in raw and raw.keys() & {"structure", "repository", "components"}:
            raise InputError("there is no [experiment]. For a system's config, use `fdtpipe run`.")
        return raw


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
        if section is None:
            raise InputError(f"{project.path}: a study needs a known system, with a [structure].")
        if section.kind in ("formula", "table"):  # Before any time goes into its diagram.
            with located(project.path):
                limits.check(project.system.n_vectors, most, "state vectors for a study")
        logic = project.known_logic()
        system = logic.system
        with located(project.path):
            limits.check(system.n_vectors, most, "state vectors for a study")
            limits.check(system.n_vectors * len(system.levels), limits.CELLS, "vectors times levels for a study")
            if mode == "questions" and not logic.monotone:
                raise InputError("the question study needs a monotone system, or its bounds would never meet.")
            utility = utilities(project.config.system.utility, len(system.levels))
        p = project.probabilities_or_equal(system, logic.lives)
        return cls(project.name, system.sizes, logic.diagram.table().ravel().astype(np.int16), p, utility)

    def to_dict(self) -> dict[str, Any]:
        return {key: np.asarray(value).tolist() for key, value in vars(self).items()}
