"""The page's small table for each importance measure."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fdtpipe.analysis.measures import FAMILIES
from fdtpipe.report.wording import Sheet, figure
from fdtpipe.system import Component, System

_ABOUT = {
    "availability": "Each column is a level to be reached or bettered. A shortfall is any outcome below it.",
    "level": "Each column is one exact level.",
    "transition": "Each column is a fall from one level to another.",
}
_MOST_COMPONENTS = 20
_MOST_COLUMNS = 10


class ShownMeasure(NamedTuple):
    name: str
    meaning: str
    sheet: Sheet
    note: str


class ShownFamily(NamedTuple):
    name: str
    about: str
    measures: list[ShownMeasure]


class _Step(NamedTuple):
    """A component's fall by one state, which is one row of a sheet. Steps sort as the rows do."""

    place: int  # The component's, in the ranking.
    minus_state: int  # So that the fall from the best state comes first.
    title: str


def families(system: System, importance: pd.DataFrame, ranking: pd.DataFrame) -> list[ShownFamily]:
    """The measures of each family, for the leading components."""
    places = {name: k for k, name in enumerate(ranking["component"][:_MOST_COMPONENTS])}
    shown = importance[importance["component"].isin(places) | importance["component"].isna()]
    components = dict(zip(system.names, system.components))
    measures = dict[str, list[ShownMeasure]]()
    for (family, name), rows in shown.groupby(["family", "measure"], sort=False):
        columns = dict[str, None]()
        cells = dict[_Step, dict[str, str]]()
        for row in rows.itertuples():
            column = _column_title(row, system.levels)
            columns[column] = None
            step = _Step(places.get(row.component, 0), -row.state, _step_title(row, components))
            text = figure(row.value, getattr(row, "standard_error", None))
            cells.setdefault(step, {})[column] = text or "\u2013"
        lacks_columns = len(columns) > _MOST_COLUMNS
        lacks_components = len(ranking) > len(places) and name != "diri"  # That measure is of no one component.
        note = "This is the leading part. importance.csv has it all." if lacks_columns or lacks_components else ""
        sheet = _sheet(cells, list(columns)[:_MOST_COLUMNS])
        measures.setdefault(family, []).append(ShownMeasure(name, FAMILIES[family][name].meaning, sheet, note))
    return [ShownFamily(family, _ABOUT[family], measures[family]) for family in measures]


def _column_title(row: Any, levels: tuple[str, ...]) -> str:
    if np.isnan(row.to_level):
        return levels[row.level]
    return f"{levels[row.level]} \u2192 {levels[int(row.to_level)]}"


def _step_title(row: Any, components: Mapping[str, Component]) -> str:
    component = components.get(row.component)
    if component is None:
        return f"Any component, state {row.state} \u2192 {row.state - 1}"
    return f"{component.title}: {component.states[row.state]} \u2192 {component.states[row.state - 1]}"


def _sheet(cells: Mapping[_Step, Mapping[str, str]], columns: list[str]) -> Sheet:
    rows = [[step.title, *(cells[step][column] for column in columns)] for step in sorted(cells)]
    return Sheet(["Step", *columns], rows)
