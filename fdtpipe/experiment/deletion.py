"""The deletion study: how well does each model recover the state vectors that were deleted?"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from fdtpipe.errors import listed
from fdtpipe.experiment.config import ExperimentSection, StudyModel
from fdtpipe.experiment.models import MODELS
from fdtpipe.experiment.study import Conclusions, Piece, mean_with_interval
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.experiment.trials import COLUMNS, run_trials
from fdtpipe.report.wording import Sheet

_KEYS = ["system", "model", "fraction"]
_BATCH_VECTORS = 1000  # A larger system gets fewer trials in a piece, so that a piece's memory is bounded.


@dataclass(frozen=True)
class DeletionStudy:
    settings: ExperimentSection
    systems: list[KnownSystem]

    @property
    def in_threads(self) -> bool:
        models = self.settings.models
        plain_trees = all(model.kind == "fdt" and model.beta != "auto" and not model.ordered for model in models)
        return plain_trees and self.settings.flawless

    def pieces(self) -> Iterator[Piece]:
        return (piece for cell in self._cells() for piece in self._pieces(*cell))

    def _cells(self) -> Iterator[tuple[KnownSystem, StudyModel, float]]:
        return product(self.systems, self.settings.models, sorted(self.settings.fractions))

    def _pieces(self, system: KnownSystem, model: StudyModel, fraction: float) -> Iterator[Piece]:
        n_vectors = max(len(system.levels), _BATCH_VECTORS)
        batch = max(1, MODELS[model.kind].batch * _BATCH_VECTORS // n_vectors)
        for start in range(0, self.settings.repeats, batch):
            repeats = range(start, min(start + batch, self.settings.repeats))
            key = json.dumps([system.name, model.title, fraction, repeats.start, repeats.stop])
            yield Piece(key, len(repeats), run_trials, (self.settings, system, model, fraction, repeats))

    def conclusions(self, rows_of: Callable[[str], np.ndarray]) -> Conclusions:
        cells = []
        trials = []
        for system, model, fraction in self._cells():
            rows = np.concatenate([_padded(rows_of(piece.key)) for piece in self._pieces(system, model, fraction)])
            trials.append(rows)
            keys = {"system": system.name, "model": model.title, "fraction": fraction}
            cells.append(keys | _summary(rows, len(system.levels)))
        table = pd.DataFrame(cells).round(12)
        nearest_half = min(table["fraction"], key=lambda fraction: abs(fraction - 0.5))
        middle = table[table["fraction"] == nearest_half]
        at_middle = f"at {_percent(nearest_half)} deleted"
        errors = error_sheet(table, "fraction")
        return Conclusions(
            tables={
                "trials.parquet": _trials_table(table, np.concatenate(trials), self.settings.repeats),
                "errors.csv": table.loc[:, :"error_of_all"],
                "costs.csv": table.drop(columns=["low", "high", "error_of_all"]),
            },
            curves=table,
            caption="Mean error on the deleted vectors. A band holds the middle 90% of the single trials.",
            findings=_findings(middle),
            sheets={
                "Error on the deleted vectors, in percent, with the mean's 95% interval": errors,
                f"What the errors cost, {at_middle}": _cost_sheet(middle),
                f"How sure the models were, {at_middle}": _calibration_sheet(middle),
            },
        )


def _summary(trials: np.ndarray, n_vectors: int) -> dict[str, float]:
    """The figures of one system, model and fraction, from a row of COLUMNS for each trial."""
    deleted, wrong, too_high, availability_error, top_found, confidence, log_loss = trials.T
    error, low, high = mean_with_interval(wrong / deleted)
    p05, p95 = np.quantile(wrong / deleted, [0.05, 0.95])
    return {
        "error": error,
        "low": low,
        "high": high,
        "error_of_all": wrong.mean() / n_vectors,
        "error_p05": p05,
        "error_p95": p95,
        "too_high": (too_high / deleted).mean(),
        "availability_error": availability_error.mean(),
        "top_found": top_found.mean(),
        "confidence": confidence.mean(),
        "log_loss": log_loss.mean(),
    }


def _trials_table(table: pd.DataFrame, trials: np.ndarray, repeats: int) -> pd.DataFrame:
    """A row for each trial, under the keys of the row of `table` that sums it up."""
    summed_in = np.repeat(np.arange(len(table)), repeats)
    keys = table[_KEYS].take(summed_in).reset_index(drop=True)
    repeat = np.tile(np.arange(repeats), len(table))
    frame = keys.assign(repeat=repeat, **dict(zip(COLUMNS, trials.T)))
    return frame.astype({"deleted": int, "wrong": int, "too_high": int})


def _padded(rows: np.ndarray) -> np.ndarray:
    """The rows with all the COLUMNS. A journal may hold trials from a release that had fewer."""
    return np.pad(rows, ((0, 0), (0, len(COLUMNS) - rows.shape[1])), constant_values=np.nan)


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def _findings(middle: pd.DataFrame) -> list[str]:
    lines = [f"With {_percent(middle['fraction'].iloc[0])} of the state vectors deleted, this share came back wrong."]
    for system, rows in middle.groupby("system", sort=False):
        rows = rows.sort_values("error", kind="stable")
        errors = listed(f"{model} {error:.1%}" for model, error in zip(rows["model"], rows["error"]))
        lines.append(f"{system}: {errors}.")
    return lines


def error_sheet(table: pd.DataFrame, amount: str) -> Sheet:
    """The mean errors, each with half its interval.

    Across go the models, or with one model the systems. Down goes the `amount`: the fraction, or the rows.
    """
    half_widths = np.maximum(table["high"] - table["error"], table["error"] - table["low"])
    texts = [f"{100 * error:.2f} \u00b1 {100 * half:.2f}" for error, half in zip(table["error"], half_widths)]
    table = table.assign(text=texts)
    title = "Deleted" if amount == "fraction" else "Rows"
    shown = _percent if amount == "fraction" else str
    if table["model"].nunique() == 1:
        rows = [[shown(value), *group["text"]] for value, group in table.groupby(amount, sort=False)]
        return Sheet([title, *table["system"].unique()], rows, text_columns=0)
    groups = table.groupby(["system", amount], sort=False)
    rows = [[system, shown(value), *group["text"]] for (system, value), group in groups]
    return Sheet(["System", title, *table["model"].unique()], rows, text_columns=1)


def _cost_sheet(middle: pd.DataFrame) -> Sheet:
    rows = [
        [row.system, row.model, f"{row.availability_error:.4f}", f"{row.top_found:.1%}", f"{row.too_high:.1%}"]
        for row in middle.itertuples()
    ]
    return Sheet(["System", "Model", "Error in availability", "Top component found", "Level too high"], rows, 2)


def _calibration_sheet(middle: pd.DataFrame) -> Sheet:
    """Each model's accuracy beside its mean confidence. In a calibrated model the two are equal."""
    rows = []
    for row in middle.itertuples():
        cells = [row.system, row.model, f"{1 - row.error:.1%}"]
        if np.isnan(row.confidence):  # A regression gives none.
            cells += ["", ""]
        else:
            cells += [f"{row.confidence:.1%}", f"{row.log_loss:.3f}"]
        rows.append(cells)
    return Sheet(["System", "Model", "Accuracy", "Mean confidence", "Log loss"], rows, 2)
