"""A plant with a chain of dependence and a common cause, and its diagnosis from a listing of all its states."""

from collections import defaultdict
from itertools import product
from math import log2, prod

import numpy as np

from tests.support.chance_plant import OUTCOME, TEAM, write_plant

NAMES = ["a", "b", "c", "shift", "season", "flood"]
SIZES = [3, 2, 2, 2, 2, 2]
OF_A = [[0.41, 0.37, 0.22], [0.02, 0.08, 0.9]]  # By shift.
OF_SHIFT = [[0.6, 0.4], [0.15, 0.85]]  # By season.
OWN = {"b": [0.275, 0.725], "c": [0.025, 0.975], "season": [0.35, 0.65], "flood": [0.025, 0.975]}


def write_tangled_plant(folder, by_chance):
    """a follows the shift, which follows the season. A flood takes b and c down together."""
    components = {
        "a": f'states = 3\ngiven = "shift"\nprobabilities = {{0 = {OF_A[0]}, 1 = {OF_A[1]}}}',
        "shift": f'states = 2\ngiven = "season"\nprobabilities = {{0 = {OF_SHIFT[0]}, 1 = {OF_SHIFT[1]}}}',
        "season": f"states = 2\nprobabilities = {OWN['season']}",
    }
    config = write_plant(folder, components, '[[common_causes]]\nname = "flood"\nmembers = ["b", "c"]\nbeta = 0.5')
    if not by_chance:
        text = config.read_text("utf-8").replace("chance = true\n", "")
        text = text.replace('path = "team.csv"', 'formula = "a + b >= 2"')
        config.write_text(text.replace('path = "outcome.csv"', 'formula = "team + min(b, c)"'), "utf-8")
    return config


def tangled_joint(by_chance, level, held=None):
    """The chance of each seen vector together with the level. `held` has the states that are set, of a and b."""
    held = held or {}
    joint = defaultdict(float)
    for a, own_b, own_c, shift, season, flood in product(*map(range, SIZES)):
        b = held.get("b", own_b * flood)
        c = own_c * flood
        chance = prod(OWN[name][state] for name, state in zip(OWN, [own_b, own_c, season, flood]))
        chance *= OF_SHIFT[season][shift] * (a == held["a"] if "a" in held else OF_A[shift][a])
        chance *= TEAM[a, b] @ OUTCOME[:, b, c, level] if by_chance else (a + b >= 2) + b * c == level
        joint[a, b, c, shift, season, flood] += chance
    return joint


class Listing:
    """What follows from the chance of each vector together with the outcome, and from the states that are known."""

    def __init__(self, joint, sizes, known):
        fitting = {v: chance for v, chance in joint.items() if chance and all(v[i] == s for i, s in known.items())}
        total = sum(fitting.values())
        self.chances = {vector: chance / total for vector, chance in fitting.items()}
        self.marginals = [self._of(i)[(s,)] for i, size in enumerate(sizes) for s in range(size)]
        self.likeliest = sorted(self.chances.values(), reverse=True)[:5]
        others = [[k for k in range(len(sizes)) if k != i] for i in range(len(sizes))]
        self.information = np.array([sum(self._shared(i, k) for k in own) for i, own in enumerate(others)])

    def _of(self, *components):
        chances = defaultdict(float)
        for vector, chance in self.chances.items():
            chances[tuple(vector[i] for i in components)] += chance
        return chances

    def _shared(self, i, k):
        first = self._of(i)
        second = self._of(k)
        return sum(both * log2(both / first[(s,)] / second[(t,)]) for (s, t), both in self._of(i, k).items())
