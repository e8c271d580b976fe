"""Runs a study: spreads its pieces over workers, keeps each result, and writes the conclusions."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import joblib
import numpy as np

from fdtpipe.errors import InputError, counted, listed
from fdtpipe.experiment.config import StudyConfig
from fdtpipe.experiment.deletion import DeletionStudy
from fdtpipe.experiment.journal import open_journal
from fdtpipe.experiment.questions import QuestionStudy
from fdtpipe.experiment.sampled import SampledStudy
from fdtpipe.experiment.study import Conclusions, Piece, Study
from fdtpipe.experiment.systems import KnownSystem
from fdtpipe.pipeline.folder import Folder, drafting
from fdtpipe.pipeline.project import Project, digest, versions
from fdtpipe.pipeline.settings import beside, checked, read_toml
from fdtpipe.report.results import Provenance
from fdtpipe.report.wording import Sheet

_STUDIES: dict[str, Callable[..., Study]] = {
    "deletion": DeletionStudy,
    "sampled": SampledStudy,
    "questions": QuestionStudy,
}
# The tables that any kind of study may have left in the folder.
_FILES = ["trials.parquet", "errors.csv", "costs.csv", "learning.csv", "question_counts.csv"]


@dataclass(frozen=True)
class Outcome:
    out: Path
    sheets: dict[str, Sheet]


def run_study(
    path: Path,
    out: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    progress: Callable[[int, int, int], None] = lambda done, resumed, total: None,
) -> Outcome:
    raw = read_toml(path)
    config = checked(StudyConfig, raw, path)
    settings = config.experiment
    projects = [Project.load(beside(path, name)) for name in settings.systems]
    if len({project.name for project in projects}) < len(projects):
        raise InputError(f"{path}: two systems have the same name: {listed(project.name for project in projects)}.")
    systems = [KnownSystem.of(project, settings) for project in projects]
    study = _STUDIES[settings.mode](settings, systems)
    without_paths = raw["experiment"] | {"systems": None}  # The systems count by their content.
    made_from = digest([without_paths, [system.to_dict() for system in systems]])
    with ExitStack() as stack:
        if scheduler:
            _connect(stack, scheduler)
            backend = "dask"
            n_jobs = -1
        else:
            backend = "threading" if study.in_threads else "loky"
            n_jobs = jobs or -1
        # Without memory maps, the arrays that reach the kernels stay writable, and so of the type that is cached.
        stack.enter_context(joblib.parallel_config(backend, n_jobs=n_jobs, max_nbytes=None))
        journal = stack.enter_context(open_journal(out, made_from, restart))
        saved = journal.keys()
        total = sum(piece.trials for piece in study.pieces())
        resumed = sum(piece.trials for piece in study.pieces() if piece.key in saved)
        done = resumed
        progress(done, resumed, total)
        waiting = (joblib.delayed(_work)(piece) for piece in study.pieces() if piece.key not in saved)
        results = joblib.Parallel(return_as="generator_unordered", batch_size=1)(waiting)
        import_module("fdtpipe.report.curves")  # Matplotlib is slow to load, and now the workers are busy.
        for key, trials, rows in results:
            journal.add(key, rows)
            done += trials
            progress(done, resumed, total)
        conclusions = study.conclusions(journal.rows)
    hashes = [each for project in projects for each in project.hashes]
    provenance = Provenance(config.name or path.stem, versions("numpy", "scikit-learn"), raw, hashes, settings.seed)
    subtitle = f"{counted(total, 'trial')} on {listed(system.name for system in systems)}."
    inputs = [file for project in projects for file in project.inputs]
    with drafting(out, [path, *inputs]) as folder:
        _write(folder, conclusions, provenance, subtitle)
    return Outcome(out, conclusions.sheets)


def _work(piece: Piece) -> tuple[str, int, np.ndarray]:
    return piece.key, piece.trials, piece.function(*piece.arguments)


def _connect(stack: ExitStack, scheduler: str) -> None:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install fdtpipe with its extra: pip install ".[dask]"') from None
    try:
        client = stack.enter_context(Client(scheduler, timeout=10))
        client.wait_for_workers(1, timeout=300)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: no Dask scheduler with workers answers there ({error}).") from None


def _write(folder: Folder, conclusions: Conclusions, provenance: Provenance, subtitle: str) -> None:
    from fdtpipe.report.curves import plot_errors
    from fdtpipe.report.page import render

    folder.outdate(_FILES)
    for name, table in conclusions.tables.items():
        if name.endswith(".parquet"):
            table.to_parquet(folder.draft / name, index=False)
        else:
            folder.write_table(name, table)
    curves = conclusions.curves
    figure = plot_errors(curves)
    for name in ("errors.svg", "errors.png"):
        figure.save(folder.draft / name)
    # The page takes a picture for each panel, so that they can stack on a narrow screen.
    several = len(figure.figure.axes) > 1
    pictures = [plot_errors(rows) for _, rows in curves.groupby("system", sort=False)] if several else [figure]
    page = render("study.html", provenance, subtitle=subtitle, pictures=pictures, **vars(conclusions))
    folder.write_text("report.html", page)
