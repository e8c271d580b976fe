"""Guesses a table's columns and states when there is no config yet."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations, pairwise, takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from fdtpipe.errors import InputError, located
from fdtpipe.sheets import numbers
from fdtpipe.sheets.column_guess import EMAIL, Guess, guess_column, is_bookkeeping, ordered
from fdtpipe.sheets.finding import EXPERT_TITLE, ON_ITS_SIDE
from fdtpipe.sheets.formats import read_grids
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import joined_titles
from fdtpipe.sheets.notes import SUMMARIES, not_data
from fdtpipe.sheets.table import CONFIDENCE_TITLE, CROSSES, TICKS, UNTICKED, Reading
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.typos import is_typo
from fdtpipe.sheets.vocabulary import plain
from fdtpipe.system import TEXT

_OUTCOME = re.compile(r"\b(phi|outcomes?|results?|consequences?|verdict|evaluation|target|overall|output)\b")
_MAYBE_OUTCOME = re.compile(r"\b(accident|died|death|survived|survival|severity|success|level|class|system)\b")
_EXPERT = re.compile(
    r"(expert|rater|judge|assessor|respondent|author|who)( name| id)?|(full |your )?name|e-?mail.*|user ?name|"
    r"recipient email"
)
_WEIGHT = re.compile(r"weight|count|freq|frequency|n|cases|number of cases")


@dataclass
class Guessed:
    columns: list[Guess] = field(default_factory=list)
    outcome: Guess | None = None  # By its name, or by how it goes with the others.
    ignored: list[str] = field(default_factory=list)
    sheet: str | None = None  # Where there was a choice.
    roles: dict[str, str] = field(default_factory=dict)  # The titles of the expert, the weight and the confidence.
    opinions: list[str] = field(default_factory=list)  # Outcome columns, one for each expert.
    alike: list[tuple[str, str]] = field(default_factory=list)  # Titles that are nearly the same.


def guess_columns(path: Path, reading: Reading) -> Guessed:
    with located(path):
        grids = [grid for grid in read_grids(path, reading.sheet, reading.encoding) if len(grid.cells) > 1]
        if not grids:
            raise InputError("there is no table with a header and at least one row.")
        grid = max(grids, key=lambda each: each.cells.size)
        titles, body = _header(grid)
        twins = [rows for each in grids if each is not grid for rows in _same_table(each, titles)]
        labels, body = _without_notes(titles, pd.concat([body, *twins], ignore_index=True).fillna(""))
        if _on_its_side(titles, body):
            raise InputError(ON_ITS_SIDE)
        guessed = _columns(titles, labels, body)
    guessed.sheet = grid.sheet if (len(grids) > 1 and not twins) or reading.sheet else None
    return guessed


def _same_table(grid: Grid, titles: list[str]) -> Iterator[pd.DataFrame]:
    """The rows of another sheet, if it has the same titles, in the order of those."""
    with suppress(InputError):
        own, body = _header(grid)
        places = {folded(title): k for k, title in enumerate(own) if title}
        if places.keys() == {folded(title) for title in titles if title}:
            yield pd.DataFrame({k: body[places[folded(title)]] for k, title in enumerate(titles) if title})


def _header(grid: Grid) -> tuple[list[str], pd.DataFrame]:
    """The header is the first row that is about as full as the rows of the table, or the row above that one."""
    rows = grid.top()
    filled = [sum(map(bool, row)) if len(set(row) - {""}) > 1 else 1 for row in rows]
    usual = max(Counter(filled).items(), key=lambda pair: (pair[0] > 1, pair[1], pair[0]))[0]
    first = next(k for k, count in enumerate(filled) if count >= max(usual * 0.6, min(usual, 2)))
    for upper in (first, first - 1):
        if upper >= 0 and upper + 2 < len(rows) and filled[upper] > 1:
            titles = joined_titles(rows[upper], rows[upper + 1])
            body = grid.cells.iloc[upper + 2 :]
            joined = [k for k, title in enumerate(titles) if title not in (rows[upper][k], rows[upper + 1][k])]
            if (
                joined
                and len({titles[k] for k in joined}) == len(joined)
                and all(_memberships(body[k]) for k in joined)
            ):
                return titles, body
    first += len(set(rows[first]) - {""}) < filled[first]  # Merged captions above the real titles.
    if first == len(rows):
        raise InputError("no row has a title of its own for each column.")
    return rows[first], grid.cells.iloc[first + 1 :]


def _memberships(text: pd.Series) -> bool:
    values = _shares(text[~numbers.is_unknown(text)])
    return bool(((values >= 0) & (values <= 1)).all())


def _shares(text: pd.Series) -> np.ndarray:
    lower = text.str.lower()
    return numbers.read_numbers(text.mask(lower.isin(TICKS + CROSSES), "1").mask(lower.isin(UNTICKED), "0"))


def _without_notes(titles: list[str], body: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
    """The rows of data; and from a survey's export, the text of each question."""
    labels = [""] * len(titles)
    body = body[(body != "").sum(axis=1) > 1]
    described = [
        k for k, row in enumerate(body[:2].to_numpy().tolist()) if "ImportId" in "".join(row) or "Start Date" in row
    ]
    if described:
        labels = labels if "ImportId" in "".join(body.iloc[0]) else body.iloc[0].tolist()
        body = body[described[-1] + 1 :]
    if body.empty:
        raise InputError("there are no rows under the header.")
    numeric = [(~np.isnan(numbers.read_numbers(body[k]))).mean() > 0.6 for k in body]

    def is_data(position: int, text: str) -> bool:
        if numeric[position]:
            return not np.isnan(numbers.read_numbers(pd.Series([text], dtype=TEXT))[0])
        return (body[position] == text).sum() > 1 or not (
            re.match(rf"[(\[*]|(?:{SUMMARIES})\b", text.lower()) or re.search(r": |(\S+ ){4}", text)
        )

    used = [k for k, title in enumerate(titles) if title]
    body = body[~not_data(body, titles, used, is_data)]
    if body.empty:
        raise InputError("there are no rows under the header.")
    return labels, body


def _on_its_side(titles: list[str], body: pd.DataFrame) -> bool:
    """The first column holds names, and the cells repeat along the rows and not down the columns."""
    first, *others = (k for k in body if (body[k] != "").any())
    names = body[first]
    cells = body[others]
    if not 2 <= len(body) <= 200 or len(others) < 3 or not names.is_unique or names.str.contains("^[0-9]").any():
        return False
    numbered = len({re.sub("[0-9]+", "", titles[k]) for k in others}) == 1 and len(others) > len(body)
    repeated = len({titles[k] for k in others}) < len(others) - 1
    along = (cells.nunique(axis=1) / len(others)).mean()
    down = (cells.nunique() / len(body)).mean()
    named = any(_OUTCOME.search(plain(name)) for name in names) and not any(_OUTCOME.search(plain(t)) for t in titles)
    return bool(named or ((numbered or repeated) and along < 0.8 * down))


def _columns(titles: list[str], labels: list[str], body: pd.DataFrame) -> Guessed:
    guessed = Guessed()
    found = dict(_membership_groups(titles, body))
    in_survey = any(plain(title) in ("timestamp", "start date", "start time") for title in titles)
    guessed.roles = _roles({title: body[k] for k, title in enumerate(titles) if title and k not in found}, in_survey)
    for position, title in enumerate(titles):
        if title and position not in found and title not in guessed.roles.values():
            bookkeeping = is_bookkeeping(title, body[position], in_survey)
            if guess := None if bookkeeping else guess_column(title, body[position], labels[position]):
                found[position] = guess
            else:
                guessed.ignored.append(title)
    places = sorted(found)
    single = [k for k in places if titles[k] == found[k].name and not found[k].measured]
    if opinions := _opinions(titles, body, single):
        guessed.opinions = [titles[k] for k in opinions]
        places = [k for k in places if k not in opinions]
        guessed.outcome = guess_column("outcome", pd.concat([body[k] for k in opinions], ignore_index=True))
    guessed.columns = list(dict.fromkeys(found[k] for k in places))
    if guessed.outcome:
        guessed.columns.append(guessed.outcome)
    else:
        guessed.outcome = _outcome(guessed.columns, {found[k]: body[k] for k in single})
    names = [column.name for column in guessed.columns[:200]]
    guessed.alike = [
        (a, b)
        for a, b in combinations(names, 2)
        if is_typo(a, b) or re.fullmatch(rf"{re.escape(a)}(\.1| ?\(?(2|copy)\))", b)
    ]
    return guessed


def _roles(cells: dict[str, pd.Series], in_survey: bool) -> dict[str, str]:
    """Of several columns that could name the expert, the first that tells any apart."""

    def names_experts(title: str) -> bool:
        text = cells[title]
        if text.str.fullmatch(EMAIL).mean() > 0.8 or folded(title) == "expert":
            return True
        return bool(_EXPERT.fullmatch(plain(title))) and (in_survey or text.nunique() <= len(text) / 2)

    def counts_rows(title: str) -> bool:
        """As in a table of frequencies, where no row comes twice."""
        if folded(title) == "weight" or not _WEIGHT.fullmatch(plain(title)):
            return folded(title) == "weight"
        others = pd.DataFrame({name: text for name, text in cells.items() if name != title})
        return cells[title].str.fullmatch("[0-9]+").all() and not others.duplicated().any()

    roles = {}
    named = [title for title in cells if names_experts(title) and (cells[title] != "").any()]
    if named:
        roles["expert"] = min(named, key=lambda title: (folded(title) != "expert", cells[title].nunique() < 2))
    for title in cells:
        if counts_rows(title):
            roles.setdefault("weight", title)
        elif CONFIDENCE_TITLE.search(title) and re.search(r"^(confidence|certainty)\b|\bhow\b|\byou", plain(title)):
            roles.setdefault("confidence", title)
    return roles


def _opinions(titles: list[str], body: pd.DataFrame, single: list[int]) -> list[int]:
    """Columns that are titled as experts; or the last ones, if they mostly agree and no other has their words."""

    def words(positions: list[int]) -> set[str]:
        return {text.lower() for k in positions for text in body[k].unique()} - {"", "?"}

    titled = [k for k in single if EXPERT_TITLE.match(plain(titles[k])) or _OUTCOME.search(plain(titles[k]))]
    last = list(takewhile(lambda k: not words([k]).isdisjoint(words(single[-1:])), single[::-1]))[::-1]
    for group in (titled, last):
        others = [k for k in single if k not in group]
        if len(group) < 2 or not others or (group is last and any(_OUTCOME.search(plain(titles[k])) for k in single)):
            continue
        both = [body[[a, b]][(body[a] != "") & (body[b] != "")] for a, b in pairwise(group)]
        agree = all(
            len(pair) == 0 or (pair.iloc[:, 0] == pair.iloc[:, 1]).mean() >= (0.5 if group is titled else 0.7)
            for pair in both
        )
        if agree and (group is titled or words(group).isdisjoint(words(others))):
            return group
    return []


def _outcome(columns: list[Guess], cells: dict[Guess, pd.Series]) -> Guess | None:
    """By a telling name; else the one column that goes with others that are unrelated; else the last."""
    if not (candidates := [column for column in columns if not column.measured]):
        return None
    for pattern in (re.compile("^(phi|outcome)$"), _OUTCOME):
        if named := [column for column in candidates if pattern.search(plain(column.label or column.name))]:
            return named[-1]
    if 3 <= len(cells) <= 200 and len(cells) == len(columns):
        codes = pd.DataFrame(
            {k: text.map(dict(zip(c.states, range(len(c.states))))) for k, (c, text) in enumerate(cells.items())}
        )
        squares = np.nan_to_num(codes.astype(float).corr().to_numpy() ** 2 - np.eye(len(cells)))
        hub = int(squares.sum(axis=0).argmax())
        rest = squares.sum() / 2 - squares.sum(axis=0).max()
        chance = (len(cells) - 1) * (len(cells) - 2) / 2 / len(codes)
        if squares[hub].sum() > max(0.3, 1.5 * squares[-1].sum()) and rest < 2 * chance + 0.02 and len(codes) >= 8:
            return list(cells)[hub]
    likely = [column for column in candidates if _MAYBE_OUTCOME.fullmatch(plain(column.name))]
    return (likely or candidates)[-1]


def _membership_groups(titles: list[str], body: pd.DataFrame) -> Iterator[tuple[int, Guess]]:
    """Columns whose titles share a stem, and whose values mostly sum to about 1."""
    groups: dict[str, list[tuple[int, str, str]]] = {}
    for position, title in enumerate(titles):
        parts = re.fullmatch(r"(.+?)\s*[:=]\s*(.+)", title) or re.fullmatch(r"(.+)[._](.+)", title)
        if parts and _memberships(body[position]):
            groups.setdefault(folded(parts[1]), []).append((position, parts[1], parts[2]))
    for members in groups.values():
        positions, stems, states = zip(*members)
        values = np.array([_shares(body[position]) for position in positions])
        sound = (np.abs(np.nansum(values, axis=0) - 1) < 0.25) | np.isnan(values).all(axis=0)
        # Binary components named pump_a and pump_b must not pass for one component with two states.
        if len(members) > 1 and (":" in titles[positions[0]] or sound.mean() > 0.8):
            guess = ordered(stems[0], list(states), in_columns=True)
            yield from ((position, guess) for position in positions)
