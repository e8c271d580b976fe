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
        plain = all(
            model.kind == "fdt" and model.beta != "auto" and not model.ordered for model in self.settings.models
        )
        return plain and self.settings.flawless

    def pieces(self) -> Iterator[Piece]:
        return (piece for cell in self._cells() for piece in self._pieces(*cell))

    def _cells(self) -> Iterator[tuple[KnownSystem, StudyModel, float]]:
        return product(self.systems, self.settings.models, sorted(self.settings.fractions))

    def _pieces(self, system: KnownSystem, model: StudyModel, fraction: float) -> Iterator[Piece]:
        batch = max(1, MODELS[model.kind].batch * _BATCH_VECTORS // max(len(system.levels), _BATCH_VECTORS))
        for start in range(0, self.settings.repeats, batch):
            repeats = range(start, min(start + batch, self.settings.repeats))
            key = json.dumps([system.name, model.title, fraction, repeats.start, repeats.stop])
            yield Piece(key, len(repeats), run_trials, (self.settings, system, model, fraction, repeats))

    def conclusions(self, rows_of: Callable[[str], np.ndarray]) -> Conclusions:
        cells = []
        parts = []
        for system, model, fraction in self._cells():
            parts.append(
                np.concatenate([_whole(rows_of(piece.key)) for piece in self._pieces(system, model, fraction)])
            )
            deleted, wrong, too_high, availability_error, top_found, confidence, log_loss = parts[-1].T
            error, low, high = mean_with_interval(wrong / deleted)
            p05, p95 = np.quantile(wrong / deleted, [0.05, 0.95])
            cells.append(
                dict(zip(_KEYS, (system.name, model.title, fraction)))
                | {"error": error, "low": low, "high": high, "error_of_all": wrong.mean() / len(system.levels)}
                | {"error_p05": p05, "error_p95": p95, "too_high": (too_high / deleted).mean()}
                | {"availability_error": availability_error.mean(), "top_found": top_found.mean()}
                | {"confidence": confidence.mean(), "log_loss": log_loss.mean()}
            )
        table = pd.DataFrame(cells).round(12)
        repeats = self.settings.repeats
        trials = table[_KEYS].take(np.repeat(np.arange(len(table)), repeats)).reset_index(drop=True)
        trials = trials.assign(
            repeat=np.tile(np.arange(repeats), len(table)), **dict(zip(COLUMNS, np.concatenate(parts).T))
        )
        trials = trials.astype({"deleted": int, "wrong": int, "too_high": int})
        errors = table.loc[:, :"error_of_all"]
        costs = table.drop(columns=["low", "high", "error_of_all"])
        middle = table[table["fraction"] == min(table["fraction"], key=lambda fraction: abs(fraction - 0.5))]
        return Conclusions(
            tables={"trials.parquet": trials, "errors.csv": errors, "costs.csv": costs},
            curves=table,
            caption="Mean error on the deleted vectors. A band holds the middle 90% of the single trials.",
            findings=_findings(middle),
            sheets={
                "Error on the deleted vectors, in percent, with the mean's 95% interval": error_sheet(
                    table, "fraction"
                ),
                f"What the errors cost, at {_percent(middle['fraction'].iloc[0])} deleted": _cost_sheet(middle),
                f"How sure the models were, at {_percent(middle['fraction'].iloc[0])} deleted": _calibration_sheet(
                    middle
                ),
            },
        )


def _whole(rows: np.ndarray) -> np.ndarray:
    """A journal may hold trials from a release that had fewer columns."""
    return np.pad(rows, ((0, 0), (0, len(COLUMNS) - rows.shape[1])), constant_values=np.nan)


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"


def _findings(middle: pd.DataFrame) -> list[str]:
    lines = [f"With {_percent(middle['fraction'].iloc[0])} of the state vectors deleted, this share came back wrong."]
    for system, rows in middle.groupby("system", sort=False):
        rows = rows.sort_values("error", kind="stable")
        lines.append(
            f"{system}: {listed(f'{model} {error:.1%}' for model, error in zip(rows['model'], rows['error']))}."
        )
    return lines


def error_sheet(table: pd.DataFrame, amount: str) -> Sheet:
    """Across go the models, or with one model the systems. Down goes the `amount`: the fraction, or the rows."""
    title, shown = ("Deleted", _percent) if amount == "fraction" else ("Rows", str)
    half = np.maximum(table["high"] - table["error"], table["error"] - table["low"])
    table = table.assign(
        text=[f"{100 * error:.2f} \u00b1 {100 * each:.2f}" for error, each in zip(table["error"], half)]
    )
    across, down = ("model", ["system", amount]) if table["model"].nunique() > 1 else ("system", [amount])
    rows = [[*key[:-1], shown(key[-1]), *group["text"]] for key, group in table.groupby(down, sort=False)]
    return Sheet([*(["System"] if len(down) > 1 else []), title, *table[across].unique()], rows, len(down) - 1)


def _cost_sheet(middle: pd.DataFrame) -> Sheet:
    rows = [
        [row.system, row.model, f"{row.availability_error:.4f}", f"{row.top_found:.1%}", f"{row.too_high:.1%}"]
        for row in middle.itertuples()
    ]
    return Sheet(["System", "Model", "Error in availability", "Top component found", "Level too high"], rows, 2)


def _calibration_sheet(middle: pd.DataFrame) -> Sheet:
    """A model is calibrated if its mean confidence is its accuracy. A regression gives no confidence."""
    rows = [
        [row.system, row.model, f"{1 - row.error:.1%}"]
        + (["", ""] if np.isnan(row.confidence) else [f"{row.confidence:.1%}", f"{row.log_loss:.3f}"])
        for row in middle.itertuples()
    ]
    return Sheet(["System", "Model", "Accuracy", "Mean confidence", "Log loss"], rows, 2)
