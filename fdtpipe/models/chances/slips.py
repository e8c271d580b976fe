"""Sure answers that may be one state off, as in a plain table, though no other answer shows it."""

from typing import NamedTuple

import numpy as np

from fdtpipe.models.chances.answers import Answers
from fdtpipe.models.chances.cumulative import to_cumulative
from fdtpipe.models.dominance import at_most_between
from fdtpipe.models.error_rates import SLIPS
from fdtpipe.system import all_vectors

_NEARLY = 0.1  # An answer holds its side of a cut, unless it gives that no more than this chance.
_MOST_ANSWERS = 1_000  # A table with more answers hangs on no one of them.
_FREED_FOLLOW = 0.5  # The chance that the cells which only the slip held in place are wrong as well.


class Slip(NamedTuple):
    chance: float
    state: int  # The true one.
    carried: np.ndarray  # The cells that then have it too, by the order.
    freed: np.ndarray  # Those that then may have it.


def possible_slips(answers: Answers, estimate: np.ndarray, unordered: tuple[int, ...]) -> list[Slip]:
    """Only those that would go against no other answer. So a "never" beside small chances stays one."""
    may_slip = (answers.at_cells.max(axis=1) == 1) & (answers.spreads[: len(answers.cells)] > 0)
    if not may_slip.any() or len(answers.cells) > _MOST_ANSWERS:
        return []
    vectors = all_vectors(answers.sizes)
    answered = vectors[answers.cells]
    above = at_most_between(answered, vectors, answers.sizes, unordered)  # [answer, cell]
    below = at_most_between(vectors, answered, answers.sizes, unordered).T
    short = to_cumulative(answers.at_cells)  # [answer, cut]
    likeliest = estimate.argmax(axis=1)
    slips = []
    for cut in range(estimate.shape[1] - 1):
        # An answer above the cut holds the better cells there, and if it is too high, takes the worse ones down.
        for side, said, true, holds, carries in (
            (1 - short[:, cut] > _NEARLY, cut + 1, cut, above, below),
            (short[:, cut] > _NEARLY, cut, cut + 1, below, above),
        ):
            is_held_once = holds[side].sum(axis=0) == 1
            has_state = likeliest == said
            for k in np.flatnonzero(side & may_slip & (is_held_once & has_state)[answers.cells]):
                chance = SLIPS ** max(answers.counts[k], 1) / 2
                slips.append(Slip(chance, true, carries[k] & has_state, holds[k] & has_state & is_held_once))
    return slips


def with_slips(tables: np.ndarray, slips: list[Slip], rng: np.random.Generator) -> np.ndarray:
    """The tables [draw, cell, state], each with the slips that are drawn for it."""
    sure = np.eye(tables.shape[2])
    for slip in slips:
        for draw in np.flatnonzero(rng.random(len(tables)) < slip.chance):
            cells = slip.carried | slip.freed if rng.random() < _FREED_FOLLOW else slip.carried
            tables[draw, cells] = sure[slip.state]
    return tables
