"""The files that one stage hands to the next. Each has a format version, and says what it was made from."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fdtpipe.errors import InputError
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.notices import ORDINARY, Notice, in_order, rank_of
from fdtpipe.pipeline.folder import Folder
from fdtpipe.pipeline.project import Project, digest
from fdtpipe.pipeline.summary import Summary, from_summary, to_summary, to_tables
from fdtpipe.report.results import Results
from fdtpipe.repository.repository import Repository
from fdtpipe.repository.roles import Source
from fdtpipe.structure.system_graph import SystemGraph
from fdtpipe.system import System

FORMAT_VERSION = 1
FILES = {"ingest": "repository.parquet", "induce": "model.json", "expand": "structure.json", "analyze": "summary.json"}


class Store:
    """It loads each file once, and keeps that file's warnings, so that each stage hands them on."""

    def __init__(self, project: Project, folder: Folder):
        self.project = project
        self.folder = folder
        self.warnings_of = dict[str, list[str]]()

    def save_repository(self, repository: Repository, warnings: list[str]) -> None:
        sources = [each._asdict() for each in repository.sources_read]
        content: dict[str, Any] = {"system": repository.system.to_dict(), "sources": sources}
        if repository.unoffered_levels:
            content["unoffered_levels"] = list(repository.unoffered_levels)
        about = self._stamped("ingest", content, warnings)
        table = pa.Table.from_pandas(repository.to_frame(), preserve_index=False)
        table = table.replace_schema_metadata({"format_version": str(FORMAT_VERSION), "fdtpipe": json.dumps(about)})
        pq.write_table(table, self.folder.draft / FILES["ingest"], write_page_checksum=True)

    @cached_property
    def repository(self) -> Repository:
        with self._opening("ingest") as path:
            table = pq.ParquetFile(path, page_checksum_verification=True).read()
            version = int(table.schema.metadata[b"format_version"])
            about = self._checked("ingest", json.loads(table.schema.metadata[b"fdtpipe"]) | {"format_version": version})
            sources = [Source(**each) for each in about.get("sources", [])]
            repository = Repository.from_frame(System.from_dict(about["system"]), table.to_pandas(), sources)
            return replace(repository, unoffered_levels=tuple(about.get("unoffered_levels", ())))

    def save_model(self, model: FittedSystem, warnings: list[str]) -> None:
        self._save("induce", model.to_dict(), warnings)

    @cached_property
    def model(self) -> FittedSystem:
        return FittedSystem.from_dict(self._load("induce"))

    def save_graph(self, graph: SystemGraph, warnings: list[str]) -> None:
        self._save("expand", graph.to_dict(), warnings)

    @cached_property
    def graph(self) -> SystemGraph:
        return SystemGraph.from_dict(self._load("expand"))

    def save_results(self, results: Results, warnings: list[str]) -> None:
        tables = to_tables(results)
        hashes = {}
        self.folder.outdate(tables)
        for name, table in tables.items():
            if table is not None:
                self.folder.write_table(name, table)
                hashes[name] = self._hash(name)
        self._save("analyze", to_summary(results) | {"tables": hashes}, warnings, indent=2)

    @cached_property
    def summary(self) -> Summary:
        return self._load("analyze")

    def results(self, summary: Summary, system: System) -> Results:
        """The summary and the tables that it lists, as records."""
        for name, expected in summary["tables"].items():
            if self._hash(name) != expected:
                path = self.folder.path / name
                raise InputError(f"{path} is missing, damaged or was edited. Run `fdtpipe analyze` again.")
        return from_summary(summary, {name: self.folder.read_table(name) for name in summary["tables"]}, system)

    def _hash(self, name: str) -> str | None:
        path = self.folder.find(name)
        return hashlib.sha256(path.read_bytes()).hexdigest() if path else None

    def _save(self, stage: str, content: dict[str, Any], warnings: list[str], indent: int | None = None) -> None:
        stamped = self._stamped(stage, content, warnings)
        self.folder.write_text(FILES[stage], json.dumps(stamped, indent=indent, allow_nan=False) + "\n")

    def _load(self, stage: str) -> dict[str, Any]:
        with self._opening(stage) as path:
            return self._checked(stage, json.loads(path.read_bytes()))

    def _stamped(self, stage: str, content: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
        earlier = [warning for name in FILES for warning in self.warnings_of.get(name, [])]
        warnings = list(dict.fromkeys([*earlier, *warnings]))
        stamped = {"format_version": FORMAT_VERSION, **content, "warnings": warnings}
        if stage == "analyze":
            stamped["warnings"] = in_order(warnings)
        else:
            stamped["warning_ranks"] = list(map(rank_of, warnings))
        stamped["made_from"] = self.project.fingerprint(stage)
        return stamped | {"checksum": digest(stamped)}

    def _checked(self, stage: str, stored: dict[str, Any]) -> dict[str, Any]:
        path = self.folder.path / FILES[stage]
        again = f"Run `fdtpipe {stage}` again, or `fdtpipe run`."
        if stored["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {stored['format_version']}, and this release reads version "
                f"{FORMAT_VERSION}. Upgrade fdtpipe. Or: {again}"
            )
        if stored.pop("checksum") != digest(stored):  # The compiled code trusts what it is given.
            raise ValueError("its checksum is wrong")
        fingerprint = self.project.fingerprint(stage)
        for part, other in (("config", "another config"), ("data", "other data")):
            if stored["made_from"][part] != fingerprint[part]:
                raise InputError(f"{path} was made from {other}. {again}")
        self.warnings_of[stage] = list(
            map(Notice.of, stored["warnings"], stored.get("warning_ranks", repeat(ORDINARY)))
        )
        return stored

    @contextmanager
    def _opening(self, stage: str) -> Iterator[Path]:
        shown = self.folder.path / FILES[stage]
        if (path := self.folder.find(FILES[stage])) is None:
            raise InputError(f"{shown} does not exist. Run `fdtpipe {stage}` first, with the same --out.")
        try:
            yield path
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, OSError, pa.ArrowException) as error:
            raise InputError(f"{shown} is damaged or was edited ({error}). Run `fdtpipe {stage}` again.") from None
