"""Finds the rows of a sheet that was pasted twice."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from fdtpipe.sheets.table import Table
from fdtpipe.sheets.text import folded

LEAST_NAMED_RUN = 4  # Fewer situations that come again in the same order are never taken for a copy.
# What a run needs to be a copy, if it names its expert and if not. Rows that name none are often plain data.
_LEAST_DISTINCT = LEAST_NAMED_RUN, 10  # Situations in it.
_MOST_CHANCE = 1e-3, 1e-9  # That rows in a random order would repeat so long a run.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def row_hashes(columns: Iterable[np.ndarray], count: int) -> np.ndarray:
    """A number for each row, which is the same for rows of equal cells. A column may be [row, state]."""
    hashes = np.zeros(count, np.uint64)
    for column in columns:
        for values in np.atleast_2d(column.T):
            hashes *= _MULTIPLIER
            hashes += pd.util.hash_array(values)
    return hashes


def other_cells(table: Table) -> np.ndarray:
    """A hash of each row's cells in the columns that are not read, such as a time or a case's number."""
    hashes = np.zeros(len(table.cells), np.uint64)
    for position, title in enumerate(table.header.titles):
        if position not in table.used:
            codes, texts = table.cells.distinct(position)
            written = np.array(texts, object)
            by_text = pd.util.hash_array(f"{folded(title)}:" + written, categorize=False) * (written != "")
            hashes += by_text[codes]
    return hashes


def find_copies(situations: np.ndarray, answers: np.ndarray, experts: np.ndarray, is_named: np.ndarray) -> np.ndarray:
    """Which rows repeat a run of their expert's earlier rows. `situations` hashes all of a row but its answer.

    A run of the same situations in which any answer differs is a second sitting, and no copy.
    """
    order = np.argsort(experts, kind="stable")
    experts = experts[order]
    answers = answers[order]
    is_named = is_named[order]
    keys = row_hashes([situations[order], experts], len(order))
    codes, _ = pd.factorize(keys)
    widths = _telling_widths(codes, experts, np.where(is_named, *_MOST_CHANCE))
    starts, sources, lengths = _repeated_runs(keys, widths)

    n_new_before = np.append(0, np.cumsum(_is_first(codes)))
    n_distinct = n_new_before[sources + lengths] - n_new_before[sources]
    is_varied = n_distinct >= np.where(is_named[starts], *_LEAST_DISTINCT)
    copied = np.zeros(len(order), bool)
    for start, source, length in zip(starts[is_varied], sources[is_varied], lengths[is_varied]):
        if np.array_equal(answers[start : start + length], answers[source : source + length]):
            copied[order[start : start + length]] = True
    return copied


def _is_first(codes: np.ndarray) -> np.ndarray:
    """Where each code first appears, of codes that are numbered in that order."""
    return np.diff(np.maximum.accumulate(codes), prepend=-1) > 0


def _telling_widths(codes: np.ndarray, experts: np.ndarray, most_chance: np.ndarray) -> np.ndarray:
    """For each row, the length of a run that its expert would hardly repeat by chance. Few situations need more."""
    n_rows = np.bincount(experts)
    n_pairs = np.maximum(n_rows * (n_rows - 1), 1)
    n_equal_pairs = np.bincount(experts, np.bincount(codes)[codes] - 1)
    chance_of_equal = np.clip(n_equal_pairs / n_pairs, 1e-12, 0.999)
    widths = np.log(2 * most_chance / n_pairs[experts]) / np.log(chance_of_equal)[experts]
    return np.maximum(np.ceil(widths), 2).astype(np.int64)


def _repeated_runs(keys: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each run of at least its width that came before: its start, where it first came, and its length.

    A rolling hash compares all the windows at once, as in the method of Rabin and Karp.
    """
    count = len(keys)
    powers = np.cumprod(np.full(count, _MULTIPLIER))
    sums = np.append(np.uint64(0), np.cumsum(keys * powers))
    starts = np.flatnonzero(np.arange(count) + widths <= count)
    stops = starts + widths[starts]
    windows = (sums[stops] - sums[starts]) * powers[count - 1 - starts]
    codes, _ = pd.factorize(windows)
    is_first = _is_first(codes)
    sources = starts[is_first][codes][~is_first]
    starts = starts[~is_first]
    stops = stops[~is_first]

    begins_run = (np.diff(starts, prepend=-2) != 1) | (np.diff(sources, prepend=-2) != 1)
    ends_run = np.roll(begins_run, -1)
    return starts[begins_run], sources[begins_run], stops[ends_run] - starts[begins_run]
