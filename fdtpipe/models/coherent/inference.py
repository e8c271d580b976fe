"""From rows to the set of plausible functions. docs/learning.md tells the steps.

docs/accuracy.md tells what the constants were chosen on, and what each part is worth.
"""

from dataclasses import replace

import numpy as np

from fdtpipe.models.coherent.annealing import SIDE
from fdtpipe.models.coherent.beliefs import Hypothesis
from fdtpipe.models.coherent.blend import SUBSYSTEMS, VOTE, Blend, best_mixture, best_shares
from fdtpipe.models.coherent.cross_fit import CrossFit, cross_fit, held_out_vote
from fdtpipe.models.coherent.judgements import Judgements
from fdtpipe.models.coherent.levels import at_least_of, logistic, sharpened, uniform_belief
from fdtpipe.models.coherent.noise import NoiseModel
from fdtpipe.models.coherent.panel import Panel
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.coherent.search import can_search
from fdtpipe.models.dominance import SURE
from fdtpipe.models.exact import clear_points, exact_rows
from fdtpipe.repository.rows import Rows

_FOLDS = 4
_MOST_REPEATS = 3  # To the models, a vector counts on average for no more rows than this.
_FIRST_ERROR_RATE = 0.15
_FIRST_MEMBERSHIP_POWER = 8
# Added to the chance that a member gives a row, so that one sure mistake does not sink it.
_FLOOR = 0.02
_FLAWLESS_FLOOR = 0.1
# The more the experts err, the more it takes to believe in fine detail. The prior odds for it are
# (_EVEN_ERROR_RATE / error rate) ** _STEEPNESS.
_EVEN_ERROR_RATE = 0.14
_STEEPNESS = 8
# Last powers of the odds. They are below 1, since the rows that measured a blend also chose it.
_CAUTION = 0.93
_CAUTION_WITHOUT_SEARCH = 0.83
_SMOOTH_BOLDNESS = 2.0  # Under the smooth hypothesis, much of the vote's doubt is the experts' and not the system's.


def plausible_functions(rows: Rows, effort: float, rng: np.random.Generator) -> Plausible:
    """The posterior that the rows give. They must have some weight, and the system at least two levels."""
    seen = np.flatnonzero(rows.weights @ rows.targets)
    # A level that no row shows may still be true. Of very many, there is room only for those seen.
    modelled = np.arange(rows.n_levels)
    if rows.n_levels > SIDE:
        modelled = seen if len(seen) > 1 else np.union1d(seen, [0, 1])
    binding = clear_points(rows, SURE)
    if binding.contradicted().any():
        flawless = False
        binding = clear_points(rows.take(np.flatnonzero(exact_rows(rows))), SURE)
    else:
        flawless = not clear_points(rows, 0).contradicted().any()
    judgements = Judgements.of(replace(rows, targets=rows.targets[:, modelled]))
    noise, fitted = _fit(judgements, flawless, effort, rng)
    blend, held_out = _blended(noise, fitted)
    noise = noise.refitted(held_out, rng)
    hypotheses = _hypotheses(noise, blend, held_out, fitted.held_out[VOTE], rng)
    return Plausible(hypotheses, modelled, seen, binding, noise, held_out)


def _fit(
    judgements: Judgements, flawless: bool, effort: float, rng: np.random.Generator
) -> tuple[NoiseModel, CrossFit]:
    """Fit the vote alone, to learn whom to believe, and then all the members."""
    # The rows about one vector share a fold.
    distinct, vector_of_row = np.unique(judgements.likeliest_vectors(), return_inverse=True)
    fold_of_vector = rng.permutation(len(distinct)) % _FOLDS
    folds = fold_of_vector[vector_of_row][judgements.row]
    seed = int(rng.integers(2**62))

    excess = max(1, judgements.weights.sum() / (_MOST_REPEATS * len(distinct)))
    panel = Panel.alike(judgements, 0 if flawless else _FIRST_ERROR_RATE)
    noise = NoiseModel(judgements, judgements.weights / excess, panel, flawless)
    guess = uniform_belief(judgements.n_levels)
    if not (flawless and judgements.crisp):
        at_face_value = replace(noise, panel=Panel.alike(judgements, 0.01), membership_power=2)
        guess = held_out_vote(at_face_value.evidence(guess, seed), folds)
        noise = noise.refitted(guess, rng)

    def fit_members(noise: NoiseModel, best_guess: np.ndarray) -> CrossFit:
        # The vote has its own doubt about close cases, so it needs fewer errors to explain the rows.
        for_vote = noise.given_beliefs(guess).evidence(guess, seed)
        return cross_fit(noise.evidence(best_guess, seed), for_vote, folds, flawless, effort, rng)

    searching = effort > 0 and can_search(judgements.sizes, judgements.n_levels)
    if judgements.crisp or not searching:
        return noise, fit_members(noise, guess)
    # The vote is too rough to tell which vectors fuzzy rows were about. So the members make a first try, which leans
    # on the greater memberships, and the noise model is learned again from that.
    noise = replace(noise, membership_power=max(noise.membership_power, _FIRST_MEMBERSHIP_POWER))
    _, better_guess = _blended(noise, fit_members(noise, guess))
    noise = noise.refitted(better_guess, rng)
    return noise, fit_members(noise, better_guess)


def _blended(noise: NoiseModel, fitted: CrossFit) -> tuple[Blend, np.ndarray]:
    """The members stacked into a blend, and its held-out beliefs."""
    floor = _FLAWLESS_FLOOR if noise.flawless else _FLOOR
    row_chances = {name: noise.row_chances(each) + floor for name, each in fitted.held_out.items()}
    shares = best_shares(row_chances, noise.effective_weights)
    held_out = sum(shares[name] * fitted.held_out[name] for name in shares)
    return Blend(fitted.members, shares), np.asarray(held_out)


def _hypotheses(
    noise: NoiseModel, blend: Blend, held_out: np.ndarray, held_out_vote: np.ndarray, rng: np.random.Generator
) -> list[Hypothesis]:
    """The detailed hypothesis, which is the blend corrected by the rows. If experts err, also the smooth one."""
    judgements = noise.judgements
    power = noise.belief_power(held_out)
    # The full fit has met the vector's own rows, and would count them twice. A fold lacks a quarter of the others.
    full_fit = blend.at_least(judgements.vectors)[judgements.vector]
    prior = (held_out + full_fit) / 2
    consensus = noise.consensus(sharpened(prior, power), rng)
    caution = _CAUTION if SUBSYSTEMS in blend.members else _CAUTION_WITHOUT_SEARCH
    detailed = Hypothesis(blend, power, caution, consensus.anchors, noise.confusion, close_calls=False)
    if noise.flawless:
        return [detailed]

    noise_beside_vote = noise.given_beliefs(held_out_vote)
    smooth = Hypothesis(
        blend=Blend({VOTE: blend.members[VOTE]}, {VOTE: 1.0}),
        power=noise.belief_power(held_out_vote),
        last_power=_SMOOTH_BOLDNESS * caution,
        anchors=consensus.decided,
        confusion=noise_beside_vote.confusion,
        close_calls=True,
    )
    by_vote = noise_beside_vote.log_row_chances(held_out_vote)
    weight, judged_weight = _weights_of_detail(noise, held_out, power, by_vote, rng)
    return [
        replace(detailed, weight=weight, judged_weight=judged_weight),
        replace(smooth, weight=1 - weight, judged_weight=1 - judged_weight),
    ]


def _weights_of_detail(
    noise: NoiseModel, held_out: np.ndarray, power: float, by_vote: np.ndarray, rng: np.random.Generator
) -> tuple[float, float]:
    """The detailed hypothesis's weight for the true function, and its weight for a fresh judgement.

    `by_vote` is the log of the chance that the smooth hypothesis gives each row.
    """
    weights = noise.judgements.weights
    by_blend = noise.given_beliefs(held_out).log_row_chances(held_out)
    consensus = noise.consensus(sharpened(held_out, power), rng)
    by_consensus = noise.log_row_chances(at_least_of(consensus.leave_one_out))
    lead_of_blend = noise.effective_weights @ (by_blend - by_vote)
    # Only the consensus can profit from many rows on one vector, so there they all count in full.
    lead_of_consensus = weights @ (by_consensus - by_vote)
    log_prior_odds = _STEEPNESS * np.log(_EVEN_ERROR_RATE / max(noise.error_rate, 1e-9))
    weight = float(logistic(max(lead_of_blend, lead_of_consensus) + log_prior_odds))
    # Even where the detail is true, the experts may blur close calls. Each hypothesis starts with one row won.
    shares = best_mixture(np.exp([by_consensus, by_vote]), weights, prior=np.ones(2))
    return weight, weight * float(shares[0])
