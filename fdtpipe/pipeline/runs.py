"""Runs stages as one change of the output folder, and hands back what they found."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from fdtpipe.notices import collecting, notice
from fdtpipe.pipeline.dependence import with_causes
from fdtpipe.pipeline.folder import drafting
from fdtpipe.pipeline.hierarchy_stages import HIERARCHY_STAGES
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.stages import STAGES
from fdtpipe.pipeline.store import Store
from fdtpipe.pipeline.summary import Summary
from fdtpipe.report.results import Results
from fdtpipe.structure.composed import composed_function
from fdtpipe.structure.function import File, StructureFunction


@dataclass(frozen=True, eq=False)
class Result:
    """What a run found. The tables are those of the files of the same names, or None where there is none."""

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
    """Run every stage. `out` defaults to results/<config file's name>; `data` replaces the repository's path.

    Warnings are in `summary["warnings"]`. Input that must be mended raises InputError.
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
        for stage in stages:
            with collecting() as warnings:
                (HIERARCHY_STAGES if project.has_subsystems else STAGES)[stage](Store(project, folder), warnings)
            for warning in warnings:
                notice(warning)
        written = sorted(path.name for path in folder.draft.iterdir())
        store = Store(project, folder)
        if "analyze" not in stages:
            return written, None
        summary = store.summary()
        logic = store.structure()
        phi = composed_function(logic, store.composition()) if project.has_subsystems else StructureFunction(logic)
        if (dependent := with_causes(project, logic)) is not logic:
            phi = StructureFunction(dependent)
        return written, Analyzed(store.results(summary, logic.system), summary, phi)


def out_folder(config: Path, out: File | None) -> Path:
    return Path("results", config.stem) if out is None else Path(out)
