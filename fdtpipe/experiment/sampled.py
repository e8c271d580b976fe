"""The deletion study for systems too large to list: it draws the rows that are kept, and the cases that test them."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from fdtpipe.errors import listed
from fdtpipe.experiment.config import ExperimentSection, StudyModel
from fdtpipe.experiment.deletion import error_sheet
from fdtpipe.experiment.models import MODELS
from fdtpipe.experiment.simulated import by_panel, unsure
from fdtpipe.experiment.study import Conclusions, Piece, mean_with_interval
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.experiment.trials import entropy
from fdtpipe.models.model import most_confident
from fdtpipe.notices import collecting


def run_trial(study: ExperimentSection, system: KnownSystem, model: StudyModel, count: int, repeat: int) -> np.ndarray:
    """One row: how many cases came out wrong, how many too high, and the mean confidence.

    All models see the same rows and cases.
    """
    rng = np.random.default_rng([*entropy(study.seed, system.name, 0), count, repeat])
    vectors = system.distribution.sample(count, rng)
    cases = system.distribution.sample(study.cases, rng)
    rows = system.rows(vectors, system.function.evaluate(vectors))
    rows = by_panel(rows, study.experts, study.opinions, rng)
    rows = unsure(rows, study.blur, study.mislabel, rng)
    with collecting():
        found = MODELS[model.kind].predict(model, rows, cases, int(rng.integers(2**31)))
    if found.ndim == 1:  # A regression gives levels, with no confidence.
        predicted = found
        confidence = np.nan
    else:
        predicted = most_confident(found)
        confidence = found.max(axis=1).mean()
    truth = system.function.evaluate(cases)
    wrong = (predicted != truth).sum()
    too_high = (predicted > truth).sum()
    return np.array([[wrong, too_high, confidence]], float)


@dataclass(frozen=True)
class SampledStudy:
    settings: ExperimentSection
    systems: list[KnownSystem]
    in_threads: bool = False

    def pieces(self) -> Iterator[Piece]:
        return (piece for cell in self._cells() for piece in self._pieces(*cell))

    def _cells(self) -> Iterator[tuple[KnownSystem, StudyModel, int]]:
        return product(self.systems, self.settings.models, sorted(self.settings.rows))

    def _pieces(self, system: KnownSystem, model: StudyModel, count: int) -> Iterator[Piece]:
        for repeat in range(self.settings.repeats):
            key = json.dumps([system.name, model.title, count, repeat])
            yield Piece(key, 1, run_trial, (self.settings, system, model, count, repeat))

    def conclusions(self, rows_of: Callable[[str], np.ndarray]) -> Conclusions:
        cells = []
        trials = []
        cases = self.settings.cases
        for system, model, count in self._cells():
            rows = np.concatenate([rows_of(piece.key) for piece in self._pieces(system, model, count)])
            wrong, too_high, confidence = rows.T
            error, low, high = mean_with_interval(wrong / cases)
            keys = {"system": system.name, "model": model.title, "rows": count}
            means = {
                "error": error,
                "low": low,
                "high": high,
                "too_high": too_high.mean() / cases,
                "confidence": confidence.mean(),
            }
            by_trial = {
                "repeat": np.arange(len(rows)),
                "cases": cases,
                "wrong": wrong.astype(int),
                "too_high": too_high.astype(int),
                "confidence": confidence,
            }
            cells.append(keys | means)
            trials.append(pd.DataFrame(keys | by_trial))
        table = pd.DataFrame(cells).round(12)
        return Conclusions(
            tables={"trials.parquet": pd.concat(trials, ignore_index=True), "errors.csv": table},
            curves=table,
            caption="Mean error on fresh cases. A band is the mean's 95% interval.",
            findings=_findings(table, max(self.settings.rows)),
            sheets={"Error on fresh cases, in percent, with the mean's 95% interval": error_sheet(table, "rows")},
        )


def _findings(table: pd.DataFrame, most: int) -> list[str]:
    """Each system's errors with the most rows, the best model first."""
    lines = [f"From {most:,} rows, this share of fresh cases came out wrong."]
    at_most_rows = table[table["rows"] == most].sort_values("error", kind="stable")
    for system, rows in at_most_rows.groupby("system"):
        errors = listed(f"{row.model} {row.error:.1%}" for row in rows.itertuples())
        lines.append(f"{system}: {errors}.")
    return lines
