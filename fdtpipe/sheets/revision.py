"""Reads rows in the light of what has changed in the study since they were given. The file is left as it is."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fdtpipe.errors import InputError, listed, quoted
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.sheets import rewording, unstamped
from fdtpipe.sheets.cell_block import CellBlock
from fdtpipe.sheets.cells import CellReader, Words, mentions
from fdtpipe.sheets.former_names import present_matches
from fdtpipe.sheets.grid import Grid
from fdtpipe.sheets.header import Header, Names, StateNames
from fdtpipe.sheets.interview_columns import ABOUT, SKIPPED, STAMP, STATUS, TIME
from fdtpipe.sheets.layout_checks import rows_in_words
from fdtpipe.sheets.stamp_fit import Misfit, StampFitter, Wording
from fdtpipe.sheets.stamps import read_stamp
from fdtpipe.sheets.text import folded
from fdtpipe.sheets.unstamped import NO_TABLE

LEAST_TO_MISS_A_LEVEL = 15  # So many answers without some level suggest that it was not on offer.


def revised(path: Path, grid: Grid, header: Header, hierarchy: Hierarchy, words: Words) -> tuple[Grid, Header] | None:
    """The sheet in the config's present words, without the rows that no longer fit it. Notices name those.

    It is None if that leaves an interview's sheet with no answers, so that it need not have the present columns.
    """
    if not hierarchy.past and {ABOUT, TIME, STAMP}.isdisjoint(map(folded, header.titles)):
        return grid, header
    body = grid.cells.between(header.end)
    revision = Revision(body, header, hierarchy, words)
    revision.tell(f"{path.name}, sheet {grid.sheet!r}" if grid.sheet else path.name)
    if revision.is_spent:
        return None
    kept = revision.cells.only(~revision.set_aside)
    if kept is not body:
        grid = replace(grid, cells=grid.cells.between(0, header.end).followed_by(kept))
    return grid, revision.header


class Revision:
    """`cells` are the rows under the `header`, both in the present words. The header numbers the parts first."""

    def __init__(self, cells: CellBlock, header: Header, hierarchy: Hierarchy, words: Words):
        self.cells = cells
        assumed = {k for k, past in hierarchy.past.items() if past.assumed is not None}
        self.header = replace(header, titles=list(header.titles), found=dict(header.found), assumed=assumed)
        self.set_aside = np.zeros(len(cells), bool)
        self._hierarchy = hierarchy
        self._folded_titles = list(map(folded, header.titles))
        self._words = words
        self._fitter = StampFitter(hierarchy)
        self._misfits = dict[Misfit, np.ndarray]()
        self._reordered = dict[str, None]()
        # A header that was pasted in again is no row.
        first = min(header.taken | set(header.opinions), default=0)
        self._is_row = ~cells.holds(first, header.titles[first])
        self._is_stamped = self._is_row & self._fills(STAMP)
        self._is_timed = self._is_row & self._fills(TIME)

        for k in hierarchy.past.keys() & header.found.keys():
            self._join_columns(k)
        self._about = self._read_about()
        self._read_stamped()
        is_unstamped = self._is_row & ~self._is_stamped
        if is_unstamped.any():
            self._read_former_states(is_unstamped)
            self._check_cells(is_unstamped)

    @property
    def is_spent(self) -> bool:
        """Whether the sheet is an interview's, and no row is left that answers or skips anything."""
        is_left = ~self.set_aside
        if not self._is_interview or (is_left & (self._is_stamped | self._is_timed)).any():
            return False
        return not (is_left & self._is_row & self._filled.any(axis=1)).any()

    @cached_property
    def levels_never_given(self) -> list[str]:
        """Where many of the outcome's answers have no stamp, the levels that may not have been on offer."""
        hierarchy = self._hierarchy
        positions = self._positions(hierarchy.top)
        if not positions or not self._names_tables:
            return []
        is_unstamped = self._is_row & ~self.set_aside & ~self._is_stamped
        n_said = self.cells.filled[is_unstamped, positions[0]].sum()
        if len(positions) > 1 or n_said < LEAST_TO_MISS_A_LEVEL:
            return []
        names = StateNames(hierarchy.system.outcome)
        texts = self.cells.column(positions[0])[~self.set_aside].unique()
        given = {names.find(name) for text in texts for name in (text, *mentions(text))}
        if hierarchy.system.chance:  # The level that takes the rest is given without being named.
            reader = CellReader(hierarchy.system.outcome, self._words)
            for text in texts:
                with suppress(InputError):
                    given.update(np.flatnonzero(reader.read(text).memberships).tolist())
        return [level for k, level in enumerate(hierarchy.system.levels) if k not in given]

    def tell(self, sheet: str) -> None:
        of_status = self._position(STATUS)
        is_skip = np.False_ if of_status is None else self.cells.holds(of_status, SKIPPED)
        for (table, change, advice), rows in self._misfits.items():
            numbers = self.cells.numbers[rows & ~is_skip]
            if len(numbers):
                notice(
                    f"{sheet}: the answers about {quoted(table)} in {rows_in_words(numbers)} are set aside, as "
                    f"{change}. They stay in the file, and the table is asked about again. {advice}",
                    serious=True,
                )
        if self._reordered:
            notice(
                f"{sheet}: the states of {listed(self._reordered)} were in another order when the answers were given. "
                "Each answer keeps the state that it names; if the names were swapped, say so with `renamed`.",
                routine=True,
            )
        if self.levels_never_given:
            notice(
                f"{sheet}: no row gives the level {listed(map(quoted, self.levels_never_given))}, and the rows do not "
                "tell which levels were on offer. If it was added since, leave the outcome's rows out and ask again."
            )

    @property
    def _is_interview(self) -> bool:
        return self._position(TIME) is not None or self._position(STAMP) is not None

    @property
    def _names_tables(self) -> bool:
        """Whether rows are answers to one table each, as opposed to cases that were seen."""
        return self._is_interview or self._position(ABOUT) is not None

    def _position(self, title: str) -> int | None:
        if title == ABOUT and self._hierarchy.is_one_table:
            return None
        return self._folded_titles.index(title) if title in self._folded_titles else None

    def _fills(self, title: str) -> np.ndarray:
        """Which rows have anything under this title."""
        position = self._position(title)
        return np.zeros(len(self.cells), bool) if position is None else self.cells.filled[:, position]

    def _positions(self, k: int) -> list[int]:
        positions = [match.position for match in self.header.found.get(k, [])]
        return positions + self.header.opinions if k == self._hierarchy.top else positions

    def _state_positions(self, k: int) -> list[int]:
        """The part's columns whose cells name states, and are not memberships."""
        of_memberships = [match.position for match in self.header.found.get(k, []) if match.state is not None]
        return [position for position in self._positions(k) if position not in of_memberships]

    @cached_property
    def _filled(self) -> np.ndarray:
        """[row, part]"""
        filled = np.zeros((len(self.cells), len(self._hierarchy.parts)), bool)
        for k in range(filled.shape[1]):
            for position in self._positions(k):
                filled[:, k] |= self.cells.filled[:, position]
        return filled

    def _put_aside(self, misfit: Misfit, rows: np.ndarray) -> None:
        rows = rows & ~self.set_aside
        self._misfits[misfit] = self._misfits.get(misfit, rows) | rows
        self.set_aside |= rows

    def _join_columns(self, k: int) -> None:
        """Move the cells under the part's former names into its one column."""
        name = self._hierarchy.parts[k].name
        self.header.found[k], former_positions = present_matches(self.header, self._hierarchy, k)
        position = self.header.found[k][0].position
        for former in former_positions:
            own = self.cells.column(position)
            old = self.cells.column(former)
            differ = self._is_row & ((own != "") & (old != "") & (own != old)).to_numpy()
            change = f"they fill both its column and its former one, {quoted(self.header.titles[former])}"
            self._put_aside(Misfit(name, change, "Empty one of the two."), differ)
            self.cells = self.cells.with_column(position, own.mask(own == "", old))
            self.cells = self.cells.with_column(former, old.mask(old != "", ""))
            self.header.titles[former] = ""
            self._folded_titles[former] = ""

    def _read_about(self) -> np.ndarray:
        """The table that each row names, or NO_TABLE. A former name in the column becomes the present one."""
        hierarchy = self._hierarchy
        position = self._position(ABOUT)
        if position is None:
            return np.full(len(self.cells), hierarchy.top if hierarchy.is_one_table else NO_TABLE)
        labels = Names((hierarchy.parts[k].title, k) for k in hierarchy.tables)
        codes, texts = self.cells.distinct(position)
        found = {text: self._fitter.names.find(text) or labels.find(text) for text in texts}
        tables = {text: k for text, k in found.items() if k is not None and k in hierarchy.tables}
        for text in sorted(found.keys() - tables.keys() - {""}):
            is_old_answer = self._is_timed & ~self._is_stamped & self.cells.holds(position, text)
            self._put_aside(self._fitter.no_such_table(text), is_old_answer)
        present_names = {text: hierarchy.parts[k].name for text, k in tables.items()}
        if any(text != name for text, name in present_names.items()):
            renamed = rewording.mapped(self.cells.column(position), lambda text: present_names.get(text, text))
            self.cells = self.cells.with_column(position, renamed)
        return np.array([tables.get(text, NO_TABLE) for text in texts], np.int64)[codes]

    def _read_stamped(self) -> None:
        position = self._position(STAMP)
        if position is None:
            return
        has_about = self._fills(ABOUT)
        codes, texts = self.cells.distinct(position)
        kinds = np.where(self._is_stamped, 2 * codes + has_about, -1)
        for kind in np.unique(kinds[self._is_stamped]).tolist():
            code, names_its_table = divmod(kind, 2)
            rows = kinds == kind
            fit = self._fit(texts[code], bool(names_its_table))
            if isinstance(fit, Misfit):
                self._put_aside(fit, rows)
                continue
            for k, wording in fit.items():
                self._reword(k, wording, rows)

    def _fit(self, text: str, names_its_table: bool) -> dict[int, Wording] | Misfit:
        stamp = read_stamp(text)
        if stamp is None:
            advice = "Restore that cell; or empty it, if the row is about the table as it is now."
            return Misfit(text, f"that text in the column {STAMP!r} does not describe a table", advice)
        return self._fitter.fit(stamp, names_its_table)

    def _reword(self, k: int, wording: Wording, rows: np.ndarray) -> None:
        part = self._hierarchy.parts[k]
        states = list(wording.states)
        if wording.old.states == part.states:
            return
        if part.ordered and states != sorted(states):
            self._reordered[part.name] = None
        for position in self._state_positions(k):
            cells = self.cells.column(position)
            reworded = rewording.from_stamp(cells[rows], wording, part, self._words)
            self.cells = self.cells.with_column(position, cells.mask(rows, reworded))

    def _read_former_states(self, rows: np.ndarray) -> None:
        for k, past in self._hierarchy.past.items():
            part = self._hierarchy.parts[k]
            present = StateNames(part).names
            reused = [old for old, new in past.renamed.items() if present.find(old) not in (None, present.find(new))]
            if reused:
                change = f"{quoted(reused[0])} is both a former and a present state, and they do not tell which it is"
                advice = "Write the present names in them, and remove `renamed`; or give the state a fresh name."
                self._put_aside(Misfit(part.name, change, advice), rows & self._filled[:, k])
            elif past.renamed:
                for position in self._state_positions(k):
                    cells = self.cells.column(position)
                    reworded = rewording.from_former_names(cells[rows], past.renamed, part, self._words)
                    self.cells = self.cells.with_column(position, cells.mask(rows, reworded))

    def _check_cells(self, rows: np.ndarray) -> None:
        """Set aside the rows without a stamp whose cells show that their table has other inputs now."""
        if not self._names_tables:
            return
        about = self._about
        filled = self._filled
        is_answer = (about != NO_TABLE) & filled[np.arange(len(about)), about]
        is_written = rows & self._is_timed
        is_typed = rows & ~self._is_timed & is_answer
        misfits = [
            *unstamped.of_interview(self._fitter, filled, about, is_written),
            *unstamped.by_hand(self._fitter, filled, about, is_typed, strict=self._is_interview),
        ]
        for misfit, its_rows in misfits:
            self._put_aside(misfit, its_rows)
