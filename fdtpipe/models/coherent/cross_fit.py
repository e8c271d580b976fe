"""Fits the members on all the rows, and once without each fold, to see how they do on rows that they never met."""

from typing import NamedTuple

import numpy as np

from fdtpipe.models.coherent import guided_search, search
from fdtpipe.models.coherent.additive import Additive
from fdtpipe.models.coherent.blend import CUTS, PATHS, SUBSYSTEMS, VOTE
from fdtpipe.models.coherent.completions import Completions
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.levels import chances_of, lead_of_best, median, within
from fdtpipe.models.coherent.member import Member
from fdtpipe.models.coherent.repair import consistent
from fdtpipe.models.dominance import Points

_CLEAR_NATS = 1.0  # A vector with less evidence gives no path vector and no cut vector.
_VOTE_WEIGHT = 0.5  # Of the vote's log-chances, beside the rows' log-likelihood.


class CrossFit(NamedTuple):
    members: dict[str, Member]  # Fitted on all the rows.
    held_out: dict[str, np.ndarray]  # Each member's at_least[reading, j - 1].


def held_out_vote(evidence: Evidence, folds: np.ndarray) -> np.ndarray:
    """The vote's at_least[reading, j - 1], each from the fit without the reading's fold."""
    at_least = np.zeros((len(folds), evidence.n_levels - 1))
    for fold in np.unique(folds):
        in_fold = folds == fold
        vote = Additive.fit(evidence.take(~in_fold))
        at_least[in_fold] = vote.at_least(evidence.vectors[in_fold])
    return at_least


def cross_fit(
    evidence: Evidence, for_vote: Evidence, folds: np.ndarray, flawless: bool, effort: float, rng: np.random.Generator
) -> CrossFit:
    """Fit every member. The vote learns from `for_vote`, and the others from `evidence`.

    An effort of 0 leaves out the search for subsystems. If the rows are `flawless`, they bound what is held out.
    """
    searching = effort > 0 and search.can_search(evidence.sizes, evidence.n_levels)
    no_fit_is_empty = len(np.unique(folds[evidence.weights > 0])) > 1
    guided = searching and no_fit_is_empty and guided_search.is_needed(evidence.sizes, round(evidence.weights.sum()))
    populations = []
    chains = []
    held_out = dict[str, np.ndarray]()
    for fold in np.unique(folds):
        in_fold = folds == fold
        given = evidence.take(~in_fold)
        members, known = _quick_members(given, for_vote.take(~in_fold), rng)
        if guided:
            new_chains = guided_search.start(given, rng, effort)
            members |= guided_search.members(new_chains)
            chains += new_chains
        elif searching:
            population = search.search(given, rng, effort)
            members[SUBSYSTEMS] = population.as_member()
            populations.append(population)

        vectors = evidence.vectors[in_fold]
        bounds = (known.lower(vectors), known.upper(vectors)) if flawless else None
        for name, member in members.items():
            at_least = member.at_least(vectors)
            if bounds:
                at_least = within(at_least, *bounds)
            held_out.setdefault(name, np.zeros((len(folds), evidence.n_levels - 1)))
            held_out[name][in_fold] = at_least

    # The searches go on from where the folds left them.
    everything = np.ones(len(folds), bool)
    given = evidence.take(everything)
    members, _ = _quick_members(given, for_vote.take(everything), rng)
    if guided:
        members |= guided_search.members(guided_search.refine(chains, given, rng, effort))
    elif searching:
        members[SUBSYSTEMS] = search.refine(populations, given, rng, effort).as_member()
    return CrossFit(members, held_out)


def _quick_members(
    evidence: Evidence, for_vote: Evidence, rng: np.random.Generator
) -> tuple[dict[str, Member], Points]:
    """The members that need no search, and the consistent points that the path and cut vectors came from."""
    vote = Additive.fit(for_vote)
    known = _without_contradictions(evidence, vote)
    paths = Completions.fit(known, by_cuts=False, rng=rng)
    cuts = Completions.fit(known, by_cuts=True, rng=rng)
    return {PATHS: paths, CUTS: cuts, VOTE: vote}, known


def _without_contradictions(evidence: Evidence, vote: Member) -> Points:
    """The vectors with their likeliest levels, less the fewest that contradict the rest.

    The vote has a say in the level, but less than a flawless row has.
    """
    vectors, gains = evidence.pooled
    clear = gains.max(axis=1) > _CLEAR_NATS
    vectors = vectors[clear]
    at_least = vote.at_least(vectors)
    gains = gains[clear] + _VOTE_WEIGHT * np.log(chances_of(at_least) + 0.02)
    points = Points(evidence.sizes, evidence.n_levels, vectors, gains.argmax(axis=1))
    return points.take(consistent(points, 0.01 + lead_of_best(gains), median(at_least)))
