"""The answers on which the result hangs most, and what would change if each were one state off."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdtpipe.diagram.builder import Builder
from fdtpipe.diagram.diagram import Diagram
from fdtpipe.errors import TooLargeError
from fdtpipe.models.dominance import Points, at_most_between
from fdtpipe.repository.repository import Repository
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import Evaluation, evaluate
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.trust.answered import Answered
from fdtpipe.trust.plausible_sets import PlausibleSet
from fdtpipe.trust.records import Hinge
from fdtpipe.trust.tolerance import OF_SURE_OUTCOMES

_SHOWN = 5
_MOST_CELLS = 2_000  # Of one table: those with the greatest stakes.
_MOST_ANSWERS = 2_000  # A table with more situations answered hangs on no one of them.
_UNSEEN_SLIP = 0.003  # What each answer about a situation leaves of the chance of a slip that no draw shows.
_LEAST_MOVE = 0.05  # Of an allowed error. An answer that moves no chance by that much is not listed.


class _Slip(NamedTuple):
    weight: float  # Its chance, times what is at stake.
    chance: float
    part: int
    place: int  # Of its first row, among all the rows.
    answers: int
    state: int
    other: int  # The true state, if it is a slip.
    moved: Points  # The cells that would then have that state, its own first.


def hinges(plausible: PlausibleSet, estimate: Evaluation, repository: Repository) -> list[Hinge]:
    """The weightiest first. An answer that the estimate overrules is none of them."""
    composition = estimate.graph.composition
    plain = plausible.bounds.by_table.declared.learned
    slips = [slip for part in plain for slip in _slips(plausible, part, composition.diagram_of(part))]
    weightiest = dict[int, _Slip]()  # Of each answer's two ways to be off.
    for slip in sorted(slips, key=lambda slip: -slip.weight):
        weightiest.setdefault(slip.place, slip)
    before = _chances(estimate, {})
    found = []
    for slip in list(weightiest.values())[:_SHOWN]:
        try:
            after = _chances(estimate, {slip.part: _moved(composition.diagram_of(slip.part), slip)})
        except TooLargeError:
            continue
        moves = np.abs(after - before) / OF_SURE_OUTCOMES.allowed_errors(np.clip(before, 1e-9, 1 - 1e-9))
        if moves.max() < _LEAST_MOVE:
            continue
        level = int(moves.argmax())
        origin = repository.origin.iloc[slip.place]
        found.append(
            Hinge(
                file=origin["file"],
                row=int(origin["row"]),
                expert=origin["expert"],
                part=slip.part,
                vector=slip.moved.vectors[0].tolist(),
                state=slip.state,
                answers=slip.answers,
                other=slip.other,
                chance=round(slip.chance, 4),
                level=level,
                before=float(before[level]),
                after=float(after[level]),
            )
        )
    return found


def _slips(plausible: PlausibleSet, part: int, table: Diagram) -> Iterator[_Slip]:
    """Each way in which one answer about the table could be off, while all the others are right."""
    by_table = plausible.bounds.by_table
    answered = Answered.of(by_table.local_rows(part), plausible.bounds.sure)
    if not table.ordered or not 0 < len(answered.points) <= _MOST_ANSWERS:
        return
    answered = answered.take(table.evaluate(answered.points.vectors) == answered.points.levels)
    points = answered.points
    drawn = plausible.states(part, points.vectors)

    importance = plausible.importance[part]
    kept = np.argsort(-importance.stakes.sum(axis=1), kind="stable")[:_MOST_CELLS]
    cells = importance.vectors[kept]
    cell_states = table.evaluate(cells)
    above = at_most_between(points.vectors, cells, points.sizes, points.unordered)  # [point, cell]
    below = at_most_between(cells, points.vectors, points.sizes, points.unordered).T
    # An answer holds up the cells above it. If it is too high, those below it fall, and all that only it holds.
    for way, holds, carries, is_needed in (
        (-1, above, below, points.lowest()),
        (1, below, above, points.dual.lowest()),
    ):
        n_holding = {state: holds[way * points.levels <= way * state].sum(axis=0) for state in set(points.levels)}
        for k in np.flatnonzero(is_needed & ~answered.exact):
            state = int(points.levels[k])
            other = state + way
            moves = (cell_states == state) & (carries[k] | (holds[k] & (n_holding[state] == 1)))
            vectors = np.vstack([points.vectors[k], cells[moves]])
            n_answers = round(answered.votes[k, state])
            chance = float((way * drawn[:, k] > way * state).mean())
            at_stake = importance.stakes[kept[moves], min(state, other)].sum()
            yield _Slip(
                weight=(chance + _UNSEEN_SLIP**n_answers) * at_stake,
                chance=chance,
                part=part,
                place=by_table.direct(part)[answered.first_rows[k]],
                answers=n_answers,
                state=state,
                other=other,
                moved=replace(points, vectors=vectors, levels=np.full(len(vectors), other)),
            )


def _moved(table: Diagram, slip: _Slip) -> Diagram:
    builder = Builder(table.sizes, table.order)
    function = int(builder.load(table)[-1])
    moved = slip.moved
    if slip.other < slip.state:
        return builder.diagram(moved.lowered(builder, function))
    return builder.diagram(moved.raised(builder, function))


def _chances(estimate: Evaluation, tables: dict[int, Diagram]) -> np.ndarray:
    """Of each level, with these tables in place of the estimate's."""
    own = estimate.graph.composition
    composition = Composition(own.hierarchy, {**own.tables, **tables})
    graph = SystemGraph.behind(estimate.graph.causes, composition)
    return evaluate(graph, estimate.distribution, estimate.seed).level.value
