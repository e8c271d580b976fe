"""Runs the examples in the README and in docs/, and checks what the pages promise to list."""

import doctest
import re
import shlex

import pytest

from fdtpipe import __all__ as public_names
from fdtpipe import limits
from fdtpipe.analysis.measures import FAMILIES
from fdtpipe.cli import main
from fdtpipe.experiment.config import ExperimentSection
from fdtpipe.pipeline import config
from tests.support.commands import fdtpipe
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(console|pycon)", page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples(page, here):
    """A block with a file name is written out, `console` commands are run, and `pycon` is a doctest."""
    runner, names = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS), {}
    for language, file, body in BLOCK.findall(page.read_text("utf-8")):
        if file:
            (here / file).write_text(body, "utf-8")
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(body, names, page.name, str(page), 0)
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs
        elif language == "console":
            for command, *shown in (step.splitlines() for step in body.split("$ fdtpipe ")[1:]):
                output = " ".join(fdtpipe(*shlex.split(command)).output.split())
                assert all(" ".join(line.split()) in output for line in shown if line != "..."), output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall("^#+ (.+)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], target


def test_every_key_command_limit_measure_and_name_is_documented():
    sections = [
        value for value in vars(config).values() if isinstance(value, type) and issubclass(value, config.Section)
    ]
    expected = {
        "config.md": [key for section in sections for key in section.model_fields]
        + [f"fdtpipe {name}" for name in main.commands],
        "study.md": list(ExperimentSection.model_fields),
        "method.md": [name for family in FAMILIES.values() for name in family],
        "api.md": public_names,
    }
    for page, words in expected.items():
        assert [word for word in words if not re.search(rf"`[^`\n]*\b{word}\b[^`\n]*`", text(page))] == []
    sizes = {name: value for name, value in vars(limits).items() if name.isupper()}
    stated = {name: f"{size // 2**20} MiB" if "BYTES" in name else f"{size:,}" for name, size in sizes.items()}
    assert [name for name, size in stated.items() if size not in text("config.md")] == []
