"""The questions as a data frame, with their states in words or by number."""

from typing import Any

import numpy as np
import pandas as pd

from fdtpipe.hierarchy import Hierarchy
from fdtpipe.repository.hierarchy_rows import ABOUT
from fdtpipe.system import TEXT
from fdtpipe.trust.records import Question


def questions_in_words(hierarchy: Hierarchy, asked: list[Question]) -> pd.DataFrame:
    """A column for each part, which only the inputs of a question's table fill."""
    columns = _about_column(hierarchy, asked)
    for part, states in zip(hierarchy.parts, _states(hierarchy, asked).T):
        columns[part.name] = pd.Series(np.array([*part.states, None], object)[states], dtype=object)
    return pd.DataFrame(columns)


def questions_by_number(hierarchy: Hierarchy, asked: list[Question]) -> pd.DataFrame:
    columns = _about_column(hierarchy, asked)
    for part, states in zip(hierarchy.parts[:-1], _states(hierarchy, asked).T):
        columns[part.name] = pd.arrays.IntegerArray(states.copy(), states < 0)
    return pd.DataFrame(columns)


def _about_column(hierarchy: Hierarchy, asked: list[Question]) -> dict[str, Any]:
    if hierarchy.is_one_table:
        return {}
    return {ABOUT: pd.array([hierarchy.parts[question.part].name for question in asked], TEXT)}


def _states(hierarchy: Hierarchy, asked: list[Question]) -> np.ndarray:
    """[question, part], with -1 where the question says nothing."""
    states = np.full((len(asked), len(hierarchy.parts)), -1)
    for row, question in zip(states, asked):
        row[list(hierarchy.inputs[question.part])] = question.vector
    return states
