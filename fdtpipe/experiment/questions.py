"""The question study: a known system answers, until the certain bounds meet on every vector."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from fdtpipe.experiment.config import ExperimentSection
from fdtpipe.experiment.interviews import interview
from fdtpipe.experiment.study import Conclusions, Piece, is_checkpoint, mean_with_interval
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.report.wording import Sheet

STRATEGIES = ("guided", "random")


@dataclass(frozen=True)
class QuestionStudy:
    settings: ExperimentSection
    systems: list[KnownSystem]
    in_threads: bool = False

    def pieces(self) -> Iterator[Piece]:
        return (piece for cell in product(self.systems, STRATEGIES) for piece in self._pieces(*cell))

    def _pieces(self, system: KnownSystem, strategy: str) -> Iterator[Piece]:
        for repeat in range(self.settings.repeats):
            key = json.dumps([system.name, strategy, repeat])
            yield Piece(key, 1, interview, (self.settings, system, strategy, repeat))

    def conclusions(self, rows_of: Callable[[str], np.ndarray]) -> Conclusions:
        learning = []
        counts = []
        for system, strategy in product(self.systems, STRATEGIES):
            runs = [rows_of(piece.key) for piece in self._pieces(system, strategy)]
            lengths = np.array([run[-1, 0] for run in runs])
            keys = {"system": system.name, "strategy": strategy}
            most = len(system.levels) if system.is_listed else np.inf
            spread = dict(zip(("questions", "low", "high"), mean_with_interval(lengths, most)))
            counts.append(keys | spread | {"fewest": int(lengths.min()), "most": int(lengths.max())})
            last = int(lengths.max())
            for questions in [*filter(is_checkpoint, range(1, last)), last]:
                # An interview that has ended stays at its last row.
                states = np.array([run[min(int(np.searchsorted(run[:, 0], questions)), len(run) - 1)] for run in runs])
                errors = dict(zip(("error", "low", "high"), mean_with_interval(states[:, 1])))
                learning.append(keys | {"questions": questions} | errors | {"open": states[:, 2].mean()})
        curves = pd.DataFrame(learning).round(12)
        table = pd.DataFrame(counts).round(12)
        rows = [
            [
                row.system,
                row.strategy,
                f"{row.questions:.1f}",
                f"{row.low:.1f} to {row.high:.1f}",
                f"{row.fewest} to {row.most}",
            ]
            for row in table.itertuples()
        ]
        findings = [
            f"{guided[0]}: {guided[2]} guided, {blind[2]} at random." for guided, blind in zip(rows[::2], rows[1::2])
        ]
        cap = f", or {self.settings.questions:,} were asked" if self.settings.questions else ""
        return Conclusions(
            tables={"learning.csv": curves, "question_counts.csv": table},
            curves=curves,
            caption="The coherent model's error on all state vectors, or for a hierarchy on fresh cases. "
            "A band is the mean's 95% interval.",
            findings=[f"It took this many questions until the bounds met{cap}.", *findings],
            sheets={
                f"Questions until the bounds meet{cap}": Sheet(
                    ["System", "Strategy", "Mean", "95% interval", "Range"], rows, 2
                ),
                **({"Error at the end, in percent": _last_errors(curves)} if cap else {}),
            },
        )


def _last_errors(curves: pd.DataFrame) -> Sheet:
    rows = [
        [row.system, row.strategy, f"{100 * row.error:.2f}", f"{100 * row.low:.2f} to {100 * row.high:.2f}"]
        for row in curves.groupby(["system", "strategy"], sort=False).tail(1).itertuples()
    ]
    return Sheet(["System", "Strategy", "Error", "95% interval"], rows, 2)
