"""From rows to the set of plausible functions. docs/learning.md tells the steps.

docs/accuracy.md tells what the constants were chosen on.
"""

from dataclasses import replace

import numpy as np

from fdtpipe.models.coherent.annealing import SIDE
from fdtpipe.models.coherent.beliefs import Hypothesis
from fdtpipe.models.coherent.blend import SUBSYSTEMS, VOTE, Blend, best_mixture, best_shares
from fdtpipe.models.coherent.cross_fit import CrossFit, cross_fit, held_out_vote
from fdtpipe.models.coherent.hearing import Hearing
from fdtpipe.models.coherent.judgements import Judgements
from fdtpipe.models.coherent.levels import at_least_of, blind, logistic, sharpened
from fdtpipe.models.coherent.panel import Panel
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.search import can_search
from fdtpipe.models.dominance import SURE, Points, distinct_rows
from fdtpipe.repository.rows import Rows

_FOLDS = 4
_MOST_REPEATS = 3  # To the models, a vector counts on average for no more rows than this.
_FIRST_ERROR_RATE = 0.15
_FIRST_MEMBERSHIP_POWER = 8
_FLOOR, _FLAWLESS_FLOOR = 0.02, 0.1  # Added to a member's fit, so that one sure mistake does not sink it.
# The more the experts err, the more it takes to believe in fine detail. Before the rows are weighed, the odds
# for it are (_EVEN_ERROR_RATE / error rate) ** _STEEPNESS.
_EVEN_ERROR_RATE = 0.14
_STEEPNESS = 8
_JUDGED_PRIOR_ROWS = 1.0, 1.0  # For a fresh judgement, each account starts as if it had won these.
_CONSENSUS_NATS = 8.0  # The consensus sees more rows than a fold does, so it must gain this much more.
# Last powers of the odds. Below 1, since the rows that measured a blend also chose it.
_CAUTION = 0.93
_CAUTION_WITHOUT_SEARCH = 0.83
_SMOOTH_BOLDNESS = 2.0  # In the smooth account, much of the vote's doubt is the experts' and not the system's.


def plausible_functions(rows: Rows, effort: float, rng: np.random.Generator) -> Plausible:
    """The rows must have some weight, and the system at least two levels."""
    seen = np.flatnonzero(rows.weights @ rows.targets)
    # A level that no row shows may still be true. Of very many, there is room only for those seen.
    modelled = np.arange(rows.n_levels)
    if rows.n_levels > SIDE:
        modelled = seen if len(seen) > 1 else np.union1d(seen, [0, 1])
    binding = clear_points(rows, SURE)
    if binding.contradicted().any():
        flawless = False
        binding = binding.take(np.zeros(0, int))
    else:
        flawless = not clear_points(rows, 0).contradicted().any()
    judgements = Judgements.of(replace(rows, targets=rows.targets[:, modelled]))
    hearing, fitted = _fit(judgements, flawless, effort, rng)
    blend, held_out = _blended(hearing, fitted)
    hearing = hearing.settled(held_out, rng)
    accounts = _accounts(hearing, blend, held_out, fitted.held_out[VOTE], rng)
    return Plausible(accounts, modelled, seen, binding, hearing)


def clear_points(rows: Rows, sure: float) -> Points:
    """The distinct rows that have one most likely vector and level, with memberships of at least `sure`."""
    _, vectors, levels = rows.sure(sure)
    points = Points(rows.sizes, rows.n_levels, vectors, levels, rows.unordered)
    return points.take(distinct_rows(np.column_stack([vectors, levels]))[0])


def _fit(judgements: Judgements, flawless: bool, effort: float, rng: np.random.Generator) -> tuple[Hearing, CrossFit]:
    """A quick model first, to learn whom to believe, and then all the members. A vector's rows share a fold."""
    distinct, group = np.unique(judgements.likeliest_vectors(), return_inverse=True)
    folds = (rng.permutation(len(distinct)) % _FOLDS)[group][judgements.row]
    seed = int(rng.integers(2**62))
    worth = judgements.weights / max(1, judgements.weights.sum() / (_MOST_REPEATS * len(distinct)))
    hearing = Hearing(judgements, worth, Panel.erring(judgements, 0 if flawless else _FIRST_ERROR_RATE), flawless)
    guess = blind(judgements.n_levels)
    if not (flawless and judgements.crisp):
        at_face_value = replace(hearing, panel=Panel.erring(judgements, 0.01), membership_power=2)
        guess = held_out_vote(at_face_value.evidence(guess, seed), folds)
        hearing = hearing.settled(guess, rng)

    def fitted(hearing: Hearing, best_guess: np.ndarray) -> CrossFit:
        # The vote has its own doubt about close cases, so it lays fewer errors at the experts' door.
        for_vote = hearing.blaming_experts(guess).evidence(guess, seed)
        return cross_fit(hearing.evidence(best_guess, seed), for_vote, folds, flawless, effort, rng)

    if judgements.crisp or not (effort > 0 and can_search(judgements.sizes, judgements.n_levels)):
        return hearing, fitted(hearing, guess)
    # The vote is too rough to tell which vectors fuzzy rows were about. So the members make a first try, which leans
    # on the greater memberships, and the rows are heard again in its light.
    leaning = replace(hearing, membership_power=max(hearing.membership_power, _FIRST_MEMBERSHIP_POWER))
    better_guess = _blended(leaning, fitted(leaning, guess))[1]
    hearing = leaning.settled(better_guess, rng)
    return hearing, fitted(hearing, better_guess)


def _blended(hearing: Hearing, fitted: CrossFit) -> tuple[Blend, np.ndarray]:
    """The blend, and its held-out beliefs."""
    floor = _FLAWLESS_FLOOR if hearing.flawless else _FLOOR
    shares = best_shares({name: hearing.fits(each) + floor for name, each in fitted.held_out.items()}, hearing.worth)
    return Blend(fitted.members, shares), np.asarray(sum(shares[name] * fitted.held_out[name] for name in shares))


def _accounts(
    hearing: Hearing, blend: Blend, held_out: np.ndarray, held_out_vote: np.ndarray, rng: np.random.Generator
) -> list[Hypothesis]:
    """The detailed account: the blend, corrected by the rows. If experts err, also the smooth one: the vote alone."""
    judgements = hearing.judgements
    power = hearing.belief_power(held_out)
    # The full fit has met the vector's own rows, and would count them twice. A fold lacks a quarter of the others.
    prior = (held_out + blend.at_least(judgements.vectors)[judgements.vector]) / 2
    anchors, decided, _ = hearing.consensus(sharpened(prior, power), rng)
    caution = _CAUTION if SUBSYSTEMS in blend.members else _CAUTION_WITHOUT_SEARCH
    detailed = Hypothesis(blend, power, caution, anchors, hearing.confusion, close_calls=False)
    if hearing.flawless:
        return [detailed]
    vote = Blend({VOTE: blend.members[VOTE]}, {VOTE: 1.0})
    powers = hearing.belief_power(held_out_vote), _SMOOTH_BOLDNESS * caution
    beside_vote = hearing.blaming_experts(held_out_vote)
    smooth = Hypothesis(vote, *powers, decided, beside_vote.confusion, close_calls=True)
    of_truth, of_judgements = _belief_in_detail(hearing, held_out, power, beside_vote.log_fits(held_out_vote), rng)
    return [
        replace(detailed, weight=of_truth, judged_weight=of_judgements),
        replace(smooth, weight=1 - of_truth, judged_weight=1 - of_judgements),
    ]


def _belief_in_detail(
    hearing: Hearing, held_out: np.ndarray, power: float, by_vote: np.ndarray, rng: np.random.Generator
) -> tuple[float, float]:
    """The detailed account's weight: for the true function, and for a fresh judgement.

    `by_vote` is the log of the chance that the smooth account gives each row.
    """
    beliefs = sharpened(held_out, power)
    by_blend = hearing.blaming_experts(held_out).log_fits(held_out)
    by_consensus = hearing.log_fits(at_least_of(hearing.consensus(beliefs, rng).without_own))
    # Only the consensus can profit from many rows on one vector, so there they all count in full.
    lead = max(
        hearing.worth @ (by_blend - by_vote), hearing.judgements.weights @ (by_consensus - by_vote) - _CONSENSUS_NATS
    )
    weight = float(logistic(lead + _STEEPNESS * np.log(_EVEN_ERROR_RATE / max(hearing.error_rate, 1e-9))))
    # Even where the detail is true, the experts may blur close calls.
    shares = best_mixture(np.exp([by_consensus, by_vote]), hearing.judgements.weights, np.array(_JUDGED_PRIOR_ROWS))
    return weight, weight * float(shares[0])
