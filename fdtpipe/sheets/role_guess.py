"""Guesses which columns hold the outcome, the expert, the weight and the confidence."""

import re
from itertools import pairwise, takewhile

import numpy as np
import pandas as pd

from fdtpipe.sheets.column_guess import EMAIL, Guess
from fdtpipe.sheets.finding import EXPERT_TITLE
from fdtpipe.sheets.layout_checks import CONFIDENCE_TITLE
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.vocabulary import plain

_SURELY_OUTCOME = re.compile("^(phi|outcome)$")
_OUTCOME = re.compile(r"\b(phi|outcomes?|results?|consequences?|verdict|evaluation|target|overall|output)\b")
_MAYBE_OUTCOME = re.compile(r"\b(accident|died|death|survived|survival|severity|success|level|class|system)\b")
_EXPERT = re.compile(
    r"(expert|rater|judge|assessor|respondent|author|who)( name| id)?|(full |your )?name|e-?mail.*|user ?name|"
    r"recipient email"
)
_WEIGHT = re.compile(r"weight|count|freq|frequency|n|cases|number of cases")
_OF_THE_EXPERT = re.compile(r"^(confidence|certainty)\b|\bhow\b|\byou")  # Unlike "surgeon's confidence", a component.


def names_outcome(title: str) -> bool:
    return bool(_OUTCOME.search(plain(title)))


def guess_roles(cells: dict[str, pd.Series], in_survey: bool) -> dict[str, str]:
    """The titles of the expert, the weight and the confidence, from each column's cells by its title."""
    roles = {}
    experts = [title for title, text in cells.items() if _names_experts(title, text, in_survey) and (text != "").any()]
    if experts:  # The one that is titled so, or else the first that tells any apart.
        roles["expert"] = min(experts, key=lambda title: (folded(title) != "expert", cells[title].nunique() < 2))
    for title in cells:
        if _counts_rows(title, cells):
            roles.setdefault("weight", title)
        elif CONFIDENCE_TITLE.search(title) and _OF_THE_EXPERT.search(plain(title)):
            roles.setdefault("confidence", title)
    return roles


def _names_experts(title: str, text: pd.Series, in_survey: bool) -> bool:
    if text.str.fullmatch(EMAIL).mean() > 0.8 or folded(title) == "expert":
        return True
    if not _EXPERT.fullmatch(plain(title)):
        return False
    return in_survey or text.nunique() <= len(text) / 2


def _counts_rows(title: str, cells: dict[str, pd.Series]) -> bool:
    """Whether a column is titled "weight", or counts as in a table of frequencies, where no row comes twice."""
    if folded(title) == "weight":
        return True
    if not _WEIGHT.fullmatch(plain(title)):
        return False
    others = pd.DataFrame({name: text for name, text in cells.items() if name != title})
    return cells[title].str.fullmatch("[0-9]+").all() and not others.duplicated().any()


def guess_opinions(titles: list[str], body: pd.DataFrame, candidates: list[int]) -> list[int]:
    """Those of the candidates that each hold one expert's outcome.

    They are titled as experts; or they are the last ones, if those mostly agree and no other has their words.
    """

    def words(positions: list[int]) -> set[str]:
        return {text.lower() for k in positions for text in body[k].unique()} - {"", "?"}

    titled = [k for k in candidates if EXPERT_TITLE.match(plain(titles[k])) or names_outcome(titles[k])]
    if 2 <= len(titled) < len(candidates) and _agree(body, titled, 0.5):
        return titled
    if any(names_outcome(titles[k]) for k in candidates):
        return []
    words_of_last = words(candidates[-1:])
    from_the_end = takewhile(lambda k: words([k]) & words_of_last, reversed(candidates))
    last = sorted(from_the_end)
    others = [k for k in candidates if k not in last]
    if len(last) >= 2 and others and _agree(body, last, 0.7) and words(last).isdisjoint(words(others)):
        return last
    return []


def _agree(body: pd.DataFrame, positions: list[int], least_share: float) -> bool:
    """Whether each column has the next one's text in such a share of the rows that both fill."""
    for left, right in pairwise(positions):
        both_filled = (body[left] != "") & (body[right] != "")
        same = (body[left] == body[right])[both_filled]
        if len(same) and same.mean() < least_share:
            return False
    return True


def guess_outcome(columns: list[Guess], cells: dict[Guess, pd.Series]) -> Guess | None:
    """The column with a telling name; else the one that goes with others that are unrelated; else the last."""
    candidates = [column for column in columns if not column.measured]
    if not candidates:
        return None
    for pattern in (_SURELY_OUTCOME, _OUTCOME):
        if named := [column for column in candidates if pattern.search(plain(column.label or column.name))]:
            return named[-1]
    if 3 <= len(cells) <= 200 and len(cells) == len(columns) and (hub := _hub(cells)):
        return hub
    likely = [column for column in candidates if _MAYBE_OUTCOME.fullmatch(plain(column.name))]
    return (likely or candidates)[-1]


def _hub(cells: dict[Guess, pd.Series]) -> Guess | None:
    """The column that correlates with the others far more than the last one does, while those are unrelated."""
    states = {}
    for k, (column, text) in enumerate(cells.items()):
        states[k] = text.map({name: state for state, name in enumerate(column.states)})
    table = pd.DataFrame(states).astype(float)
    n_rows, n_columns = table.shape
    squares = np.nan_to_num(table.corr().to_numpy() ** 2 - np.eye(n_columns))
    by_column = squares.sum(axis=0)
    hub = int(by_column.argmax())
    stands_out = squares[hub].sum() > max(0.3, 1.5 * squares[-1].sum())
    among_others = squares.sum() / 2 - by_column.max()
    by_chance = (n_columns - 1) * (n_columns - 2) / 2 / n_rows  # Each pair's square is about 1 / n_rows.
    if stands_out and among_others < 2 * by_chance + 0.02 and n_rows >= 8:
        return list(cells)[hub]
    return None
