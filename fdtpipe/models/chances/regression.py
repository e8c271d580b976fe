"""Many Bayesian linear regressions on one design, with censored values, by expectation propagation."""

from dataclasses import dataclass

import numpy as np

_ROUNDS = 6
_DAMPING = 0.7
_HOPELESS = 12.0  # A model is dropped when its log evidence is this far below the best.


@dataclass(frozen=True, eq=False)
class Posteriors:
    """The models that are still in the running, and the normal posterior of each one's coefficients."""

    models: np.ndarray
    log_evidence: np.ndarray
    means: np.ndarray
    covariances: np.ndarray


def regress(
    design: np.ndarray,
    sides: np.ndarray,
    values: np.ndarray,
    variances: np.ndarray,
    prior_precisions: np.ndarray,
    log_priors: np.ndarray,
) -> Posteriors:
    """Fit values[model, row], whose noise has variances[model, row]. The coefficients have a prior mean of 0.

    sides[row] is 0 where the value was seen, 1 where it is a lower bound, and -1 where it is an upper bound.
    """
    from scipy.special import log_ndtr

    models = np.arange(len(values))
    censored = sides != 0
    signs = sides[censored]
    bounded = design[censored]
    constants = log_priors + np.linalg.slogdet(prior_precisions)[1] / 2
    seen_precisions = ~censored / variances
    constants -= (seen_precisions * values**2 + ~censored * np.log(variances)).sum(axis=1) / 2
    seen_precision = prior_precisions + (design.T * seen_precisions[:, None, :]) @ design
    seen_pull = (seen_precisions * values) @ design
    bounds = values[:, censored]
    noise = variances[:, censored]

    # Each bound is stood in for by a normal factor, which has a precision and a pull: its precision times its mean.
    precisions = np.zeros(bounds.shape)
    pulls = np.zeros(bounds.shape)
    for round_number in range(_ROUNDS):
        precision = seen_precision[models] + (bounded.T * precisions[:, None, :]) @ bounded
        pull = seen_pull[models] + pulls @ bounded
        covariances = np.linalg.inv(precision)
        means = np.einsum("mij,mj->mi", covariances, pull)
        fitted = means @ bounded.T
        doubt = np.einsum("mri,ri->mr", bounded @ covariances, bounded)

        # The cavity is the belief about a row without its own factor.
        kept_share = np.maximum(1 - doubt * precisions, 1e-9)
        cavity_variances = doubt / kept_share
        cavity_means = (fitted - doubt * pulls) / kept_share
        spreads = np.sqrt(cavity_variances + noise[models])
        margins = signs * (cavity_means - bounds[models]) / spreads
        log_chances = log_ndtr(margins)

        log_factors = np.log(kept_share) + fitted * pulls + cavity_means * (pulls - fitted * precisions)
        evidence = constants[models] + ((means * pull).sum(axis=1) - np.linalg.slogdet(precision)[1]) / 2
        evidence += (log_chances - log_factors / 2).sum(axis=1)
        if round_number == _ROUNDS - 1:
            break

        hazards = np.exp(-(margins**2) / 2 - log_chances) / np.sqrt(2 * np.pi)
        curvatures = (hazards * (hazards + margins)).clip(0, 1) / spreads**2
        new_precisions = curvatures / (1 - curvatures * cavity_variances)
        slopes = signs * hazards / spreads
        new_pulls = new_precisions * (cavity_means + cavity_variances * slopes) + slopes
        precisions += _DAMPING * (new_precisions - precisions)
        pulls += _DAMPING * (new_pulls - pulls)
        if round_number >= 2:
            kept = evidence > evidence.max() - _HOPELESS
            models = models[kept]
            precisions = precisions[kept]
            pulls = pulls[kept]
    return Posteriors(models, evidence, means, covariances)
