"""Of many sets of actions, those that gain more than any that costs no more."""

import numpy as np

_DIGITS = 10  # Gains that agree this far, as a share of the risk, are equal.


def frontier(costs: np.ndarray, gains: np.ndarray, sizes: np.ndarray, risk: float) -> np.ndarray:
    """Their places, by rising cost. Of equal sets, the one with the fewest actions stays. Each gains something."""
    shares = np.round(gains / max(risk, 1e-300), _DIGITS)
    prices = np.round(costs / max(costs.max(initial=0), 1e-300), _DIGITS + 2)
    order = np.lexsort((sizes, -shares, prices))
    best_before = np.maximum.accumulate(np.append(0, shares[order]))[:-1]
    return order[shares[order] > best_before + 2 * 10.0**-_DIGITS]


def best_gains(costs: np.ndarray, gains: np.ndarray, budgets: np.ndarray) -> np.ndarray:
    """The most that a frontier with these costs and gains gives for each budget."""
    return np.append(0, gains)[np.searchsorted(costs, budgets * (1 + 1e-12), side="right")]
