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
_ASKED, _ERROR, _OPEN = range(3)  # The columns of an interview's rows.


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
            keys = {"system": system.name, "strategy": strategy}
            lengths = np.array([run[-1, _ASKED] for run in runs])
            counts.append(keys | _length_figures(lengths, system))
            learning += [keys | point for point in _learning_curve(runs, int(lengths.max()))]
        curves = pd.DataFrame(learning).round(12)
        table = pd.DataFrame(counts).round(12)
        cap = f", or {self.settings.questions:,} were asked" if self.settings.questions else ""
        sheets = {f"Questions until the bounds meet{cap}": _lengths_sheet(table)}
        if cap:
            sheets["Error at the end, in percent"] = _last_errors(curves)
        return Conclusions(
            tables={"learning.csv": curves, "question_counts.csv": table},
            curves=curves,
            caption="The coherent model's error on all state vectors, or for a hierarchy on fresh cases. "
            "A band is the mean's 95% interval.",
            findings=[f"It took this many questions until the bounds met{cap}.", *_findings(table)],
            sheets=sheets,
        )


def _length_figures(lengths: np.ndarray, system: KnownSystem) -> dict[str, float]:
    """The mean number of questions with its interval, and their range."""
    possible = len(system.levels) if system.is_listed else np.inf
    mean, low, high = mean_with_interval(lengths, possible)
    return {"questions": mean, "low": low, "high": high, "fewest": int(lengths.min()), "most": int(lengths.max())}


def _learning_curve(runs: list[np.ndarray], longest: int) -> Iterator[dict[str, float]]:
    """The mean error, and the mean share that is still open, at each checkpoint."""
    checkpoints = filter(is_checkpoint, range(1, longest))
    for questions in [*checkpoints, longest]:
        rows = np.array([_row_after(run, questions) for run in runs])
        error, low, high = mean_with_interval(rows[:, _ERROR])
        yield {"questions": questions, "error": error, "low": low, "high": high, "open": rows[:, _OPEN].mean()}


def _row_after(run: np.ndarray, questions: int) -> np.ndarray:
    """An interview's row after so many questions. One that has ended stays at its last row."""
    place = int(np.searchsorted(run[:, _ASKED], questions))
    return run[min(place, len(run) - 1)]


def _findings(table: pd.DataFrame) -> list[str]:
    guided = table[table["strategy"] == "guided"]
    blind = table[table["strategy"] == "random"]
    means = zip(guided["system"], guided["questions"], blind["questions"])
    return [f"{system}: {if_guided:.1f} guided, {if_blind:.1f} at random." for system, if_guided, if_blind in means]


def _lengths_sheet(table: pd.DataFrame) -> Sheet:
    rows = []
    for row in table.itertuples():
        interval = f"{row.low:.1f} to {row.high:.1f}"
        rows.append([row.system, row.strategy, f"{row.questions:.1f}", interval, f"{row.fewest} to {row.most}"])
    return Sheet(["System", "Strategy", "Mean", "95% interval", "Range"], rows, 2)


def _last_errors(curves: pd.DataFrame) -> Sheet:
    rows = [
        [row.system, row.strategy, f"{100 * row.error:.2f}", f"{100 * row.low:.2f} to {100 * row.high:.2f}"]
        for row in curves.groupby(["system", "strategy"], sort=False).tail(1).itertuples()
    ]
    return Sheet(["System", "Strategy", "Error", "95% interval"], rows, 2)
