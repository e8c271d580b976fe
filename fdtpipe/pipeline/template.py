"""The blank workbook of `fdtpipe template`."""

from pathlib import Path

from fdtpipe.errors import InputError
from fdtpipe.pipeline.folder import drafting
from fdtpipe.pipeline.inquiries import check_learns
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.question_sheets import sheet_titles


def write_template(project: Project, path: Path) -> None:
    """A blank workbook with the states as drop-down lists."""
    from fdtpipe.sheets.template import blank_workbook

    check_learns(project)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path}: the workbook's name must end in .xlsx.")
    if path.exists():
        raise InputError(f"{path} exists, and may hold answers. Choose another name.")
    measured = {component.name for component in project.config.components if component.peaks}
    hierarchy = project.hierarchy
    titles = sheet_titles(project)
    tables = []
    for part in project.declared.unknown:
        tables.append((titles[part], [hierarchy.parts[k] for k in (*hierarchy.inputs[part], part)]))
    with drafting(path.parent) as folder:
        blank_workbook(tables, measured).save(folder.draft / path.name)
