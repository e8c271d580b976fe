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
_LOW_BITS = np.uint64(24)  # Enough for the number of any vector.


def entropy(seed: int, name: str, fraction: float) -> list[int]:
    """The numbers that seed the random stream of one system and fraction."""
    return [seed, zlib.crc32(name.encode()), round(fraction * 10**9)]


def deletions(seed: int, system: KnownSystem, fraction: float, repeats: range) -> np.ndarray:
    """[repeat, vector]: whether it is deleted. Each repeat has its own stretch of one random stream."""
    total = len(system.levels)
    stream = np.random.PCG64(entropy(seed, system.name, fraction))
    count = min(max(round(fraction * total), 1), total - 1)
    stream.advance(repeats.start * total)
    keys = stream.random_raw((len(repeats), total))
    # A vector's own number takes the place of its key's lowest bits, so that no two keys are equal.
    keys = (keys >> _LOW_BITS << _LOW_BITS) | np.arange(total, dtype=np.uint64)
    first_kept = np.partition(keys, count, axis=1)[:, [count]]
    return keys < first_kept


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
        rows = complete.take(np.flatnonzero(~deleted[k]))
        rows = by_panel(rows, study.experts, study.opinions, rng)
        rows = unsure(rows, study.blur, study.mislabel, rng)
        with collecting():
            found = MODELS[model.kind].predict(model, rows, vectors, int(rng.integers(2**31)))
        if found.ndim == 1:  # A regression gives levels, with no confidence.
            predicted[k] = found
        else:
            predicted[k] = most_confident(found)
            beliefs[0, k] = found.max(axis=1)
            beliefs[1, k] = found[np.arange(len(found)), system.levels]
    return np.hstack([_scored(system, vectors, deleted, predicted), _calibration(deleted, beliefs)])


def _calibration(deleted: np.ndarray, beliefs: np.ndarray) -> np.ndarray:
    """[repeat, 2]: the mean confidence and the log loss on the deleted vectors.

    `beliefs` holds the belief in the predicted level, and then that in the true one.
    """
    in_predicted, in_truth = beliefs
    places = np.flatnonzero(deleted)
    in_predicted = in_predicted.take(places).reshape(len(deleted), -1)
    in_truth = in_truth.take(places).reshape(len(deleted), -1)
    log_loss = -np.log(np.maximum(in_truth, _LEAST_BELIEF)).mean(axis=1)
    return np.column_stack([in_predicted.mean(axis=1), log_loss])


def _scored(system: KnownSystem, vectors: np.ndarray, deleted: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Errors on the deleted vectors, and what the whole learned function would tell an engineer."""
    tables = np.vstack([system.levels, predicted])  # The truth comes first.
    chance = system.distribution.probabilities(vectors)
    wrong = ((predicted != system.levels) & deleted).sum(axis=1)
    too_high = ((predicted > system.levels) & deleted).sum(axis=1)
    availability_error = _availability_error(tables, chance, len(system.utility))
    top_found = _top_found(system, vectors, tables, chance)
    return np.column_stack([deleted.sum(axis=1), wrong, too_high, availability_error, top_found])


def _availability_error(tables: np.ndarray, chance: np.ndarray, n_levels: int) -> np.ndarray:
    """How far each learned table's availability lies from that of the first, at the level where it is furthest."""
    cells = (tables + n_levels * np.arange(len(tables))[:, None]).ravel()
    of_levels = np.bincount(cells, np.tile(chance, len(tables)), len(tables) * n_levels)
    availability = at_least(of_levels.reshape(-1, n_levels))[:, 1:]
    return np.abs(availability[1:] - availability[0]).max(axis=1)


def _top_found(system: KnownSystem, vectors: np.ndarray, tables: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The chance that each learned table's top component, picked at random among ties, is one of the first table's."""
    distribution = system.distribution
    ranked = np.flatnonzero(distribution.causes.system.has_order).tolist()
    chance_at_best = np.array([distribution.at_best(i).probabilities(vectors) for i in ranked])
    scores = system.utility.take(tables) @ (chance_at_best - chance).T
    leads = scores.max(axis=1, keepdims=True) - 1e-12 <= scores
    return (leads[1:] & leads[0]).sum(axis=1) / leads[1:].sum(axis=1)
