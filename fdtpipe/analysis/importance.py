"""Chooses measures, computes them and lays them out as one long table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fdtpipe import limits
from fdtpipe.analysis.conditionals import Conditionals
from fdtpipe.analysis.logic import SystemLogic
from fdtpipe.analysis.measures import FAMILIES, OF_CONDITIONALS, OF_INDEPENDENT, birnbaum, structural
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.errors import InputError, TooLargeError, listed, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.system import TEXT, System, has_state

# Unless it is asked for by name, a measure is skipped past these sizes.
MOST_ROWS = 100_000
MOST_CUT_WORK = 3_000_000  # diagram nodes x levels
MOST_CUT_NODES = 1_000_000
MOST_UNION_WORK = 500_000  # nodes of the cut vectors' diagram x steps
_MOST_ROWS_BY_NAME = 20_000_000
NOT_MONOTONE = "defined only for a monotone system."
BY_CHANCE = "they need each situation to give one sure outcome, and here it gives chances."
DEPENDENT = "they need components that do not depend on each other."


class Skipped(NamedTuple):
    family: str
    measure: str
    reason: str


@dataclass(frozen=True, eq=False)
class Importance:
    ranking: pd.DataFrame
    measures: pd.DataFrame
    skipped: list[Skipped]

    @property
    def leader(self) -> str:
        """The name of the component that ranks first."""
        return self.ranking["component"][0]


def choose(families: Sequence[str] | None, measures: Sequence[str] | None) -> list[tuple[str, str]]:
    """The (family, measure) pairs asked for; None means all."""
    families = list(FAMILIES) if families is None else _known(families, list(FAMILIES), "family")
    offered = [(family, name) for family in FAMILIES if family in families for name in FAMILIES[family]]
    if measures is None:
        return offered
    names = _known(measures, list(dict.fromkeys(name for _, name in offered)), "measure")
    return [(family, name) for family, name in offered if name in names]


def _known(names: Sequence[str], known: list[str], what: str) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in known:
            hint = suggestion(str(name), known) or f" Choose from {listed(known, 20)}."
            raise InputError(f"unknown {what} {quoted(name)}.{hint}")
    return names


def importance_table(
    quantified: Quantification,
    families: Sequence[str] | None = None,
    measures: Sequence[str] | None = None,
    must_give_any: bool = True,
) -> tuple[pd.DataFrame, list[Skipped]]:
    """The table, and the measures that were too costly or do not exist for this system.

    With `must_give_any`, it is an error if all the measures that are named pass a limit.
    """
    logic = quantified.logic

    def values_of(family: str, name: str) -> np.ndarray | str:
        return _obstacle(logic, family, name, measures is not None) or FAMILIES[family][name].compute(quantified)

    return _measured(logic.system, values_of, families, measures, quantified.structural, must_give_any)


def importance_with_luck(
    system: System,
    conditionals: Conditionals,
    families: Sequence[str] | None,
    measures: Sequence[str] | None,
    *,
    dependent: bool,
    is_structural: bool = False,
    shares: Quantification | None = None,
) -> tuple[pd.DataFrame, list[Skipped]]:
    """The same, for a system with tables of chances or dependent components.

    Where there is only dependence, the function itself is sure, and `shares` give its structural measures.
    """

    def values_of(family: str, name: str) -> np.ndarray | str:
        measure = FAMILIES[family][name]
        if measure.structural and shares and not _obstacle(shares.logic, family, name, measures is not None):
            return measure.compute(shares)
        if is_structural and measure.compute is structural:
            return birnbaum(conditionals)
        if dependent and measure.compute in OF_INDEPENDENT:
            return DEPENDENT
        if measure.compute in OF_CONDITIONALS:
            return measure.compute(conditionals)
        return DEPENDENT if shares else BY_CHANCE

    return _measured(system, values_of, families, measures, is_structural, must_give_any=False)


def _measured(
    system: System,
    values_of: Callable[[str, str], np.ndarray | str],
    families: Sequence[str] | None,
    measures: Sequence[str] | None,
    is_structural: bool,
    must_give_any: bool,
) -> tuple[pd.DataFrame, list[Skipped]]:
    """`values_of` gives a family's measure, or the reason why it cannot."""
    by_name = measures is not None
    done = []
    parts = []
    skipped = []
    too_large = ""
    for family, name in choose(families, measures):
        if is_structural and not FAMILIES[family][name].structural:
            if by_name:
                raise InputError(f"the measure {name!r} needs the components' probabilities.")
            continue
        try:
            with np.errstate(divide="ignore", invalid="ignore"):
                values = values_of(family, name)
        except TooLargeError as error:
            values = too_large = str(error)
        if isinstance(values, str):
            skipped.append(Skipped(family, name, values))
        else:
            done.append((family, name))
            parts.append(_cells(values, system, family, name))
    if too_large and must_give_any and by_name and not done:
        raise TooLargeError(too_large)
    return _table(done, parts, system), skipped


def tell_skipped(skipped: list[Skipped]) -> None:
    for reason in dict.fromkeys(each.reason for each in skipped):
        names = [f"{each.measure} ({each.family})" for each in skipped if each.reason == reason]
        notice(f"Skipped {listed(names, 30)}: {reason}", routine=True)


def _obstacle(logic: SystemLogic, family: str, name: str, by_name: bool) -> str:
    n_levels = logic.n_levels
    n_steps = int((logic.diagram.sizes - 1).sum())
    rows = n_steps * (n_levels - 1) * (n_levels / 2 if family == "transition" else 1)
    uses_cuts = family == "availability" and name.startswith("fussell_vesely")
    if uses_cuts and not logic.monotone:
        return NOT_MONOTONE
    if by_name:
        limits.check(int(rows), _MOST_ROWS_BY_NAME, f"rows for {name} in the family {family}")
        return ""
    costly = rows > MOST_ROWS and (family, name) != ("availability", "birnbaum")
    if uses_cuts and not costly:
        costly = not cuts_are_cheap(logic)
        if name == "fussell_vesely" and not costly:
            nodes = sum(len(logic.cuts(j).diagram.nodes) for j in range(1, n_levels))
            costly = nodes * n_steps > MOST_UNION_WORK
    return "costly on a system of this size. To get one, name it in `measures`." if costly else ""


def cuts_are_cheap(logic: SystemLogic) -> bool:
    """Whether the minimal cut vectors of all levels are found within the default budget."""
    if len(logic.diagram.nodes) * (logic.n_levels - 1) > MOST_CUT_WORK:
        return False
    try:
        for level in range(1, logic.n_levels):
            logic.cuts(level, MOST_CUT_NODES)
    except TooLargeError:
        return False
    return True


def _cells(values: np.ndarray, system: System, family: str, name: str) -> np.ndarray:
    """Rows [component, state, level, to_level, value] where the measure applies; -1 means empty."""
    steps = has_state(system.sizes) & (np.arange(system.sizes.max()) > 0) & system.has_order[:, None]
    if name == "diri":
        values = values[None]
        steps = steps.any(axis=0, keepdims=True)
    level = np.arange(len(system.levels))
    falls = level[:, None] > level if family == "transition" else (level > 0)[:, None]
    index = np.nonzero(steps[:, :, None, None] & falls)
    cells = np.array([*index, values.reshape(*steps.shape, *falls.shape)[index]])
    cells[[name == "diri", False, False, family != "transition", False]] = -1
    return cells


def _table(done: list[tuple[str, str]], parts: list[np.ndarray], system: System) -> pd.DataFrame:
    cells = np.concatenate([np.empty((5, 0)), *parts], axis=1)
    component, state, level, to_level = cells[:4].astype(np.int64)
    which = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    return pd.DataFrame(
        {
            "family": pd.array([family for family, _ in done], TEXT).take(which),
            "measure": pd.array([name for _, name in done], TEXT).take(which),
            "component": pd.array([*system.names, None], TEXT).take(component),
            "state": state,
            "level": level,
            "to_level": pd.arrays.IntegerArray(to_level, to_level < 0),
            "value": cells[4],
        }
    )


def table_of(system: System, family: str, name: str, values: np.ndarray) -> pd.DataFrame:
    """The rows of one measure, from its array."""
    return _table([(family, name)], [_cells(values, system, family, name)], system)


def ranked(system: System, scores: np.ndarray, errors: np.ndarray | None = None) -> pd.DataFrame:
    """The components that have an order, by falling score. Scores that differ only by rounding share a rank.

    `scores` and their standard `errors` have an entry for every component.
    """
    components = [component for component in system.components if component.ordered]
    scores = scores[system.has_order]
    rounded = pd.Series([float(f"{value:.9e}") for value in scores])
    table = pd.DataFrame(
        {
            "rank": rounded.rank(method="min", ascending=False).astype(int),
            "component": [component.name for component in components],
            "label": [component.title for component in components],
            "score": scores,
        }
    )
    if errors is not None:
        table["standard_error"] = errors[system.has_order]
    return table.sort_values("rank", kind="stable", ignore_index=True)
