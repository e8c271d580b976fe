"""A Bayesian network in a config, its orders, and the structure.bif of a run."""

import tomllib
from pathlib import Path

import pytest
from pytest import approx

from fdtpipe import StructureFunction, run
from fdtpipe.pipeline import exports
from tests.support.bif_files import FIRE, chance_of_fire, chances, pyagrum
from tests.support.commands import fdtpipe, files, refusal

STRUCTURE = '[structure]\npath = "fire.bif"\n'
LEVELS = '[system]\nlevels = ["Yes", "No"]\n'
LEAK = '[[components]]\nname = "leak"\nstates = ["Yes", "No"]\n'
SHIFT = '[[components]]\nname = "shift"\nstates = ["night", "day"]\nordered = false\nprobabilities = [0.25, 0.75]\n'
BY_SHIFT = 'given = "shift"\nprobabilities = {night = [0.4, 0.6], day = [0.2, 0.8]}\n'
NAMELESS = FIRE.replace("No", "s0").replace("Yes", "s1").replace("fire", "top")


@pytest.fixture(autouse=True)
def model(here):
    (here / "fire.bif").write_text(FIRE)
    return here / "fire.bif"


def config(text):
    Path("plant.toml").write_text(text)
    return "plant.toml"


def worst(result):
    return result.availability["probability"][0]


def test_init_writes_the_orders_and_a_run_advises_by_them(here):
    assert not fdtpipe("init", "fire.bif").stderr
    text = (here / "fire.toml").read_text()
    written = tomllib.loads(text)
    assert written["system"] == {"levels": ["Yes", "No"]}
    assert [each["states"] for each in written["components"]] == [["Yes", "No"], ["failed", "degraded", "working"]]
    assert "Improve first: leak." in fdtpipe("run", "fire.toml").stdout
    result = run(config(text.replace("# probabilities", "probabilities")), "out")
    assert worst(result) == approx(chance_of_fire())
    assert result.ranking["score"][0] == approx(chance_of_fire() - chance_of_fire(leak=0))
    assert not any("order" in warning.replace("reordered", "") for warning in result.summary["warnings"])


def test_init_marks_what_it_cannot_settle(here, model, no_report):
    model.write_text(NAMELESS.replace("leak", "x").replace("vapour", "y"))
    assert "The order of x, top is a guess" in fdtpipe("init", "fire.bif").stderr
    written = tomllib.loads((here / "fire.toml").read_text())
    assert written["system"] == {"levels": ["s1", "s0"], "confirmed": False}  # As the pump's states suggest.
    assert "no advice until the order of `top`" in fdtpipe("run", "fire.toml").stdout


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        (STRUCTURE, "`fire`, `leak`"),
        (STRUCTURE + LEVELS, "`leak`"),
        (STRUCTURE + LEVELS + LEAK.replace('"Yes", "No"', '"No", "Yes"'), "`leak`"),
        (STRUCTURE + LEVELS.replace('"Yes", "No"', '"No", "Yes"'), "`fire`"),
    ],
)
def test_a_backward_order_keeps_the_probabilities_and_holds_back_the_advice(here, text, doubted, no_report):
    shown = fdtpipe("run", config(text), "--out", "out")
    assert f"no advice until the order of {doubted} is checked" in " ".join(shown.stdout.split())
    assert "An order may be wrong" in shown.stderr
    assert f"Yes {chance_of_fire():.6f}" in " ".join(shown.stdout.split())
    assert "worst_first" not in (here / "out/structure.bif").read_text()


def test_an_outcome_with_no_known_order_gets_no_advice_until_it_is_given_or_confirmed(model, no_report):
    model.write_text(NAMELESS.replace("leak", "x").replace("vapour", "y"))
    assert "no advice until the order of `top`" in fdtpipe("run", config(STRUCTURE)).stdout
    orders = (LEVELS + LEAK).replace("No", "s0").replace("Yes", "s1").replace("leak", "x")
    assert "Improve first: x." in fdtpipe("run", config(STRUCTURE + orders)).stdout
    pump = '[[components]]\nname = "pump"\nconfirmed = true\n'
    assert "Improve first" in fdtpipe("run", config(f"{STRUCTURE}[system]\nconfirmed = true\n{pump}")).stdout


@pytest.mark.parametrize(
    ("lines", "leak"),
    [("probabilities = [0.3, 0.7]\n", 0.3), ("counts = [1, 3]\n", 0.25), (BY_SHIFT + SHIFT, 0.25)],
)
def test_the_config_overrides_probabilities_in_its_own_order(lines, leak, no_report):
    result = run(config(STRUCTURE + LEVELS + LEAK.replace("Yes", "yes") + lines), "out")
    assert worst(result) == approx(chance_of_fire(leak))


def test_other_names_only_rename_with_a_warning(no_report):
    result = run(config(STRUCTURE + LEVELS + LEAK.replace('"Yes", "No"', '"tight", "leaking"')), "out")
    assert worst(result) == approx(chance_of_fire())
    assert any("only renamed" in each and "'tight' is the file's 'No'" in each for each in result.summary["warnings"])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (LEAK.replace("leak", "vapour"), "'vapour' has parents in the network"),
        (LEAK.replace("leak", "leek"), "no node 'leek' bears on 'fire'. Did you mean 'leak'?"),
        (LEAK.replace('"No"', '"Never"'), "leak has the states No, Yes. List just those"),
        (LEAK + LEAK, "leak may be listed once"),
    ],
)
def test_a_config_that_does_not_fit_is_refused(lines, message):
    assert message in " ".join(refusal("run", config(STRUCTURE + lines)).split())


def test_a_network_as_a_subsystem_is_reordered_and_checked(no_report):
    text = '[structure]\nformula = "max(safe, guard)"\n[[components]]\nname = "guard"\nstates = 2\n'
    text += f'probabilities = [0.3, 0.7]\n{LEAK}[[subsystems]]\nname = "safe"\npath = "fire.bif"\n'
    assert "no advice until the order of `safe`" in fdtpipe("run", config(text)).stdout
    result = run(config(text + 'states = ["Yes", "No"]\n'), "out")
    assert worst(result) == approx(0.3 * chance_of_fire())
    assert not any("order" in warning for warning in result.summary["warnings"])


def test_a_run_writes_dependence_and_common_causes_as_tables(here, no_report):
    text = f'[structure]\nformula = "max(a, b)"\n{SHIFT}'
    text += "".join(f'[[components]]\nname = "{name}"\nstates = 2\n{BY_SHIFT}' for name in "ab")
    assert worst(run(config(text), "out")) == approx(0.25 * 0.4**2 + 0.75 * 0.2**2)
    assert "probability ( a | shift ) {\n  (night) 0.4, 0.6;" in (here / "out/structure.bif").read_text()
    first = run(config(text + '[[common_causes]]\nname = "flood"\nmembers = ["a", "b"]\nbeta = 0.2\n'), "out")
    again = run(config('[structure]\npath = "out/structure.bif"\n'), "again")
    assert worst(again) == approx(worst(first), rel=1e-12)
    assert not any("order" in warning.replace("an order for every", "") for warning in again.summary["warnings"])
    assert chances(pyagrum().loadBN("out/structure.bif"), "phi")[0] == approx(worst(first), rel=1e-6)


def test_a_learned_system_reads_back_to_the_same_figures(no_report):
    fdtpipe("example", "laparoscopy", "demo")
    first = run("demo/laparoscopy.toml", "out")
    assert chances(pyagrum().loadBN("out/structure.bif"), "phi") == approx([0.098258, 0.214343, 0.687399], abs=1e-6)
    again = StructureFunction.from_bif("out/structure.bif").ranking()
    assert again["label"].tolist() == first.ranking["label"].tolist()
    assert again["score"].tolist() == approx(first.ranking["score"].tolist(), rel=1e-12)


def test_the_file_goes_when_the_tables_are_too_large_and_never_replaces_an_input(here, monkeypatch, no_report):
    run(config(STRUCTURE + LEVELS + LEAK), "out")
    written = files("out")["structure.bif"]
    run(config(f'[structure]\npath = "out/structure.bif"\n{LEAK}probabilities = [0.5, 0.5]\n'), "out")
    assert files("out")["structure.bif"] == written
    monkeypatch.setattr(exports, "_MOST_BIF_NUMBERS", 10)
    result = run(config(STRUCTURE + LEVELS + LEAK), "out")
    assert "structure.bif is left out" in result.summary["warnings"][-1]
    assert "structure.bif" not in files("out")
