"""Every pair of features, on one small plant, against a listing of all its states."""

import json
from itertools import combinations, product
from math import exp

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import norm

from fdtpipe import InputError, run
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.structure.composition import Composition
from fdtpipe.structure.evaluation import by_circuit
from tests.support.inputs import grid

# Each feature, with those that it cannot do without.
FEATURES = {
    "subsystems": [],
    "network": ["subsystems"],
    "pla": ["subsystems"],
    "fault tree": ["subsystems"],
    "elimination": ["subsystems"],
    "sampling": ["subsystems", "elimination"],
    "binary cause": [],
    "multi-state cause": [],
    "unordered": [],
    "counts and ranges": [],
    "rates": [],
    "utility": [],
    "coherent": ["rows"],
    "tree": ["rows"],
    "experts": ["rows"],
    "slips": ["rows"],
    "hidden states": ["rows", "subsystems"],
}
PAIRS = [pair for pair in combinations(FEATURES, 2) if pair != ("coherent", "tree")]  # Those two are one key's values.
REFUSED = {("tree", "hidden states"): "leave the state of team hidden.*a tree needs"}

P = {
    "a": [0.1, 0.2, 0.7],
    "b": [0.05, 0.35, 0.6],
    "c": [0.2, 0.8],
    "d": [1 - exp(-0.3), exp(-0.3)],
    "e": [0.25, 0.75],
    "shift": [0.4, 0.6],
}
SIZES = {name: len(p) for name, p in P.items()} | {"team": 3, "supply": 2, "alarm": 2, "power": 2}
FORMULAS = {"team": "max(a, b)", "supply": "max(c, d)", "alarm": "max(d, e)", "power": "min(c, e)"}
CAUSES = {"binary cause": ("flood", ["c", "d"], 0), "multi-state cause": ("fatigue", ["a", "b"], 1)}
BETA = 0.3
PLA = ".i 2\n.o 1\n.ilb d e\n1- 1\n-1 1\n.e\n"
FAULT_TREE = """<opsa-mef><define-fault-tree name="t">
<define-gate name="lost"><or><basic-event name="c"/><basic-event name="e"/></or></define-gate>
<define-basic-event name="c"><float value="0.2"/></define-basic-event>
<define-basic-event name="e"><float value="0.25"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def range_with_mean(mean, spread=0.1):
    """The 5th and 95th percentile of a probability whose log odds are normal."""
    middle = brentq(lambda middle: norm(middle, spread).expect(expit) - mean, -5, 5)
    return expit(norm(middle, spread).ppf([0.05, 0.95])).tolist()


RANGE_OF_C = range_with_mean(P["c"][0])


def top_formula(features):
    if "unordered" in features:  # Neither shift is the better one.
        return "(min(team, supply + alarm) if shift else min(team + 1, 2 * power))"
    return "min(team, supply + alarm + power, 1 + shift)"


def all_states(features, components):
    """Python itself works out the formulas."""
    states = dict(components)
    for name, formula in [*FORMULAS.items(), ("phi", top_formula(features))]:
        states[name] = eval(formula, {}, states)
    return states


def independent_chances(features):
    """Each component's own probabilities, and each shared event's as (occurs, absent)."""
    chances = {name: np.array(p) for name, p in P.items()}
    for name, members, state in (CAUSES[feature] for feature in CAUSES if feature in features):
        occurs = BETA * min(sum(P[member][: state + 1]) for member in members)
        chances[name] = np.array([occurs, 1 - occurs])
        for member in members:
            if SIZES[member] == 2:  # As in Open-PSA.
                chances[member] = chances[member] + [-occurs, occurs]
            else:  # Those from which the event leads to the given ones.
                stays = np.eye(SIZES[member])
                falls = stays[np.minimum(np.arange(SIZES[member]), state)]
                chances[member] = np.linalg.solve((occurs * falls + (1 - occurs) * stays).T, P[member])
    return chances


def listing(features):
    """A row for each outcome of the components and the events: its `chance`, and the states that follow."""
    chances = independent_chances(features)
    rows = []
    for outcome in product(*(range(len(each)) for each in chances.values())):
        own = dict(zip(chances, outcome))
        acting = {name: own[name] for name in P}
        for name, members, state in CAUSES.values():
            if own.get(name) == 0:
                acting |= {member: min(own[member], state) for member in members}
        row = all_states(features, acting) | {f"own {name}": state for name, state in own.items()}
        rows.append(row | {"chance": np.prod([chances[name][state] for name, state in own.items()])})
    return pd.DataFrame(rows)


def chances_of(name, cases, size=3):
    return np.bincount(cases[name], cases["chance"], size) / cases["chance"].sum()


def component_lines(name, features):
    lines = ["[[components]]", f'name = "{name}"', f"states = {SIZES[name]}"]
    if name == "shift" and "unordered" in features:
        lines.append("ordered = false")
    if name == "a" and "counts and ranges" in features:
        return [*lines, "counts = [10, 20, 70]"]
    if name == "c" and "counts and ranges" in features:
        return [*lines, f"ranges = {{0 = {RANGE_OF_C}}}"]
    if name == "d" and "rates" in features:
        return [*lines, "failure_rate = 0.003"]
    if name == "e" and "fault tree" in features:
        return lines
    return [*lines, f"probabilities = {P[name]}"]


def subsystem_lines(name, features, folder):
    lines = ["[[subsystems]]", f'name = "{name}"', f"states = {SIZES[name]}"]
    if name == "team" and "rows" in features:
        return [*lines, 'inputs = ["a", "b"]']
    if name == "supply" and "network" in features:
        return [*lines, 'edges = {c = ["s", "t"], d = ["s", "t"]}', "demands = [1]"]
    if name == "alarm" and "pla" in features:
        (folder / "alarm.pla").write_text(PLA, "utf-8")
        return [*lines, 'path = "alarm.pla"']
    if name == "power" and "fault tree" in features:
        (folder / "power.xml").write_text(FAULT_TREE, "utf-8")
        return [*lines, 'path = "power.xml"']
    return [*lines, f'formula = "{FORMULAS[name]}"']


def every_row(features):
    """Rows that settle every learned table."""
    if "subsystems" not in features or "hidden states" in features:
        tables = [("phi", list(P), None)]
    else:
        tables = [("team", ["a", "b"], FORMULAS["team"]), ("phi", ["shift", *FORMULAS], top_formula(features))]
    rows = []
    for name, inputs, formula in tables:
        for vector in grid([SIZES[each] for each in inputs]).tolist():
            given = dict(zip(inputs, vector))
            if formula:
                rows.append(given | {name: eval(formula, {}, given), "about": name})
            else:
                rows.append(given | {name: all_states(features, given)[name]})
    table = pd.DataFrame(rows).convert_dtypes()
    if "experts" in features:
        table = pd.concat([table.assign(expert="first"), table.assign(expert="second")])
    return table


def write_config(features, folder):
    lines = ["[system]", "levels = 3"]
    if "utility" in features:
        lines.append("utility = [0, 0.9, 1]")
    for name in P:
        lines += component_lines(name, features)
    formula = top_formula(features)
    for name, own in FORMULAS.items():
        if "subsystems" in features:
            lines += subsystem_lines(name, features, folder)
        else:
            formula = formula.replace(name, own)
    if "hidden states" in features or "rows" not in features:
        lines += ["[structure]", f'formula = "{formula}"']
    if "rows" in features:
        every_row(features).to_csv(folder / "rows.csv", index=False)
        exact = "false" if "slips" in features else "true"
        lines += ["[repository]", 'path = "rows.csv"', f"exact = {exact}", "[model]"]
        lines += ['kind = "fdt"'] if "tree" in features else ['kind = "coherent"', "effort = 0.2"]
    for name, members, state in (CAUSES[feature] for feature in CAUSES if feature in features):
        lines += ["[[common_causes]]", f'name = "{name}"', f"members = {json.dumps(members)}"]
        lines += [f"beta = {BETA}", f"state = {state}"]
    lines += ["[analysis]", "resamples = 20"]
    if "rates" in features:
        lines.append("mission_time = 100")
    path = folder / "plant.toml"
    path.write_text("\n".join(lines), "utf-8")
    return path


@pytest.mark.parametrize("pair", PAIRS, ids=" with ".join)
def test_a_pair_of_features(here, monkeypatch, pair):
    features = {*pair, *FEATURES[pair[0]], *FEATURES[pair[1]]}
    if "elimination" in features:
        monkeypatch.setattr(Composition, "diagram_within", no_diagram_of_a_hierarchy)
    if "sampling" in features:
        monkeypatch.setattr(Elimination, "plan", lambda circuit: None)
        monkeypatch.setattr(by_circuit, "_MOST_CASES", 1500)  # In each of 40 batches: the tolerance is five errors.
    config = write_config(features, here)
    if pair in REFUSED:
        with pytest.raises(InputError, match=REFUSED[pair]):
            run(config, "out")
        return
    result = run(config, "out")
    assert ("standard_error" in result.availability) == ("sampling" in features)
    tolerance = 0.01 if "sampling" in features else 1e-9

    cases = listing(features)
    levels = chances_of("phi", cases)
    assert result.availability["probability"].tolist() == approx(levels, abs=tolerance)

    utility = [0, 0.9, 1] if "utility" in features else [0, 0.5, 1]
    scores = {}
    for name, chances in independent_chances(features).items():
        if name != "shift" or "unordered" not in features:
            at_best = cases[cases[f"own {name}"] == len(chances) - 1]
            scores[name] = (chances_of("phi", at_best) - levels) @ utility
    assert dict(zip(result.ranking["component"], result.ranking["score"])) == approx(scores, abs=tolerance)

    if "subsystems" in features:
        expected = np.concatenate([chances_of(name, cases, SIZES[name]) for name in FORMULAS])
        assert result.subsystems["probability"].tolist() == approx(expected, abs=tolerance)
        assert result.structure.subsystems(P)["probability"].tolist() == approx(expected, abs=tolerance)

    if "rows" in features:
        at_least = np.cumsum(levels[::-1])[::-1]
        assert result.bounds["lower"].tolist() == approx(at_least, abs=tolerance)
        assert result.bounds["upper"].tolist() == approx(at_least, abs=tolerance)
    if "rows" in features or "counts and ranges" in features:
        intervals = result.intervals.query("quantity == 'probability'")
        assert (intervals["low"] <= levels + tolerance).all()
        assert (intervals["high"] >= levels - tolerance).all()
        widest = (intervals["high"] - intervals["low"]).max()
        if "slips" not in features:
            assert 0.002 < widest < 0.15 if "counts and ranges" in features else widest <= 2 * tolerance
    if "counts and ranges" in features:
        doubted = {each["component"] for each in result.summary["doubts"]["sources"]}
        assert "a" in doubted and "e" not in doubted and (None in doubted) == ("rows" in features)
    if "rows" in features:
        assert result.summary["bounds"]["certain"] == ("slips" not in features)
        assert bool(result.summary["answers_to_check"]) == ("slips" in features and "hidden states" not in features)


DIAGRAM_WITHIN = Composition.diagram_within


def no_diagram_of_a_hierarchy(composition, budgets):
    return DIAGRAM_WITHIN(composition, ())


def test_a_common_cause_on_a_component_with_no_order_is_refused_by_name(here):
    config = write_config({"unordered", "binary cause"}, here)
    config.write_text(config.read_text("utf-8").replace('["c", "d"]', '["c", "shift"]'), "utf-8")
    with pytest.raises(InputError, match=r"'flood' takes its members down.*shift has none.*ordered = false"):
        run(config, "out")
