"""Open-PSA's expressions, common causes, scopes and includes. The listed probabilities are SCRAM 0.16.2's."""

from math import exp
from statistics import NormalDist

import pytest
from pytest import approx
from support import fdtpipe, refusal
from test_open_psa import EVENTS, A, B, C, event, gate, write

from fdtpipe import InputError, StructureFunction, run

TIME = "<system-mission-time/>"


def of(tag, *parts):
    inside = "".join(part if isinstance(part, str) else f'<float value="{part}"/>' for part in parts)
    return f"<{tag}>{inside}</{tag}>"


def alone(expression):
    return gate("top", of("or", A, B)) + event("a", expression) + event("b", '<float value="0"/>')


def group(model, *factors, distribution=0.1):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abcd")
    return (
        gate("top", of("or", of("and", A, B), of("and", A, C, '<event name="d"/>')))
        + f'<define-CCF-group name="g" model="{model}">{of("members", members)}{of("distribution", distribution)}'
        + f"{of('factors', *(of('factor', each) for each in factors))}</define-CCF-group>"
    )


def private(name, q):
    inside = gate("G", '<basic-event name="pump"/>') + event("pump", '<parameter name="q"/>')
    inside += f'<define-parameter name="q"><float value="{q}"/></define-parameter>'
    return f'<define-component name="{name}" role="private">{inside}</define-component>'


def in_full(duration, serves):
    return alone(of("periodic-test", 1e-4, 6e-4, 0.05, 700, 300, 0.01, duration, serves, 0.9, 0.02, TIME))


MODELS = {
    "Weibull": alone(of("Weibull", 20000, 1.5, 0, TIME)),
    "shifted Weibull": alone(of("Weibull", 20000, 0.7, 900, TIME)),
    "GLM": alone(of("GLM", 0, 1e-4, 2e-4, TIME)),
    "GLM on demand": alone(of("GLM", 0.1, 1e-4, 2e-4, TIME)),
    "tested": alone(of("periodic-test", 1e-5, 720, 360, TIME)),
    "tested just now": alone(of("periodic-test", 1e-5, 730, 0, TIME)),
    "tested and repaired": alone(of("periodic-test", 1e-4, 0.003, 720, 360, TIME)),
    "after a test": in_full(20, 1),
    "in a test": in_full(80, 1),
    "away for a test": in_full(80, 0),
    "arithmetic": alone(of("div", of("add", of("mul", 2, 3), of("neg", 1), of("sqrt", 2)), of("sub", 99, 9, "<pi/>"))),
    "functions": alone(of("mean", of("exp", -3), of("log10", 1.2), of("pow", 0.3, 2), of("min", 1, of("abs", -0.2)))),
    "conditions": alone(of("switch", of("case", of("gt", 1, 2), 0.9), of("ite", of("leq", TIME, 9000), 0.2, 0.3))),
    "of time": alone(of("mul", 1e-5, TIME, of("mod", 7, 4))),
    "uniform": alone(of("uniform-deviate", 0.1, 0.4)),
    "normal": alone(of("normal-deviate", 0.3, 0.01)),
    "lognormal": alone(of("exponential", of("lognormal-deviate", 1e-5, 3, 0.95), TIME)),
    "lognormal by its logarithm": alone(of("lognormal-deviate", -6, 0.5)),
    "gamma": alone(of("gamma-deviate", 2, 0.01)),
    "beta": alone(of("beta-deviate", 2, 30)),
    "histogram": alone(of("histogram", 0.1, of("bin", 0.2, 3), of("bin", 0.5, 1))),
    "beta factor": group("beta-factor", 0.2),
    "beta factor of a rate": group("beta-factor", 0.2, distribution=of("exponential", 3e-5, TIME)),
    "MGL": group("MGL", 0.2, 0.3, 0.5),
    "alpha factors": group("alpha-factor", 0.7, 0.2, 0.06, 0.04),
    "phi factors": group("phi-factor", 0.7, 0.2, 0.06, 0.04),
    "private": gate("top", of("and", '<gate name="A.G"/><gate name="t.B.G"/>')) + private("A", 0.1) + private("B", 0.2),
    "dotted": gate("top", of("or", '<event name="t.a" type=" basic-event "/>', B)) + event("a") + event("b"),
}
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
