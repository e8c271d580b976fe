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
    "chances": [],
    "given": [],
    "cases": [],
    "actions": [],
    "concern": [],
}
REFUSED = {"tree", "hidden states"}
CLASHES = [{"coherent", "tree"}, REFUSED]  # The first two are one key's values.
PAIRS = [set(pair) for pair in combinations(FEATURES, 2) if set(pair) not in CLASHES]


def groups_of_features(size=4):
    """Groups that hold every pair between them. Each takes the features that add the most pairs."""
    left = list(PAIRS)
    while left:
        group = set(left[0])
        while len(group) < size:
            allowed = [each for each in FEATURES if each not in group and not any(c <= {*group, each} for c in CLASHES)]
            group.add(max(allowed, key=lambda each: sum(pair <= {*group, each} for pair in left)))
        left = [pair for pair in left if not pair <= group]
        yield sorted(group)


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
BAD_LUCK = 0.1  # With chances, the outcome is one level lower this often.
SEASON = [0.3, 0.7]  # It acts only through e.
GIVEN = {"b": ("shift", [[0.2, 0.5, 0.3], [0.02, 0.28, 0.7]]), "e": ("season", [[0.6, 0.4], [0.1, 0.9]])}
ACTIONS = {"a": (2, [0.02, 0.08, 0.9]), "c": (3, [0.05, 0.95]), "e": (2, [0.1, 0.9])}  # The cost, and what each gives.
BUDGET = 5
LOGGED = 12  # Situations, each seen ten times.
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


def independent_chances(features, bought=()):
    """Each component's own probabilities [parent's state, state], and each shared event's as (occurs, absent)."""
    chances = {name: np.array([p]) for name, p in P.items()}
    if "given" in features:
        chances |= {"season": np.array([SEASON])} | {name: np.array(p) for name, (_, p) in GIVEN.items()}
    for name in bought:
        chances[name] = np.tile(ACTIONS[name][1], (len(chances[name]), 1))
    for name, members, state in (CAUSES[feature] for feature in CAUSES if feature in features):
        occurs = BETA * min(chances[member][:, : state + 1].sum(axis=1).min() for member in members)
        chances[name] = np.array([[occurs, 1 - occurs]])
        for member in members:
            if SIZES[member] == 2:  # As in Open-PSA.
                chances[member] = chances[member] + [-occurs, occurs]
            else:  # Those from which the event leads to the given ones.
                stays = np.eye(SIZES[member])
                falls = stays[np.minimum(np.arange(SIZES[member]), state)]
                chances[member] = np.linalg.solve((occurs * falls + (1 - occurs) * stays).T, chances[member].T).T
    return chances


def listing(features):
    """A row for each outcome of the components, the events and luck: each one's chance, and the states that follow."""
    chances = independent_chances(features)
    chances["luck"] = np.array([[BAD_LUCK, 1 - BAD_LUCK] if "chances" in features else [0, 1]])
    rows = []
    for outcome in product(*(range(each.shape[1]) for each in chances.values())):
        own = dict(zip(chances, outcome))
        acting = {name: own[name] for name in P}
        for name, members, state in CAUSES.values():
            if own.get(name) == 0:
                acting |= {member: min(own[member], state) for member in members}
        row = all_states(features, acting)
        row["phi"] = max(row["phi"] + own["luck"] - 1, 0)
        for name, state in own.items():
            of_parent = own[GIVEN[name][0]] if len(chances[name]) > 1 else 0
            row |= {f"own {name}": state, f"p {name}": chances[name][of_parent, state]}
        rows.append(row)
    return pd.DataFrame(rows)


def chances_of(name, cases, size=3, held=None):
    """The component that is `held` is put in its best state, whatever its parent's."""
    if held:
        cases = cases.assign(**{f"p {held}": cases[f"own {held}"] == cases[f"own {held}"].max()})
    return np.bincount(cases[name], cases.filter(regex="^p ").astype(float).prod(axis=1), size)


def levels_if_bought(features, cases, bought):
    for name, chances in independent_chances(features, bought).items():
        of_parent = cases[f"own {GIVEN[name][0]}"] if len(chances) > 1 else 0
        cases = cases.assign(**{f"p {name}": chances[of_parent, cases[f"own {name}"]]})
    return chances_of("phi", cases)


def as_answer(level, features):
    if "chances" not in features or level == 0:
        return str(level)
    return f"{level - 1} {BAD_LUCK:.0%}; {level} {1 - BAD_LUCK:.0%}"


def component_lines(name, features):
    lines = ["[[components]]", f'name = "{name}"', f"states = {SIZES[name]}"]
    if name == "shift" and "unordered" in features:
        lines.append("ordered = false")
    if name in GIVEN and "given" in features:
        parent, (first, second) = GIVEN[name]
        return [*lines, f'given = "{parent}"', f"probabilities = {{0 = {first}, 1 = {second}}}"]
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


def table_rows(name, inputs, features):
    rows = []
    for vector in grid([SIZES[each] for each in inputs]).tolist():
        given = dict(zip(inputs, vector))
        if name == "team":
            rows.append(given | {name: str(eval(FORMULAS[name], {}, given)), "about": name})
        elif "team" in inputs:
            rows.append(given | {name: as_answer(eval(top_formula(features), {}, given), features), "about": name})
        else:
            rows.append(given | {name: as_answer(all_states(features, given)[name], features)})
    return pd.DataFrame(rows)


def top_rows(features):
    has_subsystems = "subsystems" in features and "hidden states" not in features
    return table_rows("phi", ["shift", *FORMULAS] if has_subsystems else list(P), features)


def every_row(features):
    """Rows that settle every learned table. Chances teach no table under their own."""
    tables = [top_rows(features)]
    if "subsystems" in features and ("hidden states" not in features or "chances" in features):
        tables.append(table_rows("team", ["a", "b"], features))
    table = pd.concat(tables).convert_dtypes()
    if "experts" in features:
        table = pd.concat([table.assign(expert="first"), table.assign(expert="second")])
    return table


def logged_cases(features):
    """Each situation ends in each way just as often as it should."""
    rows = []
    for vector in grid([SIZES[name] for name in P])[-5 * LOGGED :: 5].tolist():
        given = dict(zip(P, vector))
        level = all_states(features, given)["phi"]
        unlucky = round(10 * BAD_LUCK) if "chances" in features else 0
        rows += [given | {"phi": level, "count": 10 - unlucky}, given | {"phi": max(level - 1, 0), "count": unlucky}]
    return pd.DataFrame(rows)


def write_config(features, folder):
    lines = ["[system]", "levels = 3"]
    if "chances" in features:
        lines.append("chance = true")
    if "utility" in features:
        lines.append("utility = [0, 0.9, 1]")
    for name in P:
        lines += component_lines(name, features)
    if "given" in features:
        lines += ["[[components]]", 'name = "season"', "states = 2", f"probabilities = {SEASON}"]
    formula = top_formula(features)
    for name, own in FORMULAS.items():
        if "subsystems" in features:
            lines += subsystem_lines(name, features, folder)
        else:
            formula = formula.replace(name, own)
    if "chances" in features and "rows" not in features:
        top_rows(features).drop(columns="about", errors="ignore").to_csv(folder / "chances.csv", index=False)
        lines += ["[structure]", 'path = "chances.csv"']
    elif "chances" not in features and ("hidden states" in features or "rows" not in features):
        lines += ["[structure]", f'formula = "{formula}"']
    if features & {"rows", "cases"}:
        lines.append("[repository]")
    if "cases" in features:
        logged_cases(features).to_csv(folder / "log.csv", index=False)
        lines.append('cases = "log.csv"')
    if "rows" in features:
        every_row(features).to_csv(folder / "rows.csv", index=False)
        exact = "false" if "slips" in features else "true"
        lines += ['path = "rows.csv"', f"exact = {exact}", "[model]"]
        lines += ['kind = "fdt"'] if "tree" in features else ['kind = "coherent"', "effort = 0.2"]
    for name, members, state in (CAUSES[feature] for feature in CAUSES if feature in features):
        lines += ["[[common_causes]]", f'name = "{name}"', f"members = {json.dumps(members)}"]
        lines += [f"beta = {BETA}", f"state = {state}"]
    for name, (cost, p) in ACTIONS.items() if "actions" in features else ():
        lines += ["[[actions]]", f'name = "{name}"', f"cost = {cost}", f"probabilities = {{{name} = {p}}}"]
    lines += ["[analysis]", "resamples = 20", f"budget = {BUDGET}"]
    if "concern" in features:
        lines.append("concern = 0")
    if "rates" in features:
        lines.append("mission_time = 100")
    path = folder / "plant.toml"
    path.write_text("\n".join(lines), "utf-8")
    return path


@pytest.mark.parametrize("group", list(groups_of_features()), ids=", ".join)
def test_features_together(here, monkeypatch, group):
    features = {*group, *(needed for feature in group for needed in FEATURES[feature])}
    if "elimination" in features:
        monkeypatch.setattr(Composition, "diagram_within", no_diagram_of_a_hierarchy)
    if "sampling" in features:
        monkeypatch.setattr(Elimination, "plan", lambda circuit: None)
        monkeypatch.setattr(by_circuit, "_MOST_CASES", 1500)  # In each of 40 batches: the tolerance is five errors.
    config = write_config(features, here)
    result = run(config, "out")
    assert ("standard_error" in result.availability) == ("sampling" in features)
    tolerance = 0.01 if "sampling" in features else 1e-9

    cases = listing(features)
    levels = chances_of("phi", cases)
    assert result.availability["probability"].tolist() == approx(levels, abs=tolerance)

    utility = [0, 0.9, 1] if "utility" in features else [0, 0.5, 1]
    utility = [0, 1, 1] if "concern" in features else utility
    scores = {}
    for name in independent_chances(features):
        if name != "shift" or "unordered" not in features:
            scores[name] = (chances_of("phi", cases, held=name) - levels) @ utility
    assert dict(zip(result.ranking["component"], result.ranking["score"])) == approx(scores, abs=tolerance)

    if "subsystems" in features:
        expected = np.concatenate([chances_of(name, cases, SIZES[name]) for name in FORMULAS])
        assert result.subsystems["probability"].tolist() == approx(expected, abs=tolerance)
        if "given" not in features:
            assert result.structure.subsystems(P)["probability"].tolist() == approx(expected, abs=tolerance)

    if "actions" in features:
        sets = [each for size in (1, 2) for each in combinations(ACTIONS, size)]  # All three pass the budget.
        gains = {"; ".join(each): (levels_if_bought(features, cases, each) - levels) @ utility for each in sets}
        plans = pd.read_csv(result.out / "plans.csv")
        assert plans["gain"].tolist() == approx([gains[each] for each in plans["actions"]], abs=tolerance)
        assert plans["gain"].max() == approx(max(gains.values()), abs=tolerance)
        assert result.summary["decision"]["proved"] != ("sampling" in features)
        if "slips" not in features and "counts and ranges" not in features and "sampling" not in features:
            assert (plans["high"] - plans["low"]).max() <= 2 * tolerance

    if "cases" in features:
        logged = logged_cases(features)
        compared = pd.read_csv(result.out / "expected_and_seen.csv")
        assert compared["seen"].tolist() == np.bincount(logged["phi"], logged["count"], 3).tolist()
        assert compared["expected"].tolist() == approx(compared["seen"].tolist(), abs=10 * LOGGED * tolerance)
        assert compared["agree"].all()

    if "rows" in features and "chances" not in features:
        at_least = np.cumsum(levels[::-1])[::-1]
        for gaps in (at_least - result.bounds["lower"], result.bounds["upper"] - at_least):
            assert gaps.between(-1e-9, 2 * tolerance).all()  # A sampled bound is widened, so that it holds.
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
        has_plain_rows = "subsystems" in features if "chances" in features else "hidden states" not in features
        assert bool(result.summary["answers_to_check"]) == ("slips" in features and has_plain_rows)


DIAGRAM_WITHIN = Composition.diagram_within


def no_diagram_of_a_hierarchy(composition, budgets):
    return DIAGRAM_WITHIN(composition, ())


def test_a_tree_with_hidden_states_is_refused_by_name(here):
    config = write_config({*REFUSED, "rows", "subsystems"}, here)
    with pytest.raises(InputError, match=r"leave the state of team hidden.*a tree needs"):
        run(config, "out")


def test_a_common_cause_on_a_component_with_no_order_is_refused_by_name(here):
    config = write_config({"unordered", "binary cause"}, here)
    config.write_text(config.read_text("utf-8").replace('["c", "d"]', '["c", "shift"]'), "utf-8")
    with pytest.raises(InputError, match=r"'flood' takes its members down.*shift has none.*ordered = false"):
        run(config, "out")
