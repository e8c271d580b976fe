"""How far the chance of a level or better may be off in a result that is to be trusted."""

import numpy as np

MOST_ERROR = 0.002
MOST_SHARE = 0.1  # Of the chance itself or of its opposite, where that is less.
MOST_RISK = 0.02  # The share of the draws in which any may be further off. Slips that hide each other add to that.
_NEGLIGIBLE = 1e-12


def allowed_errors(at_least: np.ndarray) -> np.ndarray:
    """For each of these chances. A rare level is judged by its own size."""
    return np.clip(MOST_SHARE * np.minimum(at_least, 1 - at_least), _NEGLIGIBLE, MOST_ERROR)
