"""The pages in a real browser, and users' text in every format that we write."""

import csv
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import fdtpipe as api
from tests.support.commands import fdtpipe
from tests.support.inputs import NASTY, edit, example, grid, write_config, write_rows
from tests.support.paths import CONFIGS

FACTS = """() => {
  const inside = (a, b) => a.right <= b.right + 1 && a.bottom <= b.bottom + 1 && a.left >= b.left - 1;
  const box = element => element.getBoundingClientRect();
  const scale = matrix => Math.hypot(matrix.a, matrix.b);
  const texts = [...document.querySelectorAll("svg text")].filter(t => t.textContent.trim());
  return {
    overflow: document.documentElement.scrollWidth - innerWidth,
    clipped: texts.filter(t => !inside(box(t), box(t.ownerSVGElement))).map(t => t.textContent),
    smallest: Math.min(...texts.map(t => parseFloat(getComputedStyle(t).fontSize) * scale(t.getScreenCTM()))),
    active: document.querySelectorAll("script:not(.what-if > script, #save-png), img, iframe").length,
  };
}"""


def visit(offline, folder):
    """Check the page on a desk and on a phone, with every fold open.

    Returns its text, and its closed height besides the what-if, which must fit on one screen.
    """
    page, requests = offline.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address := (folder / "report.html").resolve().as_uri())
    what_if = page.evaluate("document.querySelector('.what-if')?.offsetHeight ?? 0")
    height = page.evaluate("document.documentElement.scrollHeight") - what_if
    assert what_if < 720
    assert page.pdf().startswith(b"%PDF")
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    for width in (1200, 375):
        page.set_viewport_size({"width": width, "height": 800})
        facts = page.evaluate(FACTS)
        assert (facts["overflow"], facts["clipped"], facts["active"]) == (0, [], 0)
        assert facts["smallest"] >= 9
    assert requests == [address]
    text = page.inner_text("body")
    page.close()
    return text, height


def test_the_page_opens_with_the_answer(offline, tmp_path):
    text, _ = visit(offline, api.run(CONFIGS / "laparoscopy.toml", tmp_path).out)
    parts = ["14 November 2023", "with care", "68.7%", "95% interval", "in doubt", "What counts", "Warnings"]
    parts += [
        "What matters most",
        "fussell_vesely",
        "The decision tree",
        "fatal error (76%)",
        "ways to fall short",
        "surgeon is in error (9.0%)",
        "What rests on the rows",
        "ask the experts",
    ]
    places = [text.index(part) for part in [*parts, "Problems in the data", "SHA-256"]]
    assert places == sorted(places)


def test_subsystems_curves_and_studies(offline, here):
    coherent = example("laparoscopy", here, ('"fdt"', '"coherent"'))
    states = grid([2, 2, 3, 3])
    write_rows(here, states, np.minimum(states[:, 0] + states[:, 1], states[:, 2:].max(axis=1)))
    assert "act as one three-state block" in visit(offline, api.run(coherent, "a", "rows.csv").out)[0]
    assert "half flow or better" in visit(offline, api.run(CONFIGS / "pumping_station.toml", "b").out)[0]
    fdtpipe(
        "experiment",
        example("deletion_study", here, ("1000", "5"), ('["fdt"]', '["fdt", "majority"]')),
        "--out",
        "c",
        "--jobs",
        1,
    )
    assert "With 50% of the state vectors deleted" in visit(offline, here / "c")[0]


def test_the_page_shows_the_panel(offline, here):
    states = np.tile(grid([3, 3]), (5, 1))
    levels, names = states.min(axis=1), np.repeat([*NASTY, "007"], 9)
    levels[8] = 0
    write_rows(here, states, levels, expert=names)
    config = write_config(here, [3, 3], 3, '[repository]\npath = "rows.csv"\n[model]\nkind = "coherent"')
    text, _ = visit(offline, api.run(config, "out").out)
    assert all(name in text for name in names)
    assert f"rows.csv, row 10 ({NASTY[0]}) says “0” when x1 is 2, x2 is 2. The consensus is “2”" in text
    assert "certain" not in text.partition("To reproduce")[0]
    assert "\n'=1+1,9," in (here / "out" / "experts.csv").read_text()


def test_a_tree_of_500_leaves_and_200_events_stay_short(offline, here):
    rng = np.random.default_rng(0)
    write_rows(here, rng.integers(0, 3, (600, 7)), rng.integers(0, 3, 600))
    result = api.run(write_config(here, [3] * 7, 3, '[repository]\npath = "rows.csv"', [[0.1, 0.2, 0.7]] * 7), "tree")
    text, height = visit(offline, result.out)
    assert (leaves := len(pd.read_csv("tree/rules.csv"))) >= 500
    assert f"All {leaves} rules" in text and height < 7200
    formula = ", ".join(f"max(x{k}, x{k + 1})" for k in range(1, 200, 2))
    p = [[q, 1 - q] for q in rng.uniform(0.001, 0.02, 200)]
    assert (
        visit(
            offline,
            api.run(write_config(here, [2] * 200, 2, f'[structure]\nformula = "min({formula})"', p), "events").out,
        )[1]
        < 3400
    )


@pytest.fixture
def nasty(here):
    config = write_config(
        here, {NASTY[1]: NASTY[2:], NASTY[0]: NASTY[:2]}, NASTY[1:3], 'mttf = 9\n[repository]\npath = "rows.csv"'
    )
    edit(config, "[[components]]", "[[components]]\nmttf = 5")
    with (here / "rows.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [[NASTY[1], NASTY[0], "phi", NASTY[3]], *([a, b, a & b, ""] for a, b in grid([2, 2]))]
        )
    return fdtpipe("run", config, "--out", "out")


def test_users_text_stays_text_in_the_terminal_and_in_tables(nasty, here):
    assert all(text in nasty.stdout for text in NASTY[:3])
    for path in (here / "out").glob("*.csv"):
        assert not any(cell.startswith("=") for row in csv.reader(path.read_text().splitlines()) for cell in row)
    assert NASTY[0] in [label.text for label in ElementTree.parse("out/structure.xml").iter("label")]


def test_users_text_stays_text_in_the_page(nasty, here, offline):
    text, _ = visit(offline, here / "out")
    assert all(each in text for each in NASTY)


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
@pytest.mark.parametrize("name", ["tree.dot", "structure.dot"])
def test_users_text_stays_text_in_dot(nasty, name):
    drawn = ElementTree.fromstring(
        subprocess.run(["dot", "-Tsvg", f"out/{name}"], capture_output=True, check=True).stdout
    )
    assert set(NASTY) <= {element.text for element in drawn.iter()}


def test_plots_from_python(tmp_path):
    states = pd.DataFrame(grid([2, 2]), columns=NASTY[:2])
    tree = api.FuzzyDecisionTreeClassifier().fit(states, states.min(axis=1))
    phi, lives = tree.structure_function(), [api.Rates(1), api.Rates(2)]
    pictures = [
        api.plot_tree(tree),
        api.plot_importance(phi.ranking()),
        api.plot_over_time(phi.birnbaum_over_time(lives, [0, 1])),
    ]
    for picture in pictures:
        assert "=1+1" in "".join(ElementTree.fromstring(picture._repr_svg_()).itertext())
    pictures[2].save(tmp_path / "curves.png")
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")
