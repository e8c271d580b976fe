"""The rival models of a table's trend, and their priors.

A model adds up effects on the scale of its link. The effects are in units of the range of the answers on that scale.
The coefficients are each cut's intercept and steps, and then the joint terms, which all cuts share.
"""

from dataclasses import dataclass

import numpy as np

from fdtpipe.models.chances.features import Features
from fdtpipe.models.chances.links import LINEAR, LOGIT, NOISY_AND, NOISY_OR, PROBIT, Link

_USUAL_TOTAL = 0.65  # Of all the steps' effects.
_INTERCEPT_SPREAD = 0.5

# How an effect varies about an even share of the range, as a part of that share: in all inputs, in one, in one step.
_COMMON_SPREAD = 0.3
_INPUT_SPREAD = 0.45
_STEP_SPREAD = 0.4


@dataclass(frozen=True)
class Form:
    """The prior of the effects. The first two are the spreads of those features' coefficients."""

    extremes: float = 0.001
    corners: float = 0.001
    cut_correlation: float = 0.8  # Of one step's effects on different cuts.
    one_range: bool = False  # Whether all cuts are measured in the greatest range.
    steepness: float = 1  # How many times the answers' range the scores may span.


@dataclass(frozen=True)
class Model:
    link: Link
    form: Form
    scatter: float  # Of the cells about the trend, roughly in log odds.


_ADDITIVE = Form()
_PARALLEL = Form(cut_correlation=0.99, one_range=True)
_JOINT = Form(extremes=0.3, corners=0.4, cut_correlation=0.95)
_THRESHOLDS = Form(extremes=0.3, cut_correlation=0.98, one_range=True, steepness=6)
_PLAIN_FORMS = {LINEAR: _ADDITIVE, NOISY_OR: _ADDITIVE, NOISY_AND: _ADDITIVE, LOGIT: _PARALLEL, PROBIT: _PARALLEL}
_EXACT_SCATTERS = (0.002, 0.015)  # For tables that were worked out from a formula.
_SCATTERS = (0.06, 0.17, 0.4, 1.0)
MODELS = [
    *(Model(link, form, scatter) for link, form in _PLAIN_FORMS.items() for scatter in _EXACT_SCATTERS + _SCATTERS),
    *(Model(link, _JOINT, scatter) for link in _PLAIN_FORMS for scatter in _SCATTERS),
    *(Model(LOGIT, _THRESHOLDS, scatter) for scatter in (0.3, 1.5, 4)),
]


def usual_effects(features: Features) -> np.ndarray:
    """The prior mean of each step's effect. The coefficients are the departures from it."""
    return _USUAL_TOTAL * _even_shares(features) * features.is_ordered


def prior_precision(form: Form, features: Features, n_cuts: int) -> np.ndarray:
    shares = _even_shares(features)
    both_ordered = np.outer(features.is_ordered, features.is_ordered)
    same_input = features.inputs[:, None] == features.inputs
    relative = both_ordered * (_COMMON_SPREAD**2 + _INPUT_SPREAD**2 * same_input)
    relative += np.diag(np.where(features.is_ordered, _STEP_SPREAD, 2 * _INPUT_SPREAD) ** 2)
    steps = np.pad(relative * np.outer(shares, shares), (1, 0))
    intercept = np.pad([[_INTERCEPT_SPREAD**2]], (0, len(shares)))
    between_cuts = form.cut_correlation + (1 - form.cut_correlation) * np.eye(n_cuts)
    own = np.kron(between_cuts, steps) + np.kron(np.eye(n_cuts), intercept)

    joint = np.repeat([form.extremes, form.corners], 2)
    covariance = np.diag(np.append(np.zeros(len(own)), joint**2))
    covariance[: len(own), : len(own)] = own
    return np.linalg.inv(covariance)


def _even_shares(features: Features) -> np.ndarray:
    """Each step's share of the range, if all inputs matter alike."""
    n_steps = np.bincount(features.inputs)
    return 1 / len(n_steps) / np.where(features.is_ordered, n_steps[features.inputs], 1)
