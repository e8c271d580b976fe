"""The keys of a study's config."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fdtpipe.errors import InputError, listed, quoted, suggestion
from fdtpipe.experiment.models import MODELS
from fdtpipe.pipeline.config import ModelSection, Name, Share
from fdtpipe.pipeline.settings import Section

_IDLE_KEYS = {
    "deletion": {"rows", "cases", "questions"},
    "sampled": {"fractions", "questions"},
    "questions": {"models", "fractions", "rows", "blur", "mislabel", "experts", "opinions"},
}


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
    mode: Literal["deletion", "sampled", "questions"] = "deletion"
    models: Annotated[
        list[Annotated[StudyModel, BeforeValidator(lambda v: {"kind": v} if isinstance(v, str) else v)]],
        Field(min_length=1),
    ] = Field(default_factory=lambda: [StudyModel()])
    fractions: Annotated[list[Annotated[float, Field(gt=0, lt=1)]], Field(min_length=1)] = Field(
        default_factory=lambda: [step / 20 for step in range(1, 19)]
    )
    repeats: Annotated[int, Field(ge=1, le=10_000_000)] = 1000
    rows: Annotated[list[Annotated[int, Field(ge=1, le=1_000_000)]], Field(min_length=1)] = Field(
        default_factory=lambda: [30, 100, 300]
    )
    cases: Annotated[int, Field(ge=1, le=1_000_000)] = 5000
    questions: Annotated[int, Field(ge=1)] | None = None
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
        for what, values in (
            ("models", [model.title for model in self.models]),
            ("fractions", self.fractions),
            ("rows", self.rows),
        ):
            if len(set(values)) < len(values):
                raise InputError(f"two of the {what} are the same: {listed(values)}.")
        if idle := self.model_fields_set & _IDLE_KEYS[self.mode]:
            raise InputError(f'{listed(sorted(idle))} does not apply to mode = "{self.mode}".')
        if self.mode != "deletion":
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
