"""Open-PSA's expressions, common causes, scopes and includes. The listed probabilities are SCRAM 0.16.2's."""

from math import exp
from statistics import NormalDist

import pytest
from pytest import approx

from fdtpipe import InputError, StructureFunction, run
from tests.support.commands import fdtpipe, refusal
from tests.support.open_psa_files import (
    EVENTS,
    MODELS,
    TIME,
    A,
    B,
    C,
    alone,
    event,
    gate,
    of,
    private,
    write,
)

SCRAM = {
    "Weibull": 0.251643,
    "shifted Weibull": 0.40553,
    "GLM": 0.309259,
    "GLM on demand": 0.316481,
    "tested": 0.0047885,
    "tested just now": 0.00727342,
    "tested and repaired": 0.0630184,
    "after a test": 0.0266701,
    "in a test": 0.115576,
    "away for a test": 1.0,
    "arithmetic": 0.0738468,
    "functions": 0.104742,
    "conditions": 0.2,
    "of time": 0.2628,
    "uniform": 0.25,
    "normal": 0.3,
    "lognormal": 0.0838727,
    "lognormal by its logarithm": 0.00280879,
    "gamma": 0.02,
    "beta": 0.0625,
    "histogram": 0.2,
    "beta factor": 0.0267336,
    "beta factor of a rate": 0.083736,
    "MGL": 0.0199803,
    "alpha factors": 0.0384688,
    "phi factors": 0.0575883,
    "private": 0.02,
    "dotted": 0.19,
}


@pytest.mark.parametrize("name", MODELS)
def test_scrams_probability(tmp_path, name):
    path = write(tmp_path / "t.xml", MODELS[name])
    assert StructureFunction.from_open_psa(path).availability()["below"][1] == approx(SCRAM[name], rel=5e-6)


@pytest.mark.parametrize("name", ["GLM", "after a test", "beta factor of a rate", "MGL"])
def test_a_run_gives_the_same_stage_by_stage(here, name):
    write(here / "t.xml", MODELS[name])
    (here / "t.toml").write_text('[structure]\npath = "t.xml"\n[analysis]\ntimes = [0, 8760]')
    assert run("t.toml", "out").summary["availability"][0] == approx(SCRAM[name], rel=5e-6)
    assert "report.html" in fdtpipe("report", "t.toml", "--out", "out").stdout


def test_a_deviate_gives_the_intervals_and_a_parameter_is_drawn_once(here):
    parameter = f'<define-parameter name="q">{of("lognormal-deviate", 0.01, 3, 0.95)}</define-parameter>'
    write(here / "t.xml", gate("top", of("and", A, B)), *(event(n, '<parameter name="q"/>') for n in "ab"), parameter)
    (here / "t.toml").write_text('[structure]\npath = "t.xml"\n[analysis]\nresamples = 1000')
    found = run("t.toml", "out").intervals.query("quantity == 'probability'").iloc[0]
    deviation = 1.098612 / NormalDist().inv_cdf(0.95)
    ends = [(0.01 * exp(z * deviation - deviation**2 / 2)) ** 2 for z in (-1.96, 1.96)]
    assert found["estimate"] == approx(1e-4) and [found["low"], found["high"]] == approx(ends, rel=0.3)


@pytest.mark.parametrize(("unit", "value"), [("fit", 10_000), ("years-1", 0.0876)])
def test_units_become_hours(tmp_path, unit, value):
    parameter = f'<define-parameter name="r" unit="{unit}"><float value="{value}"/></define-parameter>'
    path = write(tmp_path / "t.xml", alone(of("exponential", '<parameter name="r"/>', TIME)), parameter)
    with pytest.warns(UserWarning, match="Converted to hours, by their units: r"):
        assert StructureFunction.from_open_psa(path).availability()["at_least"][1] == approx(exp(-0.0876))


def test_a_private_name_keeps_its_path_only_if_it_needs_it(tmp_path):
    one = write(tmp_path / "t.xml", gate("top", '<gate name="G"/>'), private("A", 0.1))
    assert list(StructureFunction.from_open_psa(one).states) == ["pump"]
    assert list(StructureFunction.from_open_psa(write(one, MODELS["private"])).states) == ["t.A.pump", "t.B.pump"]


def test_events_that_are_never_defined_and_an_ampersand_in_a_comment(tmp_path):
    path = write(tmp_path / "t.xml", gate("top", '<or><basic-event name="a"/><basic-event name="b"/></or>'))
    path.write_text(f'<!DOCTYPE opsa-mef><!-- owner="R&D" -->{path.read_text()}')
    with pytest.warns(UserWarning, match="never defined, so have no probability: a, b"):
        assert StructureFunction.from_open_psa(path).to_table().tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize(
    "tag", ['include file="{}"', 'xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{}"']
)
def test_only_files_beside_or_below_the_model_are_included(here, tag):
    (here / "model" / "data").mkdir(parents=True)
    for path in (here / "model" / "data" / "events.xml", here / "outside.xml"):
        path.write_text(f"<opsa-mef><model-data>{EVENTS}</model-data></opsa-mef>")
    (here / "model" / "link.xml").symlink_to(here / "outside.xml")
    (here / "t.toml").write_text('[structure]\npath = "model/t.xml"')

    def including(name):
        return write(here / "model" / "t.xml", gate("top", of("and", A, B, C)), f"<{tag.format(name)}/>")

    for name in ("../outside.xml", here / "outside.xml", "link.xml", "file:data/events.xml"):
        with pytest.raises(InputError, match="only files beside or below"):
            StructureFunction.from_open_psa(including(name))
    with pytest.raises(InputError, match="included twice, or by itself"):
        StructureFunction.from_open_psa(including("t.xml"))
    including("data/events.xml")
    assert run("t.toml", "out").summary["availability"][0] == approx(0.001)
    (here / "model" / "data" / "events.xml").write_text(f"<model-data>{EVENTS}</model-data>")
    assert "made from other data" in refusal("report", "t.toml", "--out", "out")
