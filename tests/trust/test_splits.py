"""A split outcome is doubt unless the config says otherwise, and a run says when that matters."""

import pytest
from pytest import approx

from fdtpipe import limits, run
from tests.support.commands import fdtpipe
from tests.support.inputs import edit, grid

CONFIG = """
[system]
name = "outcome"
levels = ["down", "reduced", "full"]

[[components]]
name = "pump"
states = ["poor", "fair", "good", "new"]
probabilities = [0.1, 0.2, 0.3, 0.4]

[[components]]
name = "valve"
states = ["stuck", "free"]
probabilities = [0.1, 0.9]

[repository]
path = "rows.csv"
exact = true

[model]
kind = "coherent"
"""
ROWS = 'pump,valve,outcome\nany,stuck,down\npoor,any,down\nfair,free,reduced\ngood or new,free,"full 80%, down 20%"\n'
AS_DOUBT = [0.19, 0.18, 0.63]
AS_CHANCES = [0.19 + 0.2 * 0.63, 0.18, 0.8 * 0.63]


@pytest.fixture
def config(here):
    (here / "rows.csv").write_text(ROWS, "utf-8")
    (here / "plant.toml").write_text(CONFIG, "utf-8")
    return here / "plant.toml"


def page_of(result):
    return (result.out / "report.html").read_text("utf-8")


def test_without_the_key_the_figures_stay_but_are_not_trusted(config):
    result = run(config, "out")
    assert result.availability["probability"].tolist() == approx(AS_DOUBT)
    assert result.summary["verdict"]["grade"] == "rough"
    assert "is not 19.0%, but about 31.6%. For that, set chance = true in [system]" in result.summary["warnings"][0]
    assert "split outcome was read as doubt" in page_of(result)
    assert "That is enough" not in fdtpipe("ask", config).stdout


def test_with_false_it_is_doubt_and_there_is_no_warning(config):
    edit(config, "[system]", "[system]\nchance = false")
    result = run(config, "out")
    assert result.availability["probability"].tolist() == approx(AS_DOUBT)
    assert result.summary["verdict"]["grade"] == "settled"
    assert not any("chance = true" in each for each in result.summary["warnings"])
    assert "split outcome was read as doubt" in page_of(result)


@pytest.mark.parametrize("kind", ["coherent", "fdt"])
def test_with_true_it_is_chances(config, kind):
    edit(config, "[system]", "[system]\nchance = true")
    edit(config, '"coherent"', f'"{kind}"')
    config.with_name("rows.csv").write_text(ROWS.replace("poor,any", "poor,free"), "utf-8")
    result = run(config, "out")
    assert result.availability["probability"].tolist() == approx(AS_CHANCES)
    assert result.summary["verdict"]["grade"] == "settled"
    assert "a split outcome says how often each state follows" in page_of(result)


def test_a_split_that_moves_nothing_far_gives_no_warning(config, no_report):
    edit(config, "probabilities = [0.1, 0.2, 0.3, 0.4]", "counts = [10, 20, 30, 40]")
    config.with_name("rows.csv").write_text(ROWS.replace("full 80%, down 20%", "full 99.9%, reduced 0.1%"), "utf-8")
    assert "splits_matter" not in run(config, "out").summary


def test_a_table_that_is_too_wide_to_list_is_checked_too(config, no_report, monkeypatch):
    monkeypatch.setattr(limits, "CHANCE_CELLS", 4)
    assert run(config, "out").summary["splits_matter"]["after"] == approx(AS_CHANCES[0])


def test_a_subsystem_is_named(config, no_report):
    edit(config, 'name = "outcome"', 'name = "plant"')
    subsystem = '[[subsystems]]\nname = "outcome"\nstates = ["down", "reduced", "full"]\ninputs = ["pump", "valve"]\n'
    edit(config, "[repository]", f'{subsystem}[structure]\nformula = "outcome"\n[repository]')
    assert "set chance = true in the subsystem outcome" in run(config, "out").summary["warnings"][0]
    edit(config, "inputs =", "chance = true\ninputs =")
    assert run(config, "out").availability["probability"].tolist() == approx(AS_CHANCES)


@pytest.mark.parametrize("section", ["repository", "structure"])
@pytest.mark.parametrize("turned", ["nothing", "phi", "b"])
def test_a_backwards_order_shows_in_a_table_of_chances(here, no_report, section, turned):
    rows = [f"{a},{b},{c},harm 1 in {10 * 2 ** (a + 2 * b + c)}" for a, b, c in grid([3, 3, 3])]
    (here / "rows.csv").write_text("a,b,c,phi\n" + "\n".join(rows), "utf-8")
    text = f"[system]\nlevels = {['harm', 'safe'][:: -1 if turned == 'phi' else 1]}\nchance = true\n"
    for name in "abc":
        text += f'[[components]]\nname = "{name}"\nstates = {["0", "1", "2"][:: -1 if turned == name else 1]}\n'
    (here / "plant.toml").write_text(f'{text}[{section}]\npath = "rows.csv"', "utf-8")
    orders = run("plant.toml", "out").summary.get("orders")
    assert (orders["suspect"] if orders else ["nothing"]) == [turned]
