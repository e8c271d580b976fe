"""Learning the tables of random hierarchies, whose truth is known by listing."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score

from fdtpipe import CoherentClassifier, FuzzyDecisionTreeClassifier, HierarchyModel, InputError, Subsystem, run
from fdtpipe.analysis.circuits import elimination
from fdtpipe.models.hierarchical import layout
from fdtpipe.structure import system_graph
from fdtpipe.structure.evaluation import by_circuit
from fdtpipe.trust import bounds
from testbed.random_hierarchies import Generated, random_hierarchy
from tests.support.commands import fdtpipe, files, refusal
from tests.support.hierarchies import by_listing, config_for, declared, hidden, rules, whole_rows
from tests.support.inputs import edit, grid

SYSTEM = random_hierarchy(7, 1003, shared=2)


def at_least(generated):
    states, chance = by_listing(generated)
    return np.array([chance[states[:, -1] >= j].sum() for j in range(generated.sizes[-1])])


@pytest.mark.parametrize("kind", ["fdt", "coherent"])
def test_complete_tables_give_the_function_and_settle_it(here, kind):
    config = config_for(here, SYSTEM, rules(SYSTEM), kind)
    edit(config, "[repository]", "[repository]\nexact = true")
    result = run(config, "out")
    assert (result.structure.to_table().ravel() == by_listing(SYSTEM)[0][:, -1]).all()
    assert result.bounds["lower"].tolist() == approx(at_least(SYSTEM)) == result.bounds["upper"].tolist()
    assert result.summary["verdict"]["grade"] == "settled" and result.summary["table_questions"] == []
    assert (pd.read_csv("out/structure.csv")["confidence"] == 1).all()
    assert "nothing left to ask" in fdtpipe("ask", "system.toml").stdout


def listed_bounds(generated, rows):
    """Each table's least and greatest completion, by comparing every cell with every row."""
    ends = []
    for k, table in enumerate(generated.tables):
        own = rows[rows["about"] == generated.names[generated.n + k]][generated.rules(k).columns].to_numpy(int)
        gaps = grid(table.shape)[:, None] - own[:, :-1]
        lower = np.where((gaps >= 0).all(axis=2), own[:, -1], 0).max(axis=1)
        upper = np.where((gaps <= 0).all(axis=2), own[:, -1], generated.sizes[generated.n + k] - 1).min(axis=1)
        ends.append([lower.reshape(table.shape), upper.reshape(table.shape)])
    return [generated._replace(tables=list(tables)) for tables in zip(*ends)]


def published_trees(generated, rows, **settings):
    """A plain tree for each table, from the rows about it."""
    trees = []
    for k, table in enumerate(generated.tables):
        own = rows[rows["about"] == generated.names[generated.n + k]][generated.rules(k).columns].to_numpy(int)
        trees.append(FuzzyDecisionTreeClassifier(list(table.shape), **settings).fit(own[:, :-1], own[:, -1]))
    return trees


def levels_of_trees(generated, trees):
    tables = [tree.predict(grid(table.shape)).reshape(table.shape) for tree, table in zip(trees, generated.tables)]
    return generated._replace(tables=tables).levels(grid(generated.sizes[: generated.n]))


def confidences_of_trees(generated, rows):
    """[vector, level]. Each tree takes the confidences of those under it as memberships."""
    vectors = grid(generated.sizes[: generated.n])
    chances = [np.eye(size)[states] for size, states in zip(generated.sizes, vectors.T)]
    for tree, inputs, size in zip(published_trees(generated, rows), generated.inputs, generated.sizes[generated.n :]):
        cells = grid([generated.sizes[k] for k in inputs])
        weights = np.prod([chances[k][:, states] for k, states in zip(inputs, cells.T)], axis=0)
        chances.append(np.zeros((len(vectors), size)))
        chances[-1][:, tree.classes_] = weights @ tree.predict_proba(cells)
    return chances[-1]


@pytest.mark.parametrize("kind", ["fdt", "coherent"])
def test_bounds_carry_through_the_hierarchy(here, kind):
    rows = rules(SYSTEM, 0.5)
    result, (least, most) = run(config_for(here, SYSTEM, rows, kind), "out"), listed_bounds(SYSTEM, rows)
    assert approx(np.array([at_least(least), at_least(most)])) == result.bounds[["lower", "upper"]].to_numpy().T
    table, (truth, chance) = pd.read_csv("out/structure.csv"), by_listing(SYSTEM)
    assert (table["lower"] == by_listing(least)[0][:, -1]).all() and (
        table["upper"] == by_listing(most)[0][:, -1]
    ).all()
    assert result.summary["bounds"]["inferred_probability"] == approx(
        chance @ (table["lower"] < table["upper"]), abs=0.02
    )
    if kind == "fdt":
        chances = confidences_of_trees(SYSTEM, rows)
        leads = chances.argmax(axis=1) == table["level"]  # Elsewhere the confidence is raised until it does.
        assert leads.mean() > 0.5
        assert table["confidence"][leads].tolist() == approx(chances.max(axis=1)[leads])
    else:
        assert result.summary["monotone"] and table["level"].between(table["lower"], table["upper"]).all()
        assert (table["confidence"][table["source"] != "inferred"] == 1).all()
        assert table["confidence"][table["level"] != truth[:, -1]].mean() < table["confidence"].mean() - 0.1


def test_bounds_hold_under_a_known_table_that_is_not_monotone(here):
    flipped = Generated(
        3, [3, 3, 2, 3, 2], [[0, 1], [3, 2]], [grid([3, 3]).min(axis=1).reshape(3, 3), np.eye(3, 2, -1, int)]
    )
    config = config_for(here, flipped, rules(flipped).query("about == 's1'")[:4], more='[structure]\npath = "top.csv"')
    flipped.rules(1).to_csv("top.csv", index=False)
    result, table = run(config, "out"), pd.read_csv("out/structure.csv")
    assert pd.Series(by_listing(flipped)[0][:, -1]).between(table["lower"], table["upper"]).all()
    assert (table["lower"] == table["upper"]).any() and not result.summary["monotone"]


@pytest.mark.parametrize("settings", [{}, {"beta": 0.6}, {"max_depth": 1}, {"alpha": 0.3}, {"min_weight": 3}], ids=str)
def test_with_fdt_each_table_is_the_published_tree(settings):
    rows = rules(SYSTEM, 0.6)
    model = HierarchyModel(*declared(SYSTEM, known=False), kind="fdt", **settings).fit(rows)
    vectors = grid(SYSTEM.sizes[: SYSTEM.n])
    assert (model.predict(vectors) == levels_of_trees(SYSTEM, published_trees(SYSTEM, rows, **settings))).all()
    assert (model.predict_proba(vectors).argmax(axis=1) == model.predict(vectors)).all()


def test_the_trees_rules_give_their_tables_and_are_drawn(here):
    run(config_for(here, SYSTEM, rules(SYSTEM), "fdt"), "out")
    found = pd.read_csv("out/rules.csv")
    for k, name in enumerate(SYSTEM.names[SYSTEM.n :]):
        own = found[found["about"] == name]
        for _, cell in SYSTEM.rules(k).iterrows():
            inputs = cell.drop(name)
            conditions = own[inputs.index]
            applies = (conditions.isna() | conditions.eq(inputs)).all(axis=1)
            assert own["level"][applies].tolist() == [cell[name]]
        assert f"{name}:\n" in (here / "out/rules.txt").read_text("utf-8")
    drawing = (here / "out/tree.dot").read_text("utf-8")
    assert drawing.count("subgraph") == len(SYSTEM.tables)
    assert (here / "out/report.html").read_text("utf-8").count("<svg") > len(SYSTEM.tables)


@pytest.mark.parametrize("change", [{}, {"random_state": 1}, {"monotonic_cst": [0] + [1] * 6}], ids=str)
def test_a_second_fit_gives_what_a_first_would(change):
    rows = rules(SYSTEM, 0.4)
    vectors = grid(SYSTEM.sizes[: SYSTEM.n])[::20]
    model = HierarchyModel(*declared(SYSTEM, known=False)).fit(rows[:-1])
    model.set_params(**change).fit(rows)
    assert (model.predict_proba(vectors) == clone(model).fit(rows).predict_proba(vectors)).all()


def test_a_trees_parameter_is_not_ignored_in_silence():
    model = HierarchyModel(*declared(SYSTEM, known=False), beta=0.7)
    with pytest.warns(UserWarning, match="beta: not used by the kind 'coherent'"):
        model.fit(rules(SYSTEM))


def test_the_model_is_cloned_and_cross_validated():
    model = HierarchyModel(*declared(SYSTEM, known=False), kind="fdt", max_depth=2)
    assert clone(model.fit(rules(SYSTEM))).get_params()["max_depth"] == 2
    rows = pd.concat([rules(SYSTEM)] * 8, ignore_index=True)
    search = GridSearchCV(model, {"max_depth": [0, None]}, cv=KFold(3, shuffle=True, random_state=0)).fit(rows)
    assert search.best_params_ == {"max_depth": None} and search.best_score_ == 1


def test_the_model_is_cross_validated_on_components_and_levels():
    subsystems = [Subsystem("pumps", 2, formula="max(b, c)"), Subsystem("plant", ["down", "up"], ["a", "pumps"])]
    model = HierarchyModel(dict.fromkeys("abc", 2), subsystems)
    X = np.tile(grid([2, 2, 2]), (3, 1))
    y = np.where(X[:, 0] & (X[:, 1] | X[:, 2]), "up", "down")
    assert cross_val_score(model, X, y, cv=3).tolist() == [1, 1, 1]
    assert cross_val_score(model, X, y, cv=3, scoring="neg_log_loss").tolist() == approx([0, 0, 0], abs=0.02)


@pytest.mark.parametrize("kind", ["fdt", "coherent"])
def test_an_input_with_no_order_may_help_in_one_place_and_harm_in_another(kind):
    subsystems = [Subsystem("team", 2, ["a", "shift"]), Subsystem("plant", 2, ["team", "shift"])]
    model = HierarchyModel({"a": 2, "shift": 3}, subsystems, kind=kind, monotonic_cst={"a": 1})
    a, shift = grid([2, 3]).T
    team = pd.DataFrame({"a": a, "shift": shift, "team": a | (shift == 1)})
    plant = pd.DataFrame({"team": a, "shift": shift, "plant": a & (shift != 2)})
    model.fit([team, plant])
    assert model.predict(grid([2, 3])).tolist() == [0, 1, 0, 1, 1, 0]
    assert model.questions().empty and len(model.questions(checks=True)) == 10


def test_trees_refuse_hidden_states_and_tables_without_rows(here):
    message = refusal("run", config_for(here, SYSTEM, hidden(SYSTEM, whole_rows(SYSTEM, 9)), "fdt"))
    assert "hidden (row 2, row 3" in message and 'kind = "coherent"' in message
    message = refusal("run", config_for(here, SYSTEM, rules(SYSTEM).query("about != 's1'"), "fdt"))
    assert "no row teaches the table of s1" in message


def test_a_table_without_rows_is_a_guess_and_gives_no_advice(here):
    shown = fdtpipe("run", config_for(here, SYSTEM, rules(SYSTEM).query("about != 'phi'")))
    assert "some tables have no rows yet" in shown.stdout and "Improve first" not in shown.stdout
    assert "No row teaches the table of phi" in shown.stderr


@pytest.mark.trial
def test_hidden_states_are_learned_better_than_without_the_hierarchy():
    errors = []
    for seed in (1000, 1001, 1002):
        generated = random_hierarchy(12, seed, "assessment")
        rows, cases = hidden(generated, whole_rows(generated, 200)), generated.cases(3000, np.random.default_rng(1))
        model = HierarchyModel(*declared(generated, known=False)).fit(rows)
        flat = CoherentClassifier(generated.sizes[:12], effort=0).fit(rows.to_numpy()[:, :-1], rows["phi"])
        assert (model.predict(rows) == rows["phi"]).mean() > 0.98 and model.structure_function().is_monotone()
        errors.append([(each.predict(cases) != generated.levels(cases)).mean() for each in (model, flat)])
    own, without = np.mean(errors, axis=0)
    assert own < 0.6 * without


def test_a_run_with_hidden_states_goes_stage_by_stage(here):
    rows = pd.concat([hidden(SYSTEM, whole_rows(SYSTEM, 80)), rules(SYSTEM).query("about == 's1'")])
    config = config_for(here, SYSTEM, rows, more="effort = 0.5")
    result = run(config, "whole")
    for stage in ("ingest", "induce", "expand", "analyze", "report"):
        fdtpipe(stage, config, "--out", "staged")
    assert files("whole") == files("staged")
    table = pd.read_csv("whole/structure.csv")
    assert pd.Series(by_listing(SYSTEM)[0][:, -1]).between(table["lower"], table["upper"]).all()
    assert (table["source"] == "observed").sum() == len(rows[:80].drop_duplicates())
    assert any("No row gives the state of s2" in warning for warning in result.summary["warnings"])


def test_a_whole_row_that_the_tables_rule_out_voids_the_bounds(here):
    row = hidden(SYSTEM, whole_rows(SYSTEM, 1))
    row["phi"] = (row["phi"] + 1) % SYSTEM.sizes[-1]
    summary = run(config_for(here, SYSTEM, pd.concat([row, rules(SYSTEM)]), more="effort = 0.1"), "out").summary
    assert not summary["bounds"]["certain"] and summary["verdict"]["grade"] != "settled"
    assert any("rule out, so the bounds are no proof: row 2" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("kind", ["fdt", "coherent"])
def test_an_optimist_is_found_across_the_tables(here, kind):
    right, rng = rules(SYSTEM), np.random.default_rng(0)
    hopeful = right.copy()
    for name, size in list(zip(SYSTEM.names, SYSTEM.sizes))[SYSTEM.n :]:
        hopeful[name] = np.minimum(
            hopeful[name] + (hopeful["about"] == name) * (rng.random(len(right)) < 0.7), size - 1
        )
    rows = pd.concat([right.assign(expert="A"), right.sample(frac=0.5, random_state=0).assign(expert="B")])
    result = run(config_for(here, SYSTEM, pd.concat([rows, hopeful.assign(expert="C")]), kind), "out")
    experts = pd.read_csv("out/experts.csv").set_index("expert")
    assert experts["agreement"]["A"] > 0.95 and experts["agreement"]["C"] < 0.7 and experts["bias"]["C"] > 0.3
    assert experts["rows"]["C"] == len(right) and not result.summary["bounds"]["certain"]
    assert {row["expert"] for row in result.summary["agreement"]["second_look"]} == {"C"}
    learned = result.structure.to_table().ravel()
    if kind == "fdt":  # A tree takes every row as it stands.
        assert (learned == levels_of_trees(SYSTEM, published_trees(SYSTEM, pd.read_csv("rows.csv")))).all()
    else:
        assert (learned == by_listing(SYSTEM)[0][:, -1]).mean() > 0.95
    assert (here / "out/contradictions.csv").exists()


def test_trees_follow_a_table_that_is_not_monotone(here):
    wavy = Generated(3, [4, 4, 3, 2, 3], [[0, 1], [3, 2]], [np.indices((4, 4))[0] % 2, np.indices((2, 3)).prod(axis=0)])
    result = run(config_for(here, wavy, pd.concat([rules(wavy)] * 4), "fdt"), "out")
    assert (result.structure.to_table().ravel() == by_listing(wavy)[0][:, -1]).all()
    assert result.summary["resampled"] == "rows" and not result.summary["agreement"]["monotone"]


def test_fuzzy_rows_are_learned():
    rows, rng = whole_rows(SYSTEM, 300), np.random.default_rng(0)
    blurred = {}
    for name, size in zip(SYSTEM.names, SYSTEM.sizes):
        memberships = 0.9 * np.eye(size)[rows[name]] + 0.1 * rng.dirichlet(np.ones(size), len(rows))
        blurred |= {f"{name}:{state}": memberships[:, state] for state in range(size)}
    model = HierarchyModel(*declared(SYSTEM, known=False)).fit(pd.DataFrame(blurred))
    assert (model.predict(rows) == rows["phi"]).all()


@pytest.mark.parametrize("hide", [False, True])
def test_a_wide_table_is_learned(here, monkeypatch, hide):
    monkeypatch.setattr(layout, "MOST_CELLS", 30)
    top = np.digitize(np.indices([3] * 5).sum(axis=0), [5, 8])
    wide = Generated(6, [3] * 8, [[0, 1], [6, 2, 3, 4, 5]], [np.indices((3, 3)).min(axis=0), top])
    rows = whole_rows(wide, 150)
    result = run(config_for(here, wide, hidden(wide, rows) if hide else rows, more="effort = 0.3"), "out")
    states, chance = by_listing(wide)
    assert chance @ (result.structure.to_table().ravel() != states[:, -1]) < 0.1
    assert ((result.bounds["lower"] <= at_least(wide) + 1e-9) & (at_least(wide) <= result.bounds["upper"] + 1e-9)).all()


@pytest.mark.trial
def test_the_intervals_hold_the_truth_and_narrow(here, no_report, monkeypatch):
    monkeypatch.setattr("fdtpipe.limits.CSV_VECTORS", 0)  # It saves writing structure.csv.
    held, widths = [], []
    for seed in range(1000, 1006):
        generated = random_hierarchy(8, seed, shared=seed % 3)
        for share in (0.3, 0.8):
            intervals = run(config_for(here, generated, rules(generated, share)), "out").intervals
            low, high = intervals.query("quantity == 'at_least' and level > 0")[["low", "high"]].to_numpy().T
            held += list((low - 1e-9 <= at_least(generated)[1:]) & (at_least(generated)[1:] <= high + 1e-9))
            widths.append((high - low).mean())
    assert np.mean(held) > 0.85 and np.mean(widths[1::2]) < np.mean(widths[::2]) / 2


def test_a_learned_hierarchy_runs_where_nothing_exact_fits(here, monkeypatch):
    exact = run(config := config_for(here, SYSTEM, rules(SYSTEM, 0.6), more="[analysis]\nresamples = 40"), "exact")
    for module, name, value in [
        (system_graph, "FULL_BUDGETS", ()),
        (bounds, "_BUDGETS", ()),
        (elimination, "_MOST_WORK", 0),
        (by_circuit, "_MOST_CASES", 1000),
    ]:
        monkeypatch.setattr(module, name, value)
    sampled = run(config, "sampled")
    assert sampled.summary["availability"] == approx(exact.summary["availability"], abs=0.01)
    assert sampled.intervals[["low", "high"]].to_numpy() == approx(
        exact.intervals[["low", "high"]].to_numpy(), abs=0.06
    )
    assert (sampled.bounds["lower"] <= exact.bounds["lower"]).all()
    assert (sampled.bounds["upper"] >= exact.bounds["upper"]).all()
    assert any("widened by four standard errors" in warning for warning in sampled.summary["warnings"])


def test_the_report_draws_the_hierarchy_and_keeps_text_as_text(here):
    rows = pd.concat([rules(SYSTEM).query("about == 's1'"), rules(SYSTEM, 0.15).query("about != 's1'")])
    config = config_for(here, SYSTEM, rows)
    config.write_text(config.read_text().replace('name = "s1"', 'name = "s1"\nlabel = "<b>&"'))
    tables, page = run(config, "out").summary["learned_tables"], (here / "out/report.html").read_text("utf-8")
    assert tables[0]["settled"] == 1 and tables[0]["doubt"] < 0.005 < tables[-1]["doubt"]
    assert 'aria-label="The hierarchy"' in page and " · settled" in page and " · weak, " in page
    assert "&lt;b&gt;&amp;" in page and "<b>&" not in page


def test_the_model_refuses_what_it_cannot_use():
    states, subsystems = declared(SYSTEM, known=False)
    model = HierarchyModel(states, subsystems)
    with pytest.raises(InputError, match="not fitted"):
        model.predict(grid([2] * 7))
    model.fit([SYSTEM.rules(k) for k in range(len(SYSTEM.tables))])
    for X, message in [
        (np.zeros((1, 3)), "each of the 7"),
        (np.full((1, 7), 9), "no state"),
        (np.full((1, 7), np.nan), "no state"),
    ]:
        with pytest.raises(InputError, match=message):
            model.predict(X)
    with pytest.raises(InputError, match="nothing to learn"):
        HierarchyModel(*declared(SYSTEM))
