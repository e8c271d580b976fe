"""An estimated diagnosis, from the random cases that fit the evidence."""

import numpy as np

from fdtpipe.analysis.causes import Causes
from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.analysis.circuits.sampling import Sample
from fdtpipe.analysis.diagnosis.by_elimination import seen_nodes
from fdtpipe.analysis.diagnosis.posterior import Explanation, Known, Posterior
from fdtpipe.errors import TooLargeError
from fdtpipe.system import held_in

_BATCH_CELLS = 2_000_000
_BATCHES = 100
_ENOUGH_CASES = 20_000
_FEWEST_CASES = 100


class SampledPosterior(Posterior):
    def __init__(
        self, causes: Causes, circuit: Circuit, p: np.ndarray, level: int, known: Known, rng: np.random.Generator
    ):
        """It answers only for evidence that includes what is `known`."""
        seen = seen_nodes(causes)
        self._width = causes.system.sizes.max()
        for component, state in known.items():
            if seen[component] == component and p[component, state] > 0:  # It is independent, so no case need miss it.
                p = held_in(p, component, state)
        # Cases that shared their luck would not be independent.
        batch = circuit.n_realizations(_BATCH_CELLS) if circuit.chances else _BATCH_CELLS
        batch = max(1, min(batch, _BATCH_CELLS // len(circuit.sizes), _ENOUGH_CASES))
        kept = []
        for _ in range(_BATCHES):
            states = Sample.of(circuit, p, batch, rng).states()
            kept.append(_fitting(states[states[:, -1] == level][:, seen].astype(np.int16), known))
            if sum(map(len, kept)) >= _ENOUGH_CASES:
                break
        self._cases = np.concatenate(kept)
        if len(self._cases) < _FEWEST_CASES:
            raise TooLargeError(
                "the system is too large for an exact diagnosis, and this evidence is too rare to sample, or cannot "
                f"happen: {len(self._cases)} of {_BATCHES * batch:,} random cases fit it, "
                f"and {_FEWEST_CASES} are needed."
            )

    def marginals(self, known: Known) -> np.ndarray | None:
        cases = _fitting(self._cases, known)
        if not len(cases):
            return None
        return np.column_stack([(cases == state).mean(axis=0) for state in range(self._width)])

    def standard_errors(self, known: Known) -> np.ndarray:
        """A state that no case shows, or that all do, counts as half a case off."""
        shares = self.marginals(known)
        assert shares is not None
        count = len(_fitting(self._cases, known))
        shares = np.clip(shares, 0.5 / count, 1 - 0.5 / count)
        errors = np.sqrt(shares * (1 - shares) / count)
        errors[list(known)] = 0
        return errors

    def explanations(self, known: Known, count: int) -> list[Explanation]:
        """A vector that came only once tells nothing of its chance, and is left out."""
        cases = _fitting(self._cases, known)
        vectors, counts = np.unique(cases, axis=0, return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:count]
        return [Explanation(vectors[k].tolist(), float(counts[k] / len(cases))) for k in commonest if counts[k] > 1]


def _fitting(cases: np.ndarray, known: Known) -> np.ndarray:
    return cases[(cases[:, list(known)] == list(known.values())).all(axis=1)]
