"""How far to trust the analysis of a learned hierarchy, as one record."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdtpipe.analysis.availability import at_least
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.errors import TooLargeError
from fdtpipe.models.hierarchical.learner import HierarchyLearner, ordered_diagram
from fdtpipe.models.hierarchical.model import LearnedHierarchy
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.notices import collecting, notice
from fdtpipe.repository.lessons import Lessons
from fdtpipe.repository.repository import Repository
from fdtpipe.structure.composition import Composition
from fdtpipe.trust.hierarchical.agreement import check_agreement
from fdtpipe.trust.hierarchical.bounds import HierarchyBounds
from fdtpipe.trust.hierarchical.figures import drawn_figures, plausible_intervals
from fdtpipe.trust.hierarchical.questions import next_questions
from fdtpipe.trust.hierarchical.stakes import stakes_of
from fdtpipe.trust.hierarchical.tables import review_tables
from fdtpipe.trust.hierarchical.validation import cross_validate
from fdtpipe.trust.intervals import RESAMPLES, Estimate, Figures, drawn_probabilities, intervals_around
from fdtpipe.trust.records import Conflicts, Intervals, RowBounds, Trust
from fdtpipe.trust.refits import drawn_weights
from fdtpipe.trust.sure_rows import contradictions_table

_QUESTIONS = 5
_REFITS = 40


@dataclass(frozen=True, eq=False)
class LearnedTables:
    """Where a learned hierarchy came from."""

    repository: Repository
    lessons: Lessons
    learner: HierarchyLearner
    model: LearnedHierarchy
    sure: float

    @cached_property
    def plausible(self) -> PlausibleTables:
        return self.model.plausible or self.learner.inference.plausible(self.lessons)

    @cached_property
    def bounds(self) -> HierarchyBounds:
        return HierarchyBounds(self.lessons, self.sure)


def assess_known(
    composition: Composition, estimate: Estimate, counts: Mapping[int, list[float]], resamples: int | None, seed: int
) -> Trust:
    """Only observed counts make a known hierarchy uncertain."""
    if not (count := (RESAMPLES if resamples is None else resamples) if counts else 0):
        return Trust(Intervals())
    versions = composition.circuit.with_cells(composition.circuit.cells.repeat(count, 0))
    rng = np.random.default_rng(seed)
    draws = drawn_figures(composition, estimate.figures, versions, not composition.not_monotone, counts, rng)
    return Trust(intervals_around(estimate, draws, None))


def assess_learned(
    learned: LearnedTables, estimate: Estimate, counts: Mapping[int, list[float]], resamples: int | None, seed: int
) -> Trust:
    """`counts` are the observed states of some components, by position. `resamples` is None for the default."""
    lessons = learned.lessons
    plausible = learned.plausible
    rng = np.random.default_rng(seed)
    bounds, conflicts = check_sure_rows(learned, estimate, rng)
    with collecting():  # Further fits would repeat the first one's notices.
        agreement = check_agreement(plausible, learned.repository, seed)
        validation = (
            None if resamples == 0 else cross_validate(learned.learner, lessons, learned.repository.sources(), seed)
        )
        if resamples == 0:
            intervals = Intervals()
        elif agreement.monotone or not learned.learner.grow:
            drawn = learned.learner.inference.plausible(lessons, resamples) if resamples else plausible
            intervals = plausible_intervals(learned.model.composition, estimate, drawn, counts, rng)
        else:  # Trees can follow tables that are not monotone, and then the set says nothing about them.
            intervals = _refit_intervals(learned, estimate, counts, resamples or _REFITS, rng)
    stakes = stakes_of(lessons.hierarchy, plausible.versions, lessons.declared.learned, estimate.figures.p, rng)
    statuses, cells = review_tables(learned.model, plausible, learned.bounds, stakes)
    return Trust(
        intervals=intervals,
        bounds=bounds,
        conflicts=conflicts,
        cross_validation=validation.record if validation else None,
        agreement=agreement,
        follows_rows=not (conflicts.outside_bounds or len(conflicts.missed_rows)),
        table_questions=[] if learned.bounds.meet else next_questions(plausible, stakes, learned.sure, _QUESTIONS),
        tables=statuses,
        cells=cells,
    )


def _refit_intervals(
    learned: LearnedTables, estimate: Estimate, counts: Mapping[int, list[float]], count: int, rng: np.random.Generator
) -> Intervals:
    lessons = learned.lessons
    grow = learned.learner.grow
    sources = learned.repository.sources()
    assert grow is not None

    def refits() -> Iterator[Figures]:
        for _ in range(count):
            weights = drawn_weights(lessons.rows.weights, sources, rng)
            tables = dict(learned.model.composition.tables)
            for part in lessons.declared.learned:
                if (own := weights[lessons.direct(part)]).any():
                    tables[part] = ordered_diagram(
                        grow(lessons.local_rows(part).weighted(own).take(np.flatnonzero(own)))
                    )
            circuit = Composition(lessons.hierarchy, tables).circuit
            p = drawn_probabilities(estimate.figures.p, counts, rng)
            if (plan := Elimination.plan(circuit)) is None:
                raise TooLargeError("the trees are not monotone, and their inputs are too widely shared for refits.")
            effects = plan.effects(circuit, p[None])[0]
            yield Figures(p, effects.level, effects.net_fall[: len(p), : p.shape[1]], None)

    return intervals_around(estimate, refits(), "experts" if learned.repository.has_panel else "rows")


def check_sure_rows(
    learned: LearnedTables, estimate: Estimate, rng: np.random.Generator
) -> tuple[RowBounds, Conflicts]:
    bounds = learned.bounds
    pairs = [np.empty((0, 2), int)]
    n_pairs = 0
    used = [np.zeros(0, int)]
    for index, certainty in bounds.certainties():
        own, count = certainty.contradictions()
        pairs.append(index[own])
        n_pairs += count
        used.append(index[certainty.rows(~certainty.contradicted)])
    found, exact = bounds.on_availability(estimate.figures.p, rng)
    if not exact:
        notice("No diagram of the bounds fits, so they were sampled, and widened by four standard errors.")
    if len(disputed := bounds.disputed):
        places = ", ".join(learned.repository.places(disputed[:12]))
        notice(
            f"These rows give an outcome that the tables' own rows rule out, so the bounds are no proof: {places}.",
            serious=True,
        )
    all_pairs = np.unique(np.concatenate(pairs), axis=0)
    settled = RowBounds(
        sure=learned.sure,
        rows=learned.repository.n_rows,
        rows_used=learned.repository.count(np.unique(np.concatenate(used))),
        inferred=found.inferred,
        complete=found.complete,
        table=None if estimate.structural else found.table,
        contradictions=contradictions_table(learned.repository, all_pairs) if n_pairs else None,
        disputed=bool(len(disputed)),
    )
    reached = at_least(estimate.figures.level)
    slack = 1e-9 if exact else 0.005
    outside = not estimate.structural and ((reached < found.lower - slack) | (reached > found.upper + slack)).any()
    n_pairs -= sum(map(len, pairs)) - len(all_pairs)  # Two rows may clash in several tables.
    return settled, Conflicts(all_pairs, n_pairs, _missed_rows(learned), bool(outside))


def _missed_rows(learned: LearnedTables) -> np.ndarray:
    """The sure rows to which the function gives another state."""
    lessons = learned.lessons
    composition = learned.model.composition
    missed = [np.zeros(0, int)]
    for part in lessons.declared.learned:
        sure, vectors, states = lessons.local_rows(part).sure(learned.sure)
        missed.append(lessons.direct(part)[sure[composition.tables[part].evaluate(vectors) != states]])
    for part in lessons.hierarchy.tables:
        if len(index := lessons.hidden(part)):
            given, sureness = lessons.hardened(part, index)
            wrong = composition.completed(given)[:, part] != lessons.said(part, index).argmax(axis=1)
            missed.append(index[wrong & (sureness >= learned.sure - 1e-9)])
    return np.unique(np.concatenate(missed))
