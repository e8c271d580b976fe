"""Trials of the deletion study. What a trial deletes depends on the seed alone, not on the model or the worker."""

import zlib

import numpy as np

from fdtpipe.analysis.availability import at_least
from fdtpipe.experiment.config import ExperimentSection, StudyModel
from fdtpipe.experiment.models import MODELS
from fdtpipe.experiment.simulated import by_panel, unsure
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.models.model import most_confident
from fdtpipe.models.tree.induction import TreeLearner
from fdtpipe.notices import collecting
from fdtpipe.pipeline.project import tree_learner
from fdtpipe.system import all_vectors

COLUMNS = ["deleted", "wrong", "too_high", "availability_error", "top_found", "confidence", "log_loss"]
_LEAST_BELIEF = 1e-3  # For the log loss, which one sure mistake would otherwise make infinite.


def entropy(seed: int, name: str, fraction: float) -> list[int]:
    return [seed, zlib.crc32(name.encode()), round(fraction * 10**9)]


def deletions(seed: int, system: KnownSystem, fraction: float, repeats: range) -> np.ndarray:
    """[repeat, vector]: whether it is deleted. Each repeat has its own stretch of one random stream."""
    total = len(system.levels)
    stream = np.random.PCG64(entropy(seed, system.name, fraction))
    count = min(max(round(fraction * total), 1), total - 1)
    keys = stream.advance(repeats.start * total).random_raw((len(repeats), total))
    keys = keys >> np.uint64(24) << np.uint64(24) | np.arange(total, dtype=np.uint64)  # No two are equal.
    return keys < np.partition(keys, count, axis=1)[:, [count]]


def run_trials(
    study: ExperimentSection, system: KnownSystem, model: StudyModel, fraction: float, repeats: range
) -> np.ndarray:
    """A row of COLUMNS for each repeat."""
    vectors = all_vectors(system.sizes)
    deleted = deletions(study.seed, system, fraction, repeats)
    complete = system.rows(vectors, system.levels)
    learner = tree_learner(model, study.seed) if model.kind == "fdt" else None
    if isinstance(learner, TreeLearner) and study.flawless:
        predicted, beliefs = learner.predict_from_subsets(complete, ~deleted)
        return np.hstack([_scored(system, vectors, deleted, predicted), _calibration(deleted, beliefs)])
    predicted = np.empty(deleted.shape, np.int16)
    beliefs = np.full((2, *deleted.shape), np.nan)
    for k, repeat in enumerate(repeats):
        rng = np.random.default_rng([*entropy(study.seed, system.name, fraction), repeat + 1])
        rows = by_panel(complete.take(np.flatnonzero(~deleted[k])), study.experts, study.opinions, rng)
        rows = unsure(rows, study.blur, study.mislabel, rng)
        with collecting():
            found = MODELS[model.kind].predict(model, rows, vectors, int(rng.integers(2**31)))
        predicted[k] = found if found.ndim == 1 else most_confident(found)
        if found.ndim == 2:
            beliefs[:, k] = found.max(axis=1), found[np.arange(len(found)), system.levels]
    return np.hstack([_scored(system, vectors, deleted, predicted), _calibration(deleted, beliefs)])


def _calibration(deleted: np.ndarray, beliefs: np.ndarray) -> np.ndarray:
    """On the deleted vectors. `beliefs` are in the predicted level, and in the true one."""
    places = np.flatnonzero(deleted)
    own, true = (each.take(places).reshape(len(deleted), -1) for each in beliefs)
    return np.column_stack([own.mean(axis=1), -np.log(np.maximum(true, _LEAST_BELIEF)).mean(axis=1)])


def _scored(system: KnownSystem, vectors: np.ndarray, deleted: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Errors on the deleted vectors, and what the whole learned function would tell an engineer."""
    tables = np.vstack([system.levels, predicted])  # The truth comes first.
    n_levels = len(system.utility)
    distribution = system.distribution
    chance = distribution.probabilities(vectors)
    cells = (tables + n_levels * np.arange(len(tables))[:, None]).ravel()
    reached = at_least(np.bincount(cells, np.tile(chance, len(tables)), len(tables) * n_levels).reshape(-1, n_levels))
    ranked = np.flatnonzero(distribution.causes.system.has_order).tolist()
    held = [distribution.at_best(i).probabilities(vectors) for i in ranked]
    scores = system.utility.take(tables) @ (np.array(held) - chance).T
    leads = scores.max(axis=1, keepdims=True) - 1e-12 <= scores
    return np.column_stack(
        [
            deleted.sum(axis=1),
            ((predicted != system.levels) & deleted).sum(axis=1),
            ((predicted > system.levels) & deleted).sum(axis=1),
            np.abs(reached[1:, 1:] - reached[0, 1:]).max(axis=1),
            (leads[1:] & leads[0]).sum(axis=1) / leads[1:].sum(axis=1),  # Among tied leaders, a pick at random.
        ]
    )
