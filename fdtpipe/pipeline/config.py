"""The keys of a system's config. docs/config.md describes each."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, TypeVar, cast

from pydantic import BeforeValidator, Discriminator, Field, PlainValidator, Tag, field_validator, model_validator

from fdtpipe.analysis.common_causes import CommonCause
from fdtpipe.analysis.importance import choose
from fdtpipe.analysis.lifetimes import Fixed, Life, Rates, Survivors, Weibull
from fdtpipe.analysis.minimal_vectors import MOST_LISTED
from fdtpipe.analysis.vague import Counts, Ranges, Vague
from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.models.dominance import SURE
from fdtpipe.pipeline.settings import Section
from fdtpipe.repository.partitions import checked_peaks
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.model_files import MODEL_KINDS, kind_of
from fdtpipe.system import Component, check_probabilities, level_names, state_names


def _either(what: str, *tests: Any) -> PlainValidator:
    """A value of one of several forms, with one message for all of them."""

    def validate(value: Any) -> Any:
        if not any(test(value) for test in tests):
            raise InputError(f"it must be {what}, not {repr(value)[:80]}.")
        return value

    return PlainValidator(validate)


def _whole(value: Any) -> bool:
    return type(value) is int and value >= 0


def _number(value: Any) -> bool:
    return type(value) in (int, float)


def _share(value: Any) -> bool:
    return _number(value) and 0 <= value <= 1


def _names(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 1 and all(str(v).strip() and type(v) in (str, int) for v in value)


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1)]
Names = Annotated[list[Name], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
States = Annotated[
    Any, _either("a list of two or more names, or a count from 2", _names, lambda v: _whole(v) and v > 1)
]
NameOrNumber = Annotated[Any, _either("a name or a number", _whole, lambda v: isinstance(v, str))]
ByName = dict[Name, Any]
NETWORK_KEYS = ("edges", "links", "nodes", "source", "sink", "directed", "capacities", "demands")
_KEYS_OF_KIND = {
    "pla": {"output", "dont_care"},
    "xml": {"top"},
    "dxi": {"top"},
    "bif": {"top"},
    "network": set(NETWORK_KEYS),
    "table": {"sheet", "encoding", "decimal"},
}
Ends = Annotated[
    Any,
    _either(
        "a node, or a list of nodes",
        lambda v: all(_whole(node) or isinstance(node, str) for node in (v if isinstance(v, list) else [v])),
    ),
]
Beta = Annotated[Any, _either('from 0 to 1, or "auto"', _share, lambda v: v == "auto")]
Resamples = Annotated[Any, _either('a count, or "auto"', lambda v: _whole(v) or v is False, lambda v: v == "auto")]
Switch = Annotated[Any, _either('true, false or "auto"', lambda v: isinstance(v, bool) or v == "auto")]
Exact = Annotated[
    Any,
    _either(
        "true, false or a list of experts' names",
        lambda v: isinstance(v, bool),
        lambda v: isinstance(v, list) and all(isinstance(name, str) and name.strip() for name in v),
    ),
]
Peaks = Annotated[
    Any,
    _either(
        'a list of numbers, "rising" or "falling"',
        lambda v: isinstance(v, list) and all(map(_number, v)),
        lambda v: v in ("rising", "falling"),
    ),
]


Word = Annotated[
    Any,
    _either(
        "a membership from 0 to 1, the text that it stands for, or memberships by state",
        _share,
        lambda v: isinstance(v, str),
        lambda v: isinstance(v, dict) and v and all(map(_share, v.values())),
    ),
]


def _is_table(value: Any) -> str:
    return "by state" if isinstance(value, dict) else "plain"


def _holds_tables(value: Any) -> str:
    return "by state" if isinstance(value, dict) and any(isinstance(each, dict) for each in value.values()) else "plain"


def by_state_key(keys: dict[str, Any]) -> str | None:
    """The key of a component that has a value for each state of a parent."""
    if _holds_tables(keys.get("ranges")) == "by state":
        return "ranges"
    return next((key for key in ("probabilities", "counts") if isinstance(keys.get(key), dict)), None)


T = TypeVar("T")
# With `given`, a component has such a value for each state of its parent.
OrByState = Annotated[T, Tag("plain")] | Annotated[dict[Name, T], Tag("by state")]
_BY_STATE_KEYS = ("probabilities", "counts", "ranges")


class PartSection(Section):
    """The keys that the system, a component and a subsystem share."""

    name: Name
    confirmed: bool | None = None
    descriptions: dict[Name, Name] = Field(default_factory=dict)
    formerly: Names = Field(default_factory=list)
    renamed: dict[Name, Name] = Field(default_factory=dict)


class SystemSection(PartSection):
    name: Name = "phi"
    levels: States = None
    utility: list[float] | None = None
    inputs: list[Name] | None = None
    question: Name | None = None
    chance: bool | None = None

    @field_validator("levels")
    @classmethod
    def _check_levels(cls, levels: Any) -> Any:
        level_names(levels)
        return levels


class WeibullSection(Section):
    shape: float
    scale: float


class SurvivorsSection(Section):
    times: list[float]
    alive: list[float]


class ComponentSection(PartSection):
    label: str = ""
    states: States = None
    assumed: NameOrNumber = None
    ordered: bool = True
    peaks: Peaks = None
    given: Name | None = None
    probabilities: Annotated[OrByState[list[float]], Discriminator(_is_table)] | None = None
    counts: Annotated[OrByState[list[NotNegative]], Discriminator(_is_table)] | None = None
    ranges: Annotated[OrByState[dict[Name, list[float]]], Discriminator(_holds_tables)] | None = None
    failure_rate: NotNegative | None = None
    mttf: Positive | None = None
    repair_rate: NotNegative | None = None
    mttr: Positive | None = None
    rates: list[list[float]] | None = None
    weibull: WeibullSection | None = None
    survivors: SurvivorsSection | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        ways = ("probabilities", "counts", "ranges", "failure_rate", "mttf", "rates", "weibull", "survivors")
        for keys in (ways, ("repair_rate", "mttr")):
            if len(given := [key for key in keys if key in self.model_fields_set]) > 1:
                raise InputError(f"give only one of {listed(given)}.")
        if {"repair_rate", "mttr"} & self.model_fields_set and not {"failure_rate", "mttf"} & self.model_fields_set:
            raise InputError("repair_rate and mttr go with failure_rate or mttf.")
        names = state_names(self.states or 2)  # A file that brings its own components is checked later.
        self._check_given()
        needs_states = not self.model_fields_set.isdisjoint(_BY_STATE_KEYS)
        life = None if self.given or (needs_states and not self.states) else self.life(names)
        if life and self.states and life.n_states != len(names):
            raise InputError(f"it has {len(names)} states, but its life has {life.n_states}. Give `rates` for all.")
        if isinstance(self.peaks, list) and len(checked_peaks(self.peaks)) != len(names):
            raise InputError(f"peaks must be {len(names)} numbers, one for each state.")
        if self.peaks and (number := next((n for n in names if re.fullmatch(r"[-+\d.,% ]+", n)), None)):
            raise InputError(f"with peaks, the state {quoted(number)} would look like a measurement. Use words.")
        return self

    def _check_given(self) -> None:
        key = by_state_key(dict(self))
        if self.given and key is None:
            raise InputError(
                f"with given, it needs probabilities for each state of {self.given}, "
                "as in probabilities = {day = [0.05, 0.95], night = [0.3, 0.7]}. So may counts or ranges be given."
            )
        if key and not self.given:
            raise InputError(f"{key} are given by the states of another component. Name it in `given`.")

    def variants(self, parent: Component) -> dict[str, Self]:
        """For each state of its parent, the section as it would be with just that state's probabilities."""
        key = str(by_state_key(dict(self)))
        by_state = getattr(self, key)
        for state in by_state:
            parent.state(state)  # It refuses one that the parent lacks.
        if missing := [state for state in parent.states if state not in by_state]:
            raise InputError(f"there are no {key} for when {parent.name} is {listed(missing)}.")
        return {state: self.model_copy(update={key: by_state[state], "given": None}) for state in parent.states}

    def vague(self, states: Sequence[str]) -> Vague | None:
        if isinstance(self.counts, list):
            return Counts(self.counts, states)
        return None if self.ranges is None else Ranges(cast(dict[str, list[float]], self.ranges), states)

    def life(self, states: Sequence[str]) -> Life | None:
        if isinstance(self.probabilities, list):
            check_probabilities(self.probabilities, len(states))
            return Fixed([value / sum(self.probabilities) for value in self.probabilities])
        if vague := self.vague(states):
            return Fixed(vague.estimate.tolist())
        if self.failure_rate is not None or self.mttf:
            repair = 1 / self.mttr if self.mttr else self.repair_rate or 0.0
            return Rates(1 / self.mttf if self.mttf else self.failure_rate, repair)
        if self.rates is not None:
            return Rates(matrix=self.rates)
        if self.weibull:
            return Weibull(self.weibull.shape, self.weibull.scale)
        return Survivors(self.survivors.times, self.survivors.alive) if self.survivors else None


class CommonCauseSection(Section):
    name: Name
    members: list[Name]
    beta: Share | None = None
    mgl: list[Share] | None = None
    alpha: list[Share] | None = None
    state: NameOrNumber = 0

    @property
    def cause(self) -> CommonCause:
        return CommonCause(**dict(self))


class ActionSection(Section):
    """The keys of components and common causes, each by name. Their values are checked as those of a section."""

    name: Name
    cost: NotNegative | None = None
    excludes: Names = Field(default_factory=list)
    together: list[Name] = Field(default_factory=list)
    probabilities: ByName = Field(default_factory=dict)
    counts: ByName = Field(default_factory=dict)
    ranges: ByName = Field(default_factory=dict)
    failure_rate: ByName = Field(default_factory=dict)
    mttf: ByName = Field(default_factory=dict)
    repair_rate: ByName = Field(default_factory=dict)
    mttr: ByName = Field(default_factory=dict)
    rates: ByName = Field(default_factory=dict)
    weibull: ByName = Field(default_factory=dict)
    survivors: ByName = Field(default_factory=dict)
    beta: ByName = Field(default_factory=dict)
    mgl: ByName = Field(default_factory=dict)
    alpha: ByName = Field(default_factory=dict)

    @property
    def by_target(self) -> dict[str, dict[str, Any]]:
        """For each component or common cause that it changes, the new keys."""
        found: dict[str, dict[str, Any]] = {}
        for key, values in self:
            for name, value in values.items() if isinstance(values, dict) else ():
                found.setdefault(name, {})[key] = value
        return found

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.by_target:
            raise InputError("it changes nothing. Give it, for instance, probabilities = {pump = [0.001, 0.999]}.")
        if self.together and (len(set(self.together)) < 2 or self.cost is not None or self.excludes):
            raise InputError("together names two or more actions, and goes with no cost and no excludes: theirs hold.")
        return self


class FileSection(Section):
    path: Names = Field(default_factory=list)
    sheet: NameOrNumber = None
    encoding: Name | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def reading(self) -> Reading:
        return Reading(self.sheet, self.encoding, self.decimal)


class RepositorySection(FileSection):
    on_bad_sum: Literal["error", "normalize", "keep"] = "error"
    weight: Annotated[
        Any, _either("a column's title, or false", lambda v: v is False or (isinstance(v, str) and v))
    ] = None
    expert: Name | None = None
    confidence: Name | None = None
    confidence_scale: Positive | None = None
    outcomes: list[Name] = Field(default_factory=list)
    words: dict[Name, Word] = Field(default_factory=dict)
    exact: Exact = False
    cases: Names = Field(default_factory=list)

    @property
    def reading(self) -> Reading:
        roles = self.weight, self.expert, self.confidence, self.confidence_scale, self.outcomes
        return Reading(self.sheet, self.encoding, self.decimal, self.words, *roles)


class SourceSection(FileSection):
    """Where a known table comes from: a formula, a network, a complete table or a model's file."""

    formula: str | None = None
    output: NameOrNumber = 0
    dont_care: Literal[0, 1] | None = None
    top: Name | None = None
    # A network:
    edges: dict[Name, list[NameOrNumber]] = Field(default_factory=dict)
    links: list[list[NameOrNumber]] = Field(default_factory=list)
    nodes: dict[Name, NameOrNumber] = Field(default_factory=dict)
    source: Ends = "s"
    sink: Ends = "t"
    directed: bool = False
    capacities: dict[Name, list[int]] = Field(default_factory=dict)
    demands: list[int] | None = None

    @property
    def kind(self) -> str:
        """One of MODEL_KINDS, "table", "network" or "formula". With no source, it is "rows"."""
        if self.edges or self.links:
            return "network"
        if self.path:
            return kind_of(self.path)
        return "rows" if self.formula is None else "formula"

    @property
    def n_sources(self) -> int:
        return (self.formula is not None) + bool(self.path) + (self.kind == "network")

    def check_keys(self, what: str) -> None:
        if len(self.path) > 1 and self.kind != "xml":
            raise InputError("only Open-PSA .xml files may be several.")
        given = self.model_fields_set & SourceSection.model_fields.keys()
        if idle := given - _KEYS_OF_KIND.get(self.kind, set()) - {"path", "formula"}:
            raise InputError(f"{listed(sorted(idle))} does not apply to this kind of {what}.")

    def check_chance(self, chance: bool | None) -> None:
        if chance and self.kind not in ("rows", "table", "bif"):
            raise InputError("chance = true needs a table or rows. This kind of structure gives one sure state.")


class StructureSection(SourceSection):
    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.n_sources != 1:
            raise InputError("give either a formula or a path, or else the edges of a network.")
        self.check_keys("structure")
        return self


class SubsystemSection(SourceSection, PartSection):
    label: str = ""
    states: States = None
    inputs: list[Name] | None = None
    question: Name | None = None
    assumed: NameOrNumber = None
    chance: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.n_sources > 1:
            raise InputError("give a formula or a path, not both, or else the edges of a network.")
        if self.states is None and self.kind not in MODEL_KINDS:
            raise InputError("the key states is missing.")
        if self.learned and not self.inputs:
            raise InputError("it needs inputs, a formula or a path, or else the edges of a network.")
        self.check_keys("subsystem")
        self.check_chance(self.chance)
        return self

    @property
    def learned(self) -> bool:
        return self.kind == "rows"


class ModelSection(Section):
    kind: Literal["fdt", "coherent"] = "fdt"
    alpha: Share = 0.0
    beta: Beta = 1.0
    min_weight: NotNegative = 1.0
    max_depth: Annotated[int, Field(ge=0)] | None = None
    ordered: bool = False
    effort: Annotated[float, Field(ge=0, le=1000)] = 1.0

    @property
    def idle_keys(self) -> list[str]:
        """The keys that were given, but belong to the other kind of model."""
        tree_keys = {"alpha", "beta", "min_weight", "max_depth", "ordered"}
        return sorted(self.model_fields_set & ({"effort"} if self.kind == "fdt" else tree_keys))


class AnalysisSection(Section):
    families: list[str] | None = None
    measures: list[str] | None = None
    vectors: Switch = "auto"
    max_vectors: Annotated[int, Field(ge=0, le=1_000_000)] = MOST_LISTED
    mission_time: NotNegative | None = None
    times: Annotated[list[NotNegative], Field(min_length=1, max_length=10_000)] | None = None
    sure: Annotated[float, Field(gt=0.5, le=1)] = SURE
    resamples: Resamples = "auto"
    concern: NameOrNumber = None
    budget: NotNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        choose(self.families, self.measures)
        return self

    @property
    def given_max_vectors(self) -> int | None:
        return self.max_vectors if "max_vectors" in self.model_fields_set else None

    @property
    def given_resamples(self) -> int | None:
        return None if self.resamples == "auto" else int(self.resamples)


class Config(Section):
    name: Name | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    system: SystemSection = Field(default_factory=SystemSection)
    components: list[ComponentSection] = Field(default_factory=list)
    subsystems: list[SubsystemSection] = Field(default_factory=list)
    common_causes: list[CommonCauseSection] = Field(default_factory=list)
    actions: list[ActionSection] = Field(default_factory=list)
    repository: RepositorySection | None = None
    model: ModelSection = Field(default_factory=ModelSection)
    structure: StructureSection | None = None
    analysis: AnalysisSection = Field(default_factory=AnalysisSection)

    @property
    def learns(self) -> bool:
        return self.structure is None or any(subsystem.learned for subsystem in self.subsystems)

    @property
    def known_tables(self) -> list[SourceSection]:
        """The sections that state one: the subsystems' first, and then the system's own."""
        sections = [*self.subsystems, self.structure]
        return [section for section in sections if section and section.kind != "rows"]

    def without(self, components: Sequence[Component]) -> Self:
        names = {component.name for component in components}
        return self.model_copy(update={"components": [each for each in self.components if each.name not in names]})

    @model_validator(mode="before")
    @classmethod
    def _not_a_study(cls, raw: Any) -> Any:
        if "experiment" in raw:
            raise InputError("this config describes a study. Run it with `fdtpipe experiment`.")
        return raw

    @model_validator(mode="after")
    def _check(self) -> Self:
        has_only_cases = self.repository and self.repository.cases and not self.repository.path
        if not self.learns and ("model" in self.model_fields_set or (self.repository and not has_only_cases)):
            raise InputError(
                "[structure] states the function, so it cannot go with [repository] or [model]. "
                "A [repository] may only list `cases`, to check it against."
            )
        names = [action.name for action in self.actions]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"two actions are named {twice[0]!r}. Give each its own name.")
        if self.structure:
            self.structure.check_chance(self.system.chance)
        kind = self.structure.kind if self.structure else "rows"
        if kind in MODEL_KINDS and self.system.inputs is not None and not self.subsystems:
            raise InputError(f"a .{kind} file states the whole system, so without subsystems it takes no inputs.")
        if not any(section.kind in MODEL_KINDS for section in self.known_tables):  # A model brings its components.
            if not self.components:
                raise InputError("there are no [[components]].")
            if missing := [component.name for component in self.components if not component.states]:
                raise InputError(f"components {listed(missing)}: the key states is missing.")
        if kind in ("rows", "table") and not self.system.levels:
            raise InputError("[system] levels: this key is missing.")
        if kind in ("rows", "table", "network") and self.system.name in [each.name for each in self.components]:
            raise InputError(f"the outcome and a component are both named {self.system.name!r}.")
        if not (self.learns or self.repository) and any(component.peaks for component in self.components):
            raise InputError("peaks turn a measured column of a [repository] into states, and there is none.")
        return self
