"""The trend of the answers: a Bayesian average over links, forms and amounts of scatter.

Each model is a regression of the cumulative chances' scores. A chance of 0 or 1 only bounds its score.
"""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.chances.answers import Answers
from fdtpipe.models.chances.cumulative import normalised, to_cumulative
from fdtpipe.models.chances.features import Features, features_of
from fdtpipe.models.chances.links import LINEAR, LOGIT, NOISY_AND, NOISY_OR, Link, expit, logit
from fdtpipe.models.chances.regression import regress
from fdtpipe.models.chances.situations import cell_shares

T = dict(mean=0.75, inp=0.45, step=0.4, common=0.3, pos=0.05, floor=0.05, temper=1.0, never=0.01, est=2, infl=1.0, cut=0.5)
_MOST_VALUES = 600


@dataclass(frozen=True)
class Form:
    """How the effects are expected to look, in units of the range of the answers' scores."""

    shapes: float  # The spread of the effects of the worst input and the best.
    corners: float  # The spread of the worst and the best cell about the trend.
    cut_correlation: float  # Of the effects on different cuts.
    shares_range: bool  # Whether all cuts have the same range.
    steepness: float = 1


@dataclass(frozen=True)
class Model:
    link: Link
    form: Form
    scatter: float  # Of the cells about the trend, roughly in log odds.
    log_prior: float = 0


_ADDITIVE = Form(0.001, 0.001, 0.8, False)
_PARALLEL = Form(0.001, 0.001, 0.99, True)
_SHAPED = Form(0.25, 0.15, 0.95, False)
_STEEP = Form(0.3, 0.001, 0.98, True, 6)
MODELS = [
    *(
        Model(link, form, scatter)
        for link in (LINEAR, LOGIT, NOISY_OR, NOISY_AND)
        for form in (_PARALLEL if link is LOGIT else _ADDITIVE, _SHAPED)
        for scatter in (0.01, 0.06, 0.18, 0.45, 1.1)
    ),
    *(Model(LOGIT, _STEEP, scatter) for scatter in (0.3, 1.5, 4)),
]


@dataclass(frozen=True, eq=False)
class Fit:
    """One model's normal posterior. Its coefficients are each cut's own, and then the shapes'."""

    model: Model
    centres: np.ndarray
    ranges: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Trend:
    features: Features
    fits: list[Fit]
    weights: np.ndarray
    smallest: float  # The smallest chance that was stated.

    def estimate(self) -> np.ndarray:
        """The cumulative chances [cell, cut]."""
        each = np.array([fit.model.link.chance(self._scores(fit, fit.mean[None])[0]) for fit in self.fits])
        if T["est"] == 0:
            return np.tensordot(self.weights, each, 1)
        if T["est"] == 1:
            never = _never(self.smallest)
            return expit(np.tensordot(self.weights, logit(each.clip(never / 10, 1 - never / 10)), 1))
        order = each.argsort(axis=0)
        upto = self.weights[order].cumsum(axis=0)
        w = np.diff(upto.clip(0.25, 0.75), axis=0, prepend=0.25) * 2
        return (w * np.take_along_axis(each, order, 0)).sum(axis=0)

    def draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Cumulative chances [draw, cell, cut]."""
        chosen = rng.choice(len(self.fits), count, p=self.weights)
        draws = np.empty((count, len(self.features.steps), len(self.fits[0].centres)))
        for number in np.unique(chosen):
            fit = self.fits[number]
            link = fit.model.link
            normals = rng.standard_normal((np.sum(chosen == number), len(fit.mean)))
            scores = self._scores(fit, fit.mean + normals @ np.linalg.cholesky(fit.covariance).T)
            spreads = _scatter(fit.model, link.chance(scores), self.smallest)
            draws[chosen == number] = link.chance(scores + spreads * rng.standard_normal((*scores.shape[:2], 1)))
        return draws

    def _scores(self, fit: Fit, coefficients: np.ndarray) -> np.ndarray:
        features = self.features
        n_shapes = features.shapes.shape[1]
        own = coefficients[:, :-n_shapes].reshape(len(coefficients), len(fit.centres), -1)
        effects = own[:, :, 1:] + _usual_effects(features)
        scores = own[:, None, :, 0] + features.steps @ effects.transpose(0, 2, 1)
        scores += (coefficients[:, -n_shapes:] @ features.shapes.T)[:, :, None]
        return fit.centres + fit.ranges * scores


def fit_trend(answers: Answers, unordered: tuple[int, ...], rng: np.random.Generator) -> Trend:
    features = features_of(answers.sizes, unordered)
    cumulative = to_cumulative(answers.chances)
    n_cuts = cumulative.shape[1]
    gaps = np.minimum(cumulative, 1 - cumulative)
    smallest = float(gaps[gaps > 0].min(initial=0.5))
    never = _never(smallest)

    chosen = np.sort(rng.permutation(len(cumulative))[: _MOST_VALUES // n_cuts])
    cumulative = cumulative[chosen]
    is_cell = chosen < len(answers.cells)
    shares = cell_shares(answers.sizes, answers.mixtures[chosen[~is_cell] - len(answers.cells)])

    def at_answers(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values[answers.cells[chosen[is_cell]]], shares @ values])

    steps = at_answers(features.steps)
    usual = _usual_effects(features)
    own = np.column_stack([np.ones(len(steps)), steps])
    design = np.hstack([np.kron(np.eye(n_cuts), own), np.tile(at_answers(features.shapes), (n_cuts, 1))])
    sides = ((cumulative == 1) * 1 - (cumulative == 0)).T.ravel()
    chances = cumulative.clip(never, 1 - never)

    # That an effect is not negative is one more bound.
    is_effect = np.tile(np.append(False, features.is_ordered), n_cuts)
    signs = np.eye(design.shape[1])[np.flatnonzero(is_effect)]
    sign_bounds = -np.tile(usual[features.is_ordered], n_cuts)

    ends = _ends(chances, at_answers(features.badness))
    reach = max(np.ptp(at_answers(features.badness)), 0.5) if len(chances) else 1
    scales = []
    values = []
    variances = []
    log_priors = []
    for model in MODELS:
        link = model.link
        lowest, highest = link.score(ends)
        ranges = (highest - lowest) * model.form.steepness / reach
        ranges = np.maximum(ranges, ranges.max() * (1 if model.form.shares_range else T["cut"] * 0.1))
        centres = (lowest + highest) / 2
        scales.append((centres, ranges))
        scores = (link.score(chances) - centres) / ranges - (steps @ usual)[:, None]
        spreads = np.maximum(_scatter(model, chances, smallest) / ranges, 3e-5)
        values.append(np.append(scores.T, sign_bounds))
        variances.append(np.append(spreads.T, T["pos"] * sign_bounds) ** 2)
        log_priors.append(model.log_prior + np.log(link.slope(chances) / ranges).T.ravel()[sides == 0].sum())
    precisions = {form: _prior_precision(form, features, n_cuts) for form in {model.form for model in MODELS}}
    posteriors = regress(
        np.vstack([design, signs]),
        np.append(sides, np.ones(len(signs))),
        np.array(values),
        np.array(variances),
        np.array([precisions[model.form] for model in MODELS]),
        np.array(log_priors),
    )
    evidence = posteriors.log_evidence * T["temper"] / n_cuts ** T.get("tk", 0.5)
    weights = normalised(np.exp(evidence - evidence.max()))
    fits = [
        Fit(MODELS[number], *scales[number], mean, covariance)
        for number, mean, covariance in zip(posteriors.models, posteriors.means, posteriors.covariances)
    ]
    return Trend(features, fits, weights, smallest)


def _never(smallest: float) -> float:
    """The chance below which an expert would say 0."""
    return min(smallest / 2, T["never"])


def _ends(chances: np.ndarray, badness: np.ndarray) -> np.ndarray:
    """The least and the greatest chance [end, cut] to expect. A few answers show less than the whole range."""
    if not len(chances):
        even = logit(np.arange(1, chances.shape[1] + 1) / (chances.shape[1] + 1))
        return expit(np.array([even - 4, even + 4]))
    margin = 3 / len(chances) ** 2
    return expit(np.array([logit(chances.min(axis=0)) - margin, logit(chances.max(axis=0)) + margin]))


def _scatter(model: Model, chances: np.ndarray, smallest: float) -> np.ndarray:
    """The standard deviation of a score about the trend. Rounding adds to it near 0 and 1."""
    never = _never(smallest)
    chances = chances.clip(never, 1 - never)
    variance = chances * (1 - chances)
    return model.scatter * (variance + np.minimum(min(smallest, T["floor"]), variance * T.get("fv", 2))) * model.link.slope(chances)


def _step_shares(features: Features) -> np.ndarray:
    """Each step's share of the range, if all inputs matter alike."""
    counts = np.bincount(features.inputs)
    return 1 / len(counts) / np.where(features.is_ordered, counts[features.inputs], 1)


def _usual_effects(features: Features) -> np.ndarray:
    return _step_shares(features) * features.is_ordered * T.get("mean", 0.9)


def _prior_precision(form: Form, features: Features, n_cuts: int) -> np.ndarray:
    shares = _step_shares(features)
    both_ordered = np.outer(features.is_ordered, features.is_ordered)
    same_input = features.inputs[:, None] == features.inputs
    relative = both_ordered * (T["common"] ** 2 + T["inp"] ** 2 * same_input) + T["step"] ** 2 * np.eye(len(shares))
    between_cuts = form.cut_correlation + (1 - form.cut_correlation) * np.eye(n_cuts)
    own = np.zeros((len(shares) + 1, len(shares) + 1))
    own[1:, 1:] = relative * np.outer(shares, shares)
    intercept = np.zeros(own.shape)
    intercept[0, 0] = T.get("icpt", 0.5) ** 2
    size = n_cuts * len(own)
    covariance = np.diag(np.append(np.zeros(size), np.square([form.shapes] * 2 + [form.corners] * 2)))
    covariance[:size, :size] = np.kron(between_cuts, own) + np.kron(np.eye(n_cuts), intercept)
    return np.linalg.inv(covariance)
