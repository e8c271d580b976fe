"""Monotone completions of consistent rows, each a short list of path vectors or of cut vectors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fdtpipe.diagram.builder import ZERO, Builder
from fdtpipe.models.coherent.rule_kernels import find_rules
from fdtpipe.models.dominance import Points, packed

_TRIES = 3  # Rules grown from each row, of which the widest is kept.
_MOST_MEMBERS = 12
_WORK = 20_000_000  # Roughly, the words that one fit may compare.


@dataclass(frozen=True, eq=False)
class Completions:
    """Each member is the lower bound of its own few points, or with `by_cuts` their upper bound."""

    members: list[Points]
    by_cuts: bool

    @classmethod
    def fit(cls, points: Points, by_cuts: bool, rng: np.random.Generator) -> "Completions":
        """Draw random completions of the points, of which no two may contradict each other."""
        own = points.dual if by_cuts else points
        # reached[component, state] holds the points that are in that state or a better one.
        reached = packed(own.vectors.T[:, None] >= np.arange(own.sizes.max())[:, None])
        vectors = own.vectors.astype(np.int64)
        lowest = own.lowest()
        seed = rng.integers(2**62, size=1)
        rules = np.zeros((len(own) + 1, len(own.sizes)), np.int64)
        work = np.zeros((2, reached.shape[2]), np.int64)
        splits = [(packed(own.levels >= j), packed(own.levels < j)) for j in range(1, own.n_levels)]
        members = list[Points]()
        spent = 0
        while len(members) < _MOST_MEMBERS and spent < _WORK:
            found = []
            for level, (good, bad) in enumerate(splits, 1):
                starts = rng.permutation(np.flatnonzero(lowest & (own.levels == level)))
                count = find_rules(reached, vectors, starts, good, bad, _TRIES, seed, work, rules)
                found.append(rules[:count].astype(np.int16))
            levels = np.repeat(np.arange(1, own.n_levels), [len(part) for part in found])
            member = Points(own.sizes, own.n_levels, np.concatenate(found), levels)
            members.append(member.dual if by_cuts else member)
            spent += _TRIES * int(np.count_nonzero(member.vectors)) * reached.size
        return cls(members, by_cuts)

    def at_least(self, vectors: np.ndarray) -> np.ndarray:
        first = self.members[0]
        if self.by_cuts:
            of_duals = Points.lower_of_each([member.dual for member in self.members], first.sizes - 1 - vectors)
            of_members: Iterator[np.ndarray] = (first.n_levels - 1 - levels for levels in of_duals)
        else:
            of_members = Points.lower_of_each(self.members, vectors)
        steps = np.arange(1, first.n_levels)[:, None]
        votes = np.zeros((len(steps), len(vectors)), np.float32)
        for levels in of_members:
            votes += levels >= steps
        return votes.T / len(self.members)

    def build(self, limit: int) -> tuple[Builder, int]:
        """The shortest member as a diagram."""
        shortest = min(self.members, key=len)
        own = shortest.dual if self.by_cuts else shortest
        # Components that share a rule go together, the shortest rules first.
        by_length = own.vectors[np.argsort(np.count_nonzero(own.vectors, axis=1), kind="stable")]
        _, in_rules = np.nonzero(by_length)
        order = dict.fromkeys([*in_rules.tolist(), *range(len(own.sizes))])
        builder = Builder(own.sizes, list(order), limit)
        if self.by_cuts:
            return builder, shortest.lowered(builder, builder.constant(own.n_levels - 1))
        return builder, shortest.raised(builder, ZERO)
