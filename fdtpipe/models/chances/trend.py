"""The trend of the answers: a Bayesian average of regressions of the cumulative chances.

An answer of 0 or 1 says only that the chance is beyond what an expert would state.
"""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.chances.answers import Answers
from fdtpipe.models.chances.cumulative import normalised, to_cumulative
from fdtpipe.models.chances.features import Features, features_of
from fdtpipe.models.chances.links import expit, logit
from fdtpipe.models.chances.regression import regress
from fdtpipe.models.chances.situations import cell_shares
from fdtpipe.models.chances.trend_models import MODELS, Model, prior_precision, usual_effects

_MOST_VALUES = 600  # Answers times cuts. With more, a random part of the answers is enough for a trend.
_CELLS_PER_RULE = 8
_MOST_NEVER = 0.02  # An answer of 0 means less than this, and less than half the smallest stated chance.
_MOST_ROUNDING = 0.05
_SIGN_SLACK = 0.05  # How far an effect may easily fall below 0, as a part of its usual size.
_LEAST_SPREAD = 3e-5  # Of a score, as a part of the range. Less would make the regressions singular.
_LEAST_RANGE = 0.05  # Of a cut, as a part of the greatest.
_LEAST_WEIGHT = 1e-4


@dataclass(frozen=True, eq=False)
class Scale:
    """A model's score of each cut's chance is its centre plus its range times the sum of the effects."""

    centres: np.ndarray
    ranges: np.ndarray


@dataclass(frozen=True, eq=False)
class Fit:
    """One model, and the normal posterior of its coefficients."""

    model: Model
    scale: Scale
    mean: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Trend:
    features: Features
    fits: list[Fit]
    weights: np.ndarray
    smallest: float  # The smallest chance that was stated, of a state or worse or of a state or better.

    def estimate(self) -> np.ndarray:
        """The cumulative chances [cell, cut]: the mean of the models' middle half, which no stray model can swamp."""
        each = np.array([fit.model.link.chance(self._scores(fit, fit.mean[None])[0]) for fit in self.fits])
        order = each.argsort(axis=0)
        ranks = self.weights[order].cumsum(axis=0)
        weights = 2 * np.diff(ranks.clip(0.25, 0.75), axis=0, prepend=0.25)
        return (weights * np.take_along_axis(each, order, axis=0)).sum(axis=0).clip(0, 1)

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Cumulative chances [draw, cell, cut]."""
        chosen = rng.choice(len(self.fits), count, p=self.weights)
        draws = np.empty((count, len(self.features.steps), len(self.fits[0].scale.centres)))
        for number in np.unique(chosen):
            fit = self.fits[number]
            link = fit.model.link
            normals = rng.standard_normal((np.sum(chosen == number), len(fit.mean)))
            scores = self._scores(fit, fit.mean + normals @ np.linalg.cholesky(fit.covariance).T)
            spreads = _spreads(fit.model, link.chance(scores), self.smallest)
            draws[chosen == number] = link.chance(scores + spreads * rng.standard_normal((*scores.shape[:2], 1)))
        return draws

    def _scores(self, fit: Fit, coefficients: np.ndarray) -> np.ndarray:
        """The trend [draw, cell, cut] on the link's scale."""
        joint = self.features.joint
        own, shared = np.split(coefficients, [-joint.shape[1]], axis=1)
        own = own.reshape(len(own), len(fit.scale.centres), -1)
        effects = own[:, :, 1:] + usual_effects(self.features)
        sums = own[:, None, :, 0] + self.features.steps @ effects.transpose(0, 2, 1) + (shared @ joint.T)[:, :, None]
        return fit.scale.centres + fit.scale.ranges * sums


def fit_trend(answers: Answers, unordered: tuple[int, ...], rng: np.random.Generator) -> Trend:
    features = features_of(answers.sizes, unordered)
    cumulative = to_cumulative(answers.chances)
    n_cuts = cumulative.shape[1]
    stated = np.minimum(cumulative, 1 - cumulative)
    smallest = float(stated[stated > 0].min(initial=0.5))

    chosen = _sample(answers, _MOST_VALUES // n_cuts, rng)
    cumulative = cumulative[chosen]
    chances = _short_of_sure(cumulative, smallest)
    sides = np.select([cumulative == 0, cumulative == 1], [-1, 1]).T.ravel()
    steps = _at_answers(features.steps, answers, chosen)
    joint = _at_answers(features.joint, answers, chosen)
    badness = _at_answers(features.badness, answers, chosen)
    own = np.column_stack([np.ones(len(steps)), steps])
    design = np.hstack([np.kron(np.eye(n_cuts), own), np.tile(joint, (n_cuts, 1))])

    # That an effect is not negative is one more row, with a lower bound.
    usual = usual_effects(features)
    is_effect = np.tile(np.append(False, features.is_ordered), n_cuts)
    sign_rows = np.eye(design.shape[1])[np.flatnonzero(is_effect)]
    sign_bounds = -np.tile(usual[features.is_ordered], n_cuts)

    scales = [_scale(model, chances, badness) for model in MODELS]
    values = []
    variances = []
    log_jacobians = []
    for model, scale in zip(MODELS, scales):
        sums = (model.link.score(chances) - scale.centres) / scale.ranges - (steps @ usual)[:, None]
        spreads = np.maximum(_spreads(model, chances, smallest) / scale.ranges, _LEAST_SPREAD)
        values.append(np.append(sums.T, sign_bounds))
        variances.append(np.append(spreads.T, _SIGN_SLACK * sign_bounds) ** 2)
        log_jacobians.append(np.log(model.link.slope(chances) / scale.ranges).T.ravel()[sides == 0].sum())
    precisions = {form: prior_precision(form, features, n_cuts) for form in {model.form for model in MODELS}}
    posteriors = regress(
        design=np.vstack([design, sign_rows]),
        sides=np.append(sides, np.ones(len(sign_rows))),
        values=np.array(values),
        variances=np.array(variances),
        prior_precisions=np.array([precisions[model.form] for model in MODELS]),
        log_priors=np.array(log_jacobians),
    )

    # One answer's cuts err together, so they count for less than their number.
    evidence = posteriors.log_evidence / np.sqrt(n_cuts)
    weights = np.exp(evidence - evidence.max())
    kept = weights > _LEAST_WEIGHT
    found = zip(posteriors.models[kept], posteriors.means[kept], posteriors.covariances[kept])
    fits = [Fit(MODELS[number], scales[number], mean, covariance) for number, mean, covariance in found]
    return Trend(features, fits, normalised(weights[kept]), smallest)


def _sample(answers: Answers, most: int, rng: np.random.Generator) -> np.ndarray:
    """The answers that teach the trend. A rule gives only a few of its cells, so that it cannot drown the others."""
    n_named = np.bincount(answers.statements)[answers.statements]
    keys = rng.random(len(n_named)) * n_named
    first = keys.argsort()[:most]
    return np.sort(first[keys[first] < _CELLS_PER_RULE])


def _at_answers(values: np.ndarray, answers: Answers, chosen: np.ndarray) -> np.ndarray:
    """The cells' values at the chosen answers. A mixture has their mean."""
    is_cell = chosen < len(answers.cells)
    shares = cell_shares(answers.sizes, answers.mixtures[chosen[~is_cell] - len(answers.cells)])
    return np.concatenate([values[answers.cells[chosen[is_cell]]], shares @ values])


def _short_of_sure(chances: np.ndarray, smallest: float) -> np.ndarray:
    never = min(smallest / 2, _MOST_NEVER)
    return chances.clip(never, 1 - never)


def _scale(model: Model, chances: np.ndarray, badness: np.ndarray) -> Scale:
    """The middle and the range of the answers' scores. A few answers, or similar cells, show less than the whole."""
    if len(chances):
        margin = 3 / len(chances) ** 2
        ends = [logit(chances.min(axis=0)) - margin, logit(chances.max(axis=0)) + margin]
        reach = max(np.ptp(badness), 0.5)
    else:
        even = logit(np.linspace(0, 1, chances.shape[1] + 2)[1:-1])
        ends = [even - 4, even + 4]
        reach = 1
    lowest, highest = model.link.score(expit(np.array(ends)))
    ranges = (highest - lowest) * model.form.steepness / reach
    least_range = ranges.max() * (1 if model.form.one_range else _LEAST_RANGE)
    return Scale((lowest + highest) / 2, np.maximum(ranges, least_range))


def _spreads(model: Model, chances: np.ndarray, smallest: float) -> np.ndarray:
    """The standard deviations of scores about the trend. They are even in log odds, but for rounding near 0 and 1."""
    chances = _short_of_sure(chances, smallest)
    per_log_odds = chances * (1 - chances)
    rounding = np.minimum(min(smallest, _MOST_ROUNDING), 2 * per_log_odds)
    return model.scatter * (per_log_odds + rounding) * model.link.slope(chances)
