"""Fits the members on all the rows, and once without each fold, to see how they do on rows that they never met."""

from typing import NamedTuple

import numpy as np

from fdtpipe.models.coherent import guided_search, search
from fdtpipe.models.coherent.additive import Additive
from fdtpipe.models.coherent.blend import CUTS, PATHS, SUBSYSTEMS, VOTE
from fdtpipe.models.coherent.completions import Completions
from fdtpipe.models.coherent.evidence import Evidence
from fdtpipe.models.coherent.levels import chances_of, median, within
from fdtpipe.models.coherent.member import Member
from fdtpipe.models.coherent.repair import consistent
from fdtpipe.models.dominance import Points

_CLEAR_NATS = 1.0  # A vector with less evidence gives no path vector and no cut vector.
_VOTES_SAY = 0.5


class CrossFit(NamedTuple):
    members: dict[str, Member]
    held_out: dict[str, np.ndarray]  # Each member's at_least[reading, j - 1].


def held_out_vote(evidence: Evidence, folds: np.ndarray) -> np.ndarray:
    at_least = np.zeros((len(folds), evidence.n_levels - 1))
    for fold in np.unique(folds):
        at_least[folds == fold] = Additive.fit(evidence.take(folds != fold)).at_least(evidence.vectors[folds == fold])
    return at_least


def cross_fit(
    evidence: Evidence, for_vote: Evidence, folds: np.ndarray, flawless: bool, effort: float, rng: np.random.Generator
) -> CrossFit:
    """An effort of 0 leaves out the search for subsystems. `flawless` rows bound what is held out."""
    searching = effort > 0 and search.can_search(evidence.sizes, evidence.n_levels)
    no_fit_is_empty = len(np.unique(folds[evidence.weights > 0])) > 1
    guided = searching and no_fit_is_empty and guided_search.is_needed(evidence.sizes, round(evidence.weights.sum()))
    populations = []
    chains = []
    held_out = dict[str, np.ndarray]()
    for fold in np.unique(folds):
        given = evidence.take(folds != fold)
        vectors = evidence.vectors[folds == fold]
        members, known = _quick_members(given, for_vote.take(folds != fold), rng)
        if guided:
            own = guided_search.start(given, rng, effort)
            members |= guided_search.members(own)
            chains += own
        elif searching:
            populations.append(search.search(given, rng, effort))
            members[SUBSYSTEMS] = populations[-1].believed()
        bounds = (known.lower(vectors), known.upper(vectors)) if flawless else None
        for name, member in members.items():
            at_least = held_out.setdefault(name, np.zeros((len(folds), evidence.n_levels - 1)))
            at_least[folds == fold] = within(member.at_least(vectors), *bounds) if bounds else member.at_least(vectors)
    everything = np.ones(len(folds), bool)
    given = evidence.take(everything)
    members = _quick_members(given, for_vote.take(everything), rng)[0]
    if guided:
        members |= guided_search.members(guided_search.refine(chains, given, rng, effort))
    elif searching:
        members[SUBSYSTEMS] = search.refine(populations, given, rng, effort).believed()
    return CrossFit(members, held_out)


def _quick_members(
    evidence: Evidence, for_vote: Evidence, rng: np.random.Generator
) -> tuple[dict[str, Member], Points]:
    vote = Additive.fit(for_vote)
    known = _without_contradictions(evidence, vote)
    return {PATHS: Completions.fit(known, False, rng), CUTS: Completions.fit(known, True, rng), VOTE: vote}, known


def _without_contradictions(evidence: Evidence, vote: Member) -> Points:
    """Each vector's likeliest level. The vote has a say, but less than a flawless row."""
    vectors, gains = evidence.pooled
    clear = gains.max(axis=1) > _CLEAR_NATS
    vectors, at_least = vectors[clear], vote.at_least(vectors[clear])
    gains = gains[clear] + _VOTES_SAY * np.log(chances_of(at_least) + 0.02)
    points = Points(evidence.sizes, evidence.n_levels, vectors, gains.argmax(axis=1))
    lead = 0.01 + gains.max(axis=1) - np.sort(gains, axis=1)[:, -2]
    return points.take(consistent(points, lead, median(at_least)))
