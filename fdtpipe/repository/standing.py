"""Gives each row its standing, and tells of the rows that are discounted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdtpipe.errors import listed, quoted, suggestion
from fdtpipe.notices import notice
from fdtpipe.repository.constant_experts import constant_experts
from fdtpipe.repository.experts import UNNAMED
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.rows import DISCOUNTED, EXACT, ORDINARY
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.sheets.layout_checks import rows_in_words
from fdtpipe.sheets.text import folded
from fdtpipe.structure.subsystems import Declared

Exact = bool | Sequence[str]  # All the rows, none, or those of these experts.
_LEFT_OUT = "The coherent model and the intervals leave them out, while the tree counts them."
_MOST_TOLD = 20  # The experts that get a warning of one kind. The last counts the rest.


def with_standing(repository: Repository, declared: Declared, exact: Exact) -> Repository:
    """The repository with its final standing. So far that marks the corrected rows, and the copies as discounted."""
    rows = repository.rows
    standing = np.full(len(rows), ORDINARY, np.int8) if rows.standing is None else rows.standing.copy()
    standing[_exact_rows(repository, exact)] = EXACT
    _tell_of_copies(repository, standing == DISCOUNTED)
    if repository.expert_names:
        so_far = replace(repository, rows=replace(rows, standing=standing))
        by_table = RowsByTable.of(declared, so_far)
        standing[_of_constant_experts(repository, by_table)] = DISCOUNTED
    is_ordinary = (standing == ORDINARY).all()
    return replace(repository, rows=replace(rows, standing=None if is_ordinary else standing))


def _exact_rows(repository: Repository, exact: Exact) -> np.ndarray:
    if isinstance(exact, bool):
        return np.full(len(repository.rows), exact)
    numbers = {folded(name): number for number, name in enumerate(repository.expert_names)}
    for name in exact:
        if folded(name) not in numbers:
            hint = suggestion(name, repository.expert_names)
            notice(f"[repository] exact names {quoted(name)}, but no row is by that expert.{hint}")
    chosen = [numbers[folded(name)] for name in exact if folded(name) in numbers]
    return np.isin(repository.rows.expert_numbers, chosen)


def _tell_of_copies(repository: Repository, copied: np.ndarray) -> None:
    experts = repository.rows.expert_numbers
    names = repository.expert_names or [UNNAMED]
    copiers = np.unique(experts[copied])
    for expert in copiers[:_MOST_TOLD]:
        whose = "rows that name no expert" if names[expert] == UNNAMED else f"rows by {quoted(names[expert])}"
        notice(
            f"These {whose} repeat earlier ones in the same order, as if a sheet was pasted twice: "
            f"{_places(repository, copied & (experts == expert))}. {_LEFT_OUT} Delete them; or, if they were really "
            "given again, add a column that tells them apart, such as a date.",
            serious=True,
        )
    if rest := [quoted(names[expert]) for expert in copiers[_MOST_TOLD:]]:
        notice(f"Rows were also pasted twice for {listed(rest)}.", serious=True)


def _of_constant_experts(repository: Repository, by_table: RowsByTable) -> np.ndarray:
    """Which rows are by an expert whose one answer the others refute."""
    experts = repository.rows.expert_numbers
    names = repository.expert_names
    found = constant_experts(by_table, np.array([name != UNNAMED for name in names]))
    for expert, answer, refuted in found[:_MOST_TOLD]:
        fact = f"{quoted(names[expert])} always answers {answer}"
        places = _places(repository, experts == expert)
        if refuted:
            notice(
                f"{fact}, where the other experts' rows show that the answers should vary: {places}. {_LEFT_OUT} "
                "Ask that expert again, or delete the rows. If they are known to be right, add the name to "
                "[repository] exact.",
                serious=True,
            )
        else:
            notice(
                f"{fact}, in good situations and in bad: {places}. The rows count, as no other expert's refute them. "
                "Check that the questions were understood, and ask a second expert.",
                serious=True,
            )
    if rest := [quoted(names[each.expert]) for each in found[_MOST_TOLD:]]:
        notice(f"These experts also always give one answer: {listed(rest)}.", serious=True)
    return np.isin(experts, [each.expert for each in found if each.refuted])


def _places(repository: Repository, chosen: np.ndarray) -> str:
    by_file = repository.origin[chosen].groupby("file", sort=False)["row"]
    return listed(f"{file} {rows_in_words(rows.to_numpy())}" for file, rows in by_file)
