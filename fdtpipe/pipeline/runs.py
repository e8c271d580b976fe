"""Runs stages as one change of the output folder, and hands back what they found."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fdtpipe.notices import collecting, notice
from fdtpipe.pickling import Versioned
from fdtpipe.pipeline.folder import drafting
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.stages import STAGES, Run
from fdtpipe.pipeline.summary import Summary
from fdtpipe.report.results import Results
from fdtpipe.structure.function import File, StructureFunction


@dataclass(frozen=True, eq=False)
class Result(Versioned):
    """What a run found. The tables are those of the files of the same names, or None where there is none."""

    __module__ = "fdtpipe"

    out: Path
    summary: dict[str, Any]
    structure: StructureFunction
    availability: pd.DataFrame | None
    importance: pd.DataFrame
    ranking: pd.DataFrame
    bounds: pd.DataFrame | None
    intervals: pd.DataFrame | None
    subsystems: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"<Result of {self.summary['name']!r} in {self.out}>"


class Analyzed(NamedTuple):
    results: Results
    summary: Summary
    structure: StructureFunction


def run(config: File, out: File | None = None, data: File | Sequence[File] | None = None) -> Result:
    r"""Run every stage of a config, as `fdtpipe run` does.

    Parameters
    ----------
    config : str or Path
        The TOML file.
    out : str or Path, optional
        The output folder. By default it is results/ and the config file's name.
    data : str, Path or list of them, optional
        Files of rows, to use in place of the config's.

    Returns
    -------
    Result
        It has `out`, the folder; `summary`, as in summary.json, with any warnings under "warnings"; `structure`,
        a StructureFunction; and the tables `availability`, `importance`, `ranking`, `bounds`, `intervals` and
        `subsystems`. Each table is that of the file of its name, or None where there is none.

    Raises
    ------
    InputError
        If some input must be mended.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import fdtpipe
    >>> lines = [
    ...     'components = [{name = "a", states = 2, counts = [1, 9]}, {name = "b", states = 2, counts = [2, 8]}]',
    ...     'structure = {formula = "parallel(a, b)"}',
    ... ]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     config = pathlib.Path(folder, "pumps.toml")
    ...     _ = config.write_text("\n".join(lines), "utf-8")
    ...     result = fdtpipe.run(config, out=pathlib.Path(folder, "results"))
    >>> result.availability["probability"].round(2).tolist()
    [0.02, 0.98]
    """
    files = [data] if isinstance(data, str | PathLike) else data or []
    project = Project.load(Path(config), [Path(file) for file in files])
    folder = out_folder(project.path, out)
    with collecting():
        analyzed = run_stages(project, list(STAGES), folder)[1]
    assert analyzed is not None
    results = analyzed.results
    bounds = analyzed.results.trust.bounds
    return Result(
        out=folder,
        summary=analyzed.summary,
        structure=analyzed.structure,
        availability=results.availability.table if results.availability else None,
        importance=results.importance.measures,
        ranking=results.ranking,
        bounds=bounds.table if bounds else None,
        intervals=results.trust.intervals.table,
        subsystems=results.subsystems.figures if results.subsystems else None,
    )


def run_stages(project: Project, stages: list[str], out: Path) -> tuple[list[str], Analyzed | None]:
    """The names of the files written, and what the analysis stored if it was among the stages."""
    with drafting(out, [project.path, *project.inputs]) as folder:
        shared = Run(project, folder)
        for stage in stages:
            try:
                with collecting() as warnings:
                    STAGES[stage](shared, warnings)
            finally:  # They may tell why the stage failed, as when all the rows were set aside.
                for warning in warnings:
                    notice(warning)
        written = sorted(path.name for path in folder.draft.iterdir())
        if "analyze" not in stages:
            return written, None
        function = shared.graph.with_groups(shared.graph.causes.groups)  # Dependence belongs to the probabilities.
        return written, Analyzed(shared.results, shared.store.summary, StructureFunction(function))


def out_folder(config: Path, out: File | None) -> Path:
    return Path("results", config.stem) if out is None else Path(out)
