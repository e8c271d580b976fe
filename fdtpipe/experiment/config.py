"""The keys of a study's config."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fdtpipe.errors import InputError, listed, quoted, suggestion
from fdtpipe.experiment.models import MODELS
from fdtpipe.pipeline.config import ModelSection, Name, Share
from fdtpipe.pipeline.settings import Section

# By mode, the keys that do not apply to it.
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
        idle = self.idle_keys if self.kind in ("fdt", "coherent") else self._given_parameters()
        if idle:
            raise InputError(f"{listed(sorted(idle))} does not apply to {self.kind}.")
        return self

    def _given_parameters(self) -> set[str]:
        return self.model_fields_set - {"kind", "name"}

    @property
    def title(self) -> str:
        given = [f"{key}={getattr(self, key)}" for key in sorted(self._given_parameters())]
        return self.name or " ".join([self.kind, *given])


class SimulatedExpert(Section):
    """The chances of a level that is one off, one too high (below 0, too low), and drawn at random."""

    slip: Share = 0.0
    bias: Annotated[float, Field(ge=-1, le=1)] = 0.0
    careless: Share = 0.0


def _as_table(model: Any) -> Any:
    """A model may be given by its kind alone."""
    return {"kind": model} if isinstance(model, str) else model


_Model = Annotated[StudyModel, BeforeValidator(_as_table)]
_Fraction = Annotated[float, Field(gt=0, lt=1)]
_Count = Annotated[int, Field(ge=1, le=1_000_000)]


class ExperimentSection(Section):
    systems: Annotated[list[Name], Field(min_length=1)]
    mode: Literal["deletion", "sampled", "questions"] = "deletion"
    models: list[_Model] = Field(min_length=1, default_factory=lambda: [StudyModel()])
    fractions: list[_Fraction] = Field(min_length=1, default_factory=lambda: [step / 20 for step in range(1, 19)])
    repeats: Annotated[int, Field(ge=1, le=10_000_000)] = 1000
    rows: list[_Count] = Field(min_length=1, default_factory=lambda: [30, 100, 300])
    cases: _Count = 5000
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
        _check_distinct("models", [model.title for model in self.models])
        _check_distinct("fractions", self.fractions)
        _check_distinct("rows", self.rows)
        if idle := self.model_fields_set & _IDLE_KEYS[self.mode]:
            raise InputError(f'{listed(sorted(idle))} does not apply to mode = "{self.mode}".')
        if self.mode != "deletion" and "repeats" not in self.model_fields_set:
            self.repeats = 10
        if self.opinions > max(len(self.experts), 1):
            raise InputError(f"opinions = {self.opinions} needs as many experts, and there are {len(self.experts)}.")
        return self


def _check_distinct(what: str, values: Sequence[object]) -> None:
    if len(set(values)) < len(values):
        raise InputError(f"two of the {what} are the same: {listed(values)}.")


class StudyConfig(Section):
    name: Name | None = None
    experiment: ExperimentSection

    @model_validator(mode="before")
    @classmethod
    def _not_a_system(cls, raw: Any) -> Any:
        if "experiment" not in raw and raw.keys() & {"structure", "repository", "components"}:
            raise InputError("there is no [experiment]. For a system's config, use `fdtpipe run`.")
        return raw
