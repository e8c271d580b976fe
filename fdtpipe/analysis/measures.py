"""The importance measures of the three families.

Each is for the step of component i from state s to s - 1, at level j, and returns an array [i, s, j].
The transition family adds an axis for the level h that the system falls to. `diri` has no axis i.
share(D) is the fraction of the other components' state vectors that the derivative D marks.
Families: `availability` follows Zaitseva et al. 2013 and the textbooks, `level` follows Zaitseva et al. 2011,
and `transition` follows the chapter of Zaitseva et al. 2016. docs/published.md has the references.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdtpipe.analysis import vectors
from fdtpipe.analysis.conditionals import Conditionals
from fdtpipe.analysis.quantification import Quantification
from fdtpipe.system import has_state


@dataclass(frozen=True)
class Measure:
    compute: Callable[[Any], np.ndarray]  # Of a Quantification. For those in OF_CONDITIONALS, Conditionals will do.
    meaning: str
    structural: bool  # It needs no probabilities.


FAMILIES: dict[str, dict[str, Measure]] = {"availability": {}, "level": {}, "transition": {}}
Formula = Callable[[Any], np.ndarray]


def _measure(family: str, name: str, meaning: str) -> Callable[[Formula], Formula]:
    def register(compute: Formula) -> Formula:
        FAMILIES[family][name] = Measure(compute, meaning, "structural" in name)
        return compute

    return register


def _after(array: np.ndarray) -> np.ndarray:
    """The entries of state s - 1, at index s."""
    return np.roll(array, 1, axis=1)


def _p_after(q: Conditionals) -> np.ndarray:
    """p[i, s-1] at index [i, s], with an axis for the level."""
    return _after(q.p)[..., None]


def _exactly_one(q: Quantification, cdri: np.ndarray) -> np.ndarray:
    """sum_i cdri_i * prod_(q != i) (1 - cdri_q); a missing or empty cdri counts as 0."""
    cdri = np.nan_to_num(cdri)
    cdri[~has_state(q.diagram.sizes)] = 0
    none = np.ones(cdri.shape[1:])
    one = np.zeros(cdri.shape[1:])
    for value in cdri:
        one = one * (1 - value) + none * value
        none = none * (1 - value)
    return one


@_measure("availability", "structural", "Share of situations in which this step decides the level.")
def structural(q: Quantification) -> np.ndarray:
    """share(D) + share(V), where D is of type III and V is its inverse."""
    return birnbaum(q.shares)


@_measure("availability", "birnbaum", "Chance that this step decides whether the level is reached.")
def birnbaum(q: Conditionals) -> np.ndarray:
    """Pr{D} + Pr{V}."""
    return q.fall + q.rise


@_measure("availability", "structural_inverse", "Share of situations in which getting worse helps.")
def structural_inverse(q: Quantification) -> np.ndarray:
    """share(V), which is 0 in a monotone system."""
    return q.shares.rise


@_measure("availability", "birnbaum_inverse", "Chance that getting worse helps the system.")
def birnbaum_inverse(q: Quantification) -> np.ndarray:
    """Pr{V}, which is 0 in a monotone system."""
    return q.rise


@_measure("availability", "criticality", "Given a shortfall, the chance that this one step would mend it.")
def criticality(q: Conditionals) -> np.ndarray:
    """Pr{D} * p[i, s-1] / U_j."""
    return q.fall * _p_after(q) / q.below


@_measure("availability", "diagnosis", "Given a shortfall, the chance that the component is below the state.")
def diagnosis(q: Conditionals) -> np.ndarray:
    """Pr{x_i < s given phi < j}."""
    joint = q.p[..., None] * q.below_given  # Pr{x_i = s and phi < j}
    return _after(np.cumsum(joint, axis=1)) / q.below


@_measure("availability", "raw", "How many times likelier a shortfall is with the component one state down.")
def risk_achievement_worth(q: Conditionals) -> np.ndarray:
    """Pr{phi((s-1)_i, x) < j} / U_j."""
    return _after(q.below_given) / q.below


@_measure("availability", "rrw", "How many times rarer a shortfall is with the component held in the state.")
def risk_reduction_worth(q: Conditionals) -> np.ndarray:
    """U_j / Pr{phi(s_i, x) < j}."""
    return q.below / q.below_given


@_measure("availability", "fussell_vesely", "Share of the shortfall that involves the component's cut vectors.")
def fussell_vesely(q: Quantification) -> np.ndarray:
    """Pr{x <= c for some minimal cut vector c with c_i = s-1} / U_j, in a monotone system."""
    in_some_cut = q.per_level(lambda j: vectors.joint_cut_probability(q.logic.cuts(j), q.p))
    return _after(in_some_cut) / q.below


@_measure("availability", "fussell_vesely_sum", "The same share, with overlapping cut vectors simply added.")
def fussell_vesely_sum(q: Quantification) -> np.ndarray:
    """The sum of Pr{x <= c} over the minimal cut vectors c with c_i = s-1, / U_j."""
    summed = q.per_level(lambda j: vectors.summed_cut_probability(q.logic.cuts(j), q.p))
    return _after(summed) / q.below


@_measure("level", "structural", "Share of situations in which this step takes the system off the level.")
def level_structural(q: Quantification) -> np.ndarray:
    """share(D), where D is of type I."""
    return q.shares.leave


@_measure("level", "modified_structural", "The same share, among the situations at that level.")
def modified_structural(q: Quantification) -> np.ndarray:
    """share(D) / share(phi(s_i, x) = j)."""
    return q.shares.leave / q.shares.level_given


@_measure("level", "birnbaum", "How much this step changes the chance of exactly that level.")
def level_birnbaum(q: Conditionals) -> np.ndarray:
    """abs(P(s) - P(s-1)), where P(s) = Pr{phi(s_i, x) = j}."""
    return np.abs(q.level_fall)


@_measure("level", "criticality", "That change, times the chance of the lower state, relative to the level's.")
def level_criticality(q: Conditionals) -> np.ndarray:
    """birnbaum * p[i, s-1] / A_j."""
    return level_birnbaum(q) * _p_after(q) / q.level


@_measure("level", "fussell_vesely", "At that level, the chance that the component is in another state.")
def level_fussell_vesely(q: Conditionals) -> np.ndarray:
    """1 - p[i, s] * P(s) / A_j, summed over the other states so that a small value keeps its digits."""
    other_states = 1 - np.eye(q.p.shape[1])
    joint = q.p[..., None] * q.level_given  # Pr{x_i = s and phi = j}
    return other_states @ joint / q.level


@_measure("level", "raw", "How many times likelier the level is with the component one state down.")
def level_risk_achievement_worth(q: Conditionals) -> np.ndarray:
    """P(s-1) / A_j."""
    return _after(q.level_given) / q.level


@_measure("level", "rrw", "The level's chance, over its chance with the component held in the state.")
def level_risk_reduction_worth(q: Conditionals) -> np.ndarray:
    """A_j / P(s)."""
    return q.level / q.level_given


@_measure("level", "cdri", "Chance that the component drops and takes the system off the level.")
def level_cdri(q: Quantification) -> np.ndarray:
    """modified_structural * p[i, s-1]."""
    return modified_structural(q) * _p_after(q)


@_measure("level", "diri", "Chance that exactly one component does so.")
def level_diri(q: Quantification) -> np.ndarray:
    """sum_i cdri_i * prod_(q != i) (1 - cdri_q)."""
    return _exactly_one(q, level_cdri(q))


@_measure("transition", "structural", "Among situations at one level, the share that this step takes to another.")
def transition_structural(q: Quantification) -> np.ndarray:
    """share(D) / share(phi(s_i, x) = j), where D is the direct derivative j -> h."""
    return q.shares.move / q.shares.level_given[..., None]


@_measure("transition", "birnbaum", "Chance that this step would take the system from one level to another.")
def transition_birnbaum(q: Quantification) -> np.ndarray:
    """Pr{D}."""
    return q.move


@_measure("transition", "criticality", "At the lower level, the chance that this step brought the system there.")
def transition_criticality(q: Quantification) -> np.ndarray:
    """birnbaum * p[i, s-1] / A_h."""
    return q.move * _p_after(q)[..., None] / q.level


@_measure("transition", "cdri", "Chance that the component drops and causes that fall.")
def transition_cdri(q: Quantification) -> np.ndarray:
    """structural * p[i, s-1]."""
    return transition_structural(q) * _p_after(q)[..., None]


@_measure("transition", "diri", "Chance that exactly one component causes that fall.")
def transition_diri(q: Quantification) -> np.ndarray:
    """sum_i cdri_i * prod_(q != i) (1 - cdri_q)."""
    return _exactly_one(q, transition_cdri(q))


# The measures that keep their meaning where luck has a say, and those of them that also need independent components.
OF_INDEPENDENT = {criticality, diagnosis, level_criticality, level_fussell_vesely}
OF_CONDITIONALS = OF_INDEPENDENT | {
    birnbaum,
    risk_achievement_worth,
    risk_reduction_worth,
    level_birnbaum,
    level_risk_achievement_worth,
    level_risk_reduction_worth,
}


def score(q: Conditionals, utility: np.ndarray) -> np.ndarray:
    """[i]: E[utility with component i held in its best state] - E[utility].

    It is summed step by step, as sum_s Pr{x_i < s} * sum_j (o_j - o_(j-1)) * (Pr{D} - Pr{V}), so that the
    gain of a very reliable system is not lost in the difference of two numbers near 1.
    """
    return score_of(q.net_fall, q.p, utility)


def score_of(net_fall: np.ndarray, p: np.ndarray, utility: np.ndarray) -> np.ndarray:
    """[i]: the score, from net_fall[i, s, j], which is Pr{D} - Pr{V}."""
    gain_of_step = net_fall[..., 1:] @ np.diff(utility)
    below_state = np.cumsum(p, axis=-1)[..., :-1]  # Pr{x_i < s}, for each s from 1
    return (gain_of_step[..., 1:] * below_state).sum(axis=-1)
