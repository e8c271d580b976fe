"""The report's what-if in a real browser, against a listing of every vector and against the run's own files."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import limits, run
from fdtpipe.structure import system_graph
from testbed.random_hierarchies import random_hierarchy
from tests.support import brute_force as brute
from tests.support.chance_plant import OUTCOME, TEAM, write_plant
from tests.support.commands import fdtpipe
from tests.support.diagnosis import NAMES, SIZES, Listing, tangled_joint, write_tangled_plant
from tests.support.hierarchies import config_for, hidden, rules, whole_rows
from tests.support.inputs import NASTY, edit, example, grid, rows_for, write_config, write_rows
from tests.support.paths import CONFIGS

HIERARCHY = random_hierarchy(7, 1003, shared=2)
SHOWN = """() => {
  const data = (key) => [...document.querySelectorAll(`.what-if [data-${key}]`)].map((each) => ({ ...each.dataset }));
  const situation = Object.assign({}, ...data("outcome"), ...data("confidence"), ...data("source"));
  return { ...situation, chances: data("chance"), ranking: data("score"), changes: data("verb") };
}"""
SITUATIONS = f"""(vectors) => vectors.map((vector) => {{
  document.querySelectorAll(".component select").forEach((select, i) => {{
    select.value = vector[i];
    select.dispatchEvent(new Event("change"));
  }});
  return ({SHOWN})();
}})"""


@pytest.fixture
def opened(browser, offline):
    pages, errors = [], []

    def open_report(folder, **options):
        page = browser.new_page(offline=True, **options) if options else offline.new_page()
        pages.append(page)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text))
        page.goto((folder / "report.html").resolve().as_uri())
        return page

    yield open_report
    for page in pages:
        page.close()
    assert errors == []


def figures(page):
    """The chance of each level, and the score and the rank of each component that is listed."""
    shown = page.evaluate(SHOWN)
    ranking = {int(row["component"]): (float(row["score"]), int(row["rank"])) for row in shown["ranking"]}
    return [float(row["chance"]) for row in shown["chances"]][::-1], ranking


def assert_as_in_python(page, phi, p):
    chances, ranking = figures(page)
    assert chances == approx(phi.availability(p)["probability"].tolist(), rel=1e-9, abs=0)
    expected = phi.ranking(p).query("score != 0").head(8)
    assert [list(phi.states)[i] for i in ranking] == expected["component"].tolist()
    assert [score for score, _ in ranking.values()] == approx(expected["score"].tolist(), rel=1e-8, abs=0)
    assert [rank for _, rank in ranking.values()] == expected["rank"].tolist()


def move(page, i, state, percent):
    component = page.locator(".component").nth(i)
    component.locator("details").evaluate("(fold) => fold.open = true")
    component.locator("[type=number]").nth(state).fill(str(percent))


@pytest.mark.parametrize("seed", range(4))
def test_states_and_probabilities_change_the_outcomes_and_the_ranking(opened, here, seed):
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 3, (3, 2, 4, 3))
    table = table if seed % 2 else np.minimum(np.cumsum(np.cumsum(table, 0), 2).cumsum(1).cumsum(3) // 9, 2)
    p, utility = [np.array(row) for row in brute.random_probabilities(rng, table.shape)], [0, 0.9, 1]
    write_rows(here, grid(table.shape), table.ravel())
    config = write_config(here, table.shape, 3, '[structure]\npath = "rows.csv"', p)
    edit(config, "levels = 3", f"levels = 3\nutility = {utility}")
    page, assumed = opened(run(config, "out").out), list(p)

    def check():
        chances, ranking = figures(page)
        weights = np.prod([row[states] for row, states in zip(p, grid(table.shape).T)], axis=0)
        assert chances == approx(np.bincount(table.ravel(), weights, 3))
        scores = [brute.score(table, p, utility, i) for i in range(4)]
        assert [ranking.get(i, [0])[0] for i in range(4)] == approx(scores, abs=1e-12)
        assert [scores[i] for i in ranking] == approx(sorted((scores[i] for i in ranking), reverse=True))

    check()
    page.get_by_role("combobox", name="x1").select_option("1")
    p[0] = np.eye(3)[1]
    check()
    move(page, 2, 1, 62.5)
    p[2] = np.insert(0.375 * np.delete(p[2], 1) / (1 - p[2][1]), 1, 0.625)
    check()
    move(page, 0, 1, 40)  # The other states had nothing, so they share the rest as was assumed.
    p[0] = np.insert(0.6 * np.delete(assumed[0], 1) / (1 - assumed[0][1]), 1, 0.4)
    check()
    move(page, 0, 1, 140)
    check()
    page.get_by_role("button", name="Reset").click()
    p[:] = assumed
    check()


def test_a_hierarchy_and_a_slider_by_keyboard(opened, here):
    result = run(CONFIGS / "theatre.toml", "out")
    page, p = opened(result.out), result.summary["probabilities"]
    assert_as_in_python(page, result.structure, p)
    page.get_by_role("combobox", name="mains supply").focus()
    for key in ["Tab", "Enter", "Tab", "Home", *["ArrowRight"] * 30]:
        page.keyboard.press(key)
    assert_as_in_python(page, result.structure, [[0.3, 0.7], *p[1:]])


def test_rare_failures_keep_their_digits(opened, here):
    p = [[q, 1 - q] for q in (1e-7, 2e-7, 3e-5, 4e-5, 5e-5)]
    result = run(write_config(here, [2] * 5, 2, '[structure]\nformula = "min(max(x1, x2), max(x3, x4, x5))"', p), "out")
    page = opened(result.out)
    assert figures(page)[0][0] == approx(2e-14 + 6e-14, rel=1e-9, abs=0)
    assert_as_in_python(page, result.structure, p)
    assert "1 in 13 trillion" in page.inner_text("#what-if-outcomes")


def noisy_rows(folder, kind, unordered=False):
    rng = np.random.default_rng(0)
    vectors = grid([3, 3, 2, 3])[rng.integers(0, 54, 40)]
    levels = np.clip(vectors.sum(axis=1) // 2 - 1 + (rng.random(40) < 0.15), 0, 2)
    write_rows(folder, vectors, levels, expert=rng.choice(["A", "B"], 40))
    config = write_config(folder, [3, 3, 2, 3], 3, rows_for(kind))
    edit(config, 'name = "x2"', f'name = "x2"\nordered = {json.dumps(not unordered)}')
    return config


def mixed_rows():
    return pd.concat([rules(HIERARCHY, 0.3), hidden(HIERARCHY, whole_rows(HIERARCHY, 30))])


LEARNED = {
    "fuzzy rows": lambda folder: example("laparoscopy", folder),
    "a tree": lambda folder: noisy_rows(folder, "fdt"),
    "coherent": lambda folder: noisy_rows(folder, "coherent"),
    "no order": lambda folder: noisy_rows(folder, "coherent", unordered=True),
    "tables": lambda folder: config_for(folder, HIERARCHY, rules(HIERARCHY, 0.3)),
    "tables as trees": lambda folder: config_for(folder, HIERARCHY, rules(HIERARCHY, 0.4), "fdt", "beta = 0.6\n"),
    "hidden states": lambda folder: config_for(folder, HIERARCHY, mixed_rows(), more="effort = 0.1\n"),
}


@pytest.mark.parametrize("name", LEARNED)
def test_a_full_set_of_states_agrees_with_structure_csv(opened, here, name):
    result = run(LEARNED[name](here), "out")
    table, expected = result.structure.to_table(), pd.read_csv("out/structure.csv")
    expected = expected.sample(frac=1, random_state=0).groupby("source").head(40)
    vectors = expected.iloc[:, : table.ndim].to_numpy()
    shown = pd.DataFrame(opened(result.out).evaluate(SITUATIONS, vectors.tolist()))
    assert expected["source"].nunique() > 1 and shown["source"].tolist() == expected["source"].tolist()
    assert shown[["outcome", "lower", "upper", "confidence"]].astype(float).to_numpy() == approx(
        expected[["level", "lower", "upper", "confidence"]].to_numpy(), abs=1e-9
    )
    for vector, changes in zip(map(tuple, vectors), shown["changes"]):
        each = [(i, s, table[brute.put(vector, i, s)]) for i, size in enumerate(table.shape) for s in range(size)]
        assert {(c["verb"], int(c["component"]), int(c["state"]), int(c["level"])) for c in changes} == {
            ("raise" if level > table[vector] else "lower", i, s, level)
            for i, s, level in each
            if level != table[vector]
        }


def test_it_names_the_rows(opened, here):
    write_rows(here, [[1, 0], [2, 1], [1, 0], [0, 2]], [1, 1, 1, 0], expert=["A", "B", "B", "A"])
    page = opened(run(write_config(here, [3, 3], 3, rows_for("coherent")), "out").out)

    def text(vector):
        page.evaluate(SITUATIONS, [vector])
        return page.inner_text("#what-if-situation")

    assert "The same situation: rows.csv, row 2 (A) says “1”, as does 1 more." in text([1, 0])
    assert "A worse situation: rows.csv, row 2 (A) says “1” when x2 is 0" in (implied := text([1, 1]))
    assert "A better situation: rows.csv, row 3 (B) says “1” when x1 is 2." in implied and "imply it" in implied
    assert "It is inferred. The sure rows allow anything from “1” to “2”." in text([2, 2])
    text([1, 0])
    page.get_by_role("button", name="x1: 0").click()
    assert "the outcome is “0”" in page.inner_text("#what-if-situation")


def test_common_causes_act_on_their_members(opened, here):
    write_rows(here, grid([2, 2]), [0, 1, 1, 1])
    cause = '[[common_causes]]\nname = "flood"\nmembers = ["x1", "x2"]\nbeta = 0.3\n'
    result = run(write_config(here, [2, 2], 2, rows_for("coherent") + cause, [[0.1, 0.9]] * 2), "out")
    page = opened(result.out)
    assert figures(page)[0] == approx(result.availability["probability"].tolist())
    assert [score for score, _ in figures(page)[1].values()] == approx(result.ranking["score"].tolist())
    page.get_by_role("combobox", name="flood").select_option("0")
    assert figures(page)[0] == [1, 0]
    assert page.evaluate(SITUATIONS, [[1, 0, 0]])[0]["outcome"] == "1"  # What is set stays so, flood or not.
    assert "The same situation: rows.csv, row 4 says “1”" in page.inner_text("#what-if-situation")


def test_a_member_that_is_set_to_a_state_is_in_that_state(opened, here):
    rest = '[structure]\nformula = "max(x1, x2)"\n[[common_causes]]\nname = "flood"\nmembers = ["x1", "x2"]\nbeta = 0.2'
    page = opened(run(write_config(here, [2, 2], 2, rest, [[0.1, 0.9]] * 2), "out").out)
    page.get_by_role("combobox", name="x1").select_option("1")
    assert figures(page)[0] == [0, 1]
    page.get_by_role("combobox", name="x1").select_option("0")
    assert figures(page)[0][1] == approx(0.98 * 0.92)  # No flood, and no failure of x2's own.


def test_users_text_stays_text(opened, here):
    names = {NASTY[0]: ["</script><!--", NASTY[3]], NASTY[1]: NASTY[:2]}
    pd.DataFrame([[0, 0, 0, NASTY[0]], [1, 1, 1, "B"]], columns=[*names, "phi", "expert"]).to_csv(
        "rows.csv", index=False
    )
    page = opened(
        run(write_config(here, names, NASTY[2:], rows_for("coherent")), "out").out,
        viewport={"width": 375, "height": 700},
    )
    page.evaluate(SITUATIONS, [[1, 0]])
    assert all(text in page.inner_text(".what-if") for text in [*NASTY, "</script><!--"])
    assert page.locator("img").count() == 0
    assert page.locator("script").count() == 3  # The what-if, its data, and the one that saves charts.
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_the_rest_is_whole_without_scripts_and_in_print(opened, here):
    out = run(CONFIGS / "laparoscopy.toml", "out").out
    page, plain = opened(out), opened(out, java_script_enabled=False)
    assert not plain.get_by_role("combobox").count() and "With scripts on" in plain.inner_text(".what-if")
    page.get_by_role("button", name="Set the rest to their best").click()
    page.get_by_role("button", name="Reset").click()
    for each in (page, plain):
        each.emulate_media(media="print")
    assert page.inner_text("body") == plain.inner_text("body")
    assert "68.7%" in page.inner_text("body") and "What if" not in page.inner_text("body")


@pytest.mark.parametrize(
    ("limit", "reason"), [("BRANCHES", "has 4 branches, and the limit is 1"), ("COMPONENTS", "has 2 components")]
)
def test_past_a_limit_it_is_left_out_and_says_so(here, monkeypatch, limit, reason):
    monkeypatch.setattr(limits, f"WHAT_IF_{limit}", 1)
    run(write_config(here, [2, 2], 2, '[structure]\nformula = "min(x1, x2)"'), "out")
    assert reason in (page := (here / "out" / "report.html").read_text("utf-8")) and "what-if-data" not in page


def test_with_no_diagram_it_is_left_out(here, monkeypatch):
    monkeypatch.setattr(system_graph, "FULL_BUDGETS", ())
    run(HIERARCHY.write_config(here / "system.toml", True), "out")
    assert "left out, since no decision diagram" in (here / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["a tree", "tables"])
@pytest.mark.parametrize("missing", [True, False])
def test_rows_that_are_too_many_or_missing_are_left_out(opened, here, monkeypatch, name, missing):
    result = run(config := LEARNED[name](here), "out")
    if missing:
        (result.out / "repository.parquet").unlink()
    else:
        monkeypatch.setattr(limits, "WHAT_IF_NUMBERS", 1)
    fdtpipe("report", config, "--out", "out")
    (page := opened(result.out)).get_by_role("button", name="Set the rest to their best").click()
    text = page.inner_text("#what-if-situation")
    assert all(part in text for part in ("the outcome is", "not hold the model's confidence", "not hold the rows"))


@pytest.mark.parametrize("by_chance", [False, True])
def test_dependent_components_and_common_causes_with_and_without_chances(opened, here, by_chance):
    """a follows the shift, which is last. A common cause takes b and c down together."""
    of_a = np.array([[0.4, 0.4, 0.2], [0.02, 0.08, 0.9]])
    components = {
        "a": f'states = 3\ngiven = "shift"\nprobabilities = {{0 = {of_a[0].tolist()}, 1 = {of_a[1].tolist()}}}',
        "shift": "states = 2\nprobabilities = [0.25, 0.75]",
    }
    config = write_plant(here, components, '[[common_causes]]\nname = "flood"\nmembers = ["b", "c"]\nbeta = 0.5')
    outcome = np.einsum("abt,tbcl->abcl", TEAM, OUTCOME)
    if not by_chance:
        text = config.read_text("utf-8").replace("chance = true\n", "")
        text = text.replace('path = "team.csv"', 'formula = "a + b >= 2"')
        config.write_text(text.replace('path = "outcome.csv"', 'formula = "team + min(b, c)"'), "utf-8")
        outcome = np.eye(3)[np.fromfunction(lambda a, b, c: (a + b >= 2) + b * c, (3, 2, 2), dtype=int)]
    page = opened(run(config, "out").out)
    assumed = {"a": of_a, "b": [0.275, 0.725], "c": [0.025, 0.975], "shift": [0.25, 0.75], "flood": [0.025, 0.975]}

    def levels(p, pinned):
        struck = {name: p[name] if name in pinned else [1, 0] for name in "bc"}
        b_and_c = p["flood"][0] * np.outer(struck["b"], struck["c"]) + p["flood"][1] * np.outer(p["b"], p["c"])
        return np.einsum("s,sa,bc,abcl->l", p["shift"], np.broadcast_to(p["a"], (2, 3)), b_and_c, outcome)

    def check(p, pinned=""):
        chances, ranking = figures(page)
        assert chances == approx(levels(p, pinned))
        for i, name in enumerate(p):
            at_best = p | {name: np.eye(np.shape(p[name])[-1])[-1]}
            score = (levels(at_best, pinned) - levels(p, pinned)) @ [0, 0.5, 1]
            assert ranking.get(i, [0])[0] == approx(score, abs=1e-12)

    check(assumed)
    assert page.locator(".component summary").first.text_content() == "depends on shift"
    page.get_by_role("combobox", name="shift", exact=True).select_option("0")
    page.get_by_role("combobox", name="b", exact=True).select_option("1")
    check(assumed | {"shift": [1, 0], "b": [0, 1]}, "b")
    page.get_by_role("combobox", name="a", exact=True).select_option("1")
    check(assumed | {"shift": [1, 0], "b": [0, 1], "a": [0, 1, 0]}, "b")
    page.get_by_role("button", name="Set the rest").click()
    assert ("left to chance" if by_chance else "the outcome is “fine”") in page.locator(
        "#what-if-situation"
    ).inner_text()


DIAGNOSED = """([level, known]) => {
  const pick = (select, value) => select.dispatchEvent(new Event("change"), (select.value = value));
  pick(document.getElementById("what-if-happened"), level);
  document.querySelectorAll(".finding select").forEach((select, i) => pick(select, known[i] ?? ""));
  const data = (key) => [...document.querySelectorAll(`.what-if [data-${key}]`)].map((each) => ({ ...each.dataset }));
  return { states: data("probability"), explanations: data("explanation"), check: data("check")[0]?.check };
}"""


def diagnosed(page, level, known):
    shown = page.evaluate(DIAGNOSED, [level, {str(i): state for i, state in known.items()}])
    chances = [float(row["probability"]) for row in shown["states"]]
    explanations = {tuple(map(int, row["explanation"].split())): float(row["share"]) for row in shown["explanations"]}
    return chances, explanations, shown["check"] and int(shown["check"])


@pytest.mark.parametrize("by_chance", [False, True])
def test_diagnosis_with_states_that_are_known_and_states_that_are_set(opened, here, by_chance):
    page = opened(run(write_tangled_plant(here, by_chance), "out").out)
    for held in [{}, {"b": 1}, {"a": 1, "b": 1}]:
        for name, state in held.items():
            page.get_by_role("combobox", name=name, exact=True).select_option(str(state))
        for level, known in [(0, {}), (1, {0: 1}), (2, {1: 1, 4: 0}), (1, {2: 0, 3: 1}), (2, {5: 0})]:
            chances, explanations, check = diagnosed(page, level, known)
            expected = Listing(tangled_joint(by_chance, level, held), SIZES, known)
            assert ("This cannot happen" in page.inner_text("#what-if-findings")) == (not expected.chances)
            if not expected.chances:
                continue
            is_open = ~np.isin(np.repeat(range(len(NAMES)), SIZES), list(known))
            assert chances == approx(np.array(expected.marginals)[is_open], rel=1e-9, abs=0)
            assert list(explanations.values()) == approx(expected.likeliest)
            assert [expected.chances[vector] for vector in explanations] == approx(expected.likeliest)
            assert expected.information[check] > expected.information.max() - 1e-8


@pytest.mark.parametrize("by_chance", [False, True])
def test_diagnosis_is_as_in_python(opened, here, by_chance):
    cause = '[[common_causes]]\nname = "flood"\nmembers = ["b", "c"]\nbeta = 0.5'
    if by_chance:
        p = [[0.1, 0.2, 0.7], [0.3, 0.7], [0.05, 0.95]]
        config = write_plant(here, more=cause)
    else:
        p = [[q, 1 - q] for q in (1e-13, 2e-7, 3e-5, 4e-9)]
        config = write_config(here, dict.fromkeys("abcd", 2), 2, '[structure]\nformula = "min(a, max(b, c, d))"', p)
    result = run(config, "out")
    page = opened(result.out)
    names = list(result.structure.states)
    for level, known in [(0, {}), (0, {0: 1}), (1, {1: 0})]:
        chances, explanations, check = diagnosed(page, level, known)
        given = {names[i]: state for i, state in known.items()}
        found = result.structure.diagnose(p, level, given)
        assert chances == approx(found["probability"][~found["component"].isin(given)].tolist(), rel=1e-9, abs=0)
        likeliest = [each["probability"] for each in found.attrs["explanations"]]
        assert list(explanations.values()) == approx(likeliest, rel=1e-9, abs=0)
        assert (None if check is None else names[check]) == found.attrs["check_next"]


def copied(page):
    (action,) = tomllib.loads(page.text_content("#what-if-entry"))["actions"]
    return action


def test_typed_chances_stay_and_are_printed_and_copied(opened, here):
    name = 'a "b" \\ c.d = [é]'
    write_rows(here, grid([3, 2]), [0, 0, 0, 1, 1, 1])
    rows = pd.read_csv("rows.csv").rename(columns={"x1": name})
    rows.to_csv("rows.csv", index=False)
    config = write_config(here, {name: 3, "x2": 2}, 2, '[structure]\npath = "rows.csv"', [[0.1, 0.2, 0.7], [0.5, 0.5]])
    page = opened(run(config, "out").out)
    page.locator(".component summary").first.click()
    fields = page.locator(".component").first.locator("[type=number]").all()
    for typed in [(20, 40, 40), (70, 30, 0), (5, 5, 90)]:
        for field, percent in zip(fields, typed):
            field.clear()
            field.press_sequentially(str(percent))
        assert [field.input_value() for field in fields] == list(map(str, typed))
        assert copied(page) == {"name": "what if", "probabilities": {name: [each / 100 for each in typed]}}
    page.emulate_media(media="print")
    printed = page.inner_text(".what-if")
    assert f"{name} is set to 0 5.0%, 1 5.0%, 2 90.0%" in printed and "92.5%" in printed
    assert "Reset" not in printed and "went wrong" not in printed


def test_a_copied_common_cause_gives_the_same_figures_or_says_so(opened, here):
    def write(p, beta):
        cause = f'[[common_causes]]\nname = "flood"\nmembers = ["x1", "x2"]\nbeta = {beta}'
        return write_config(here, [2, 3], 3, f'[structure]\nformula = "max(x1, x2)"\n{cause}', p)

    page = opened(run(write([[0.1, 0.9], [0.2, 0.3, 0.5]], 0.2), "out").out)
    move(page, 1, 0, 4)
    move(page, 2, 0, 7)
    page.get_by_text("Copy this as an action").click()
    action = copied(page)
    again = run(write(list(action["probabilities"].values()), action["beta"]["flood"]), "again")
    assert figures(page)[0] == approx(again.availability["probability"].tolist(), rel=1e-9)
    assert not page.is_visible("#what-if-inexact")
    page.get_by_role("combobox", name="x1").select_option("1")
    assert copied(page)["probabilities"]["x1"] == [0, 1] and "“flood”" in page.inner_text("#what-if-inexact")
    assert page.is_visible("#what-if-inexact")
