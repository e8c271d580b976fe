"""The order of states: as `init` guesses it, and as a run checks it."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from fdtpipe import run
from fdtpipe.sheets.column_guess import ordered
from testbed.random_hierarchies import random_hierarchy
from tests.support.commands import fdtpipe
from tests.support.inputs import edit, grid, rows_for, write_config, write_rows
from tests.support.sheet_files import workbook


def init(here, content, *options):
    """The config, and what was said."""
    (here / "rows.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    said = fdtpipe("init", "rows.csv", *options).stderr
    return tomllib.loads((here / "rows.toml").read_text("utf-8")), said


def orders(config):
    """Each column's states, with a question mark if they are a guess."""
    sections = [*config["components"], config["system"]]
    return {s["name"]: " ".join(s.get("states") or s["levels"]) + "?" * ("confirmed" in s) for s in sections}


@pytest.mark.parametrize(
    ("name", "states", "sure"),
    [
        ("accident", "Yes No", True),
        ("operatorError", "1 0", True),
        ("no_failure", "false true", True),
        ("Died", "Y N", True),
        ("survived", "no yes", True),
        ("severity", "high medium low", True),
        ("result", "fatal serious minor none", True),
        ("leak", "full partial none", True),
        ("output", "none partial full", True),
        ("skill", "very_low low high very_high", True),
        ("x", "failed degraded working", True),
        ("x", "very_poor poor average good excellent", True),
        ("x", "not_working working", True),
        ("x", "major_injury minor_injury no_injury", True),
        ("x", "unsafe safe", True),
        ("load", "low medium high", False),
        ("error detection", "no yes", False),
        ("age", "<20 20-40 >40", False),
    ],
)
def test_words_tell_the_order(name, states, sure):
    guess = ordered(name, sorted(states.split(), key=lambda state: state[::-1]))
    assert (" ".join(guess.states), bool(guess.basis)) == (states, sure)


def test_a_table_of_accidents(here):
    config, _ = init(here, "alarm failed,operator tired,accident\nNo,No,No\nYes,No,No\nNo,Yes,No\nYes,Yes,Yes\n")
    assert set(orders(config).values()) == {"Yes No"} and config["model"]["kind"] == "coherent"
    path = here / "rows.toml"
    path.write_text(path.read_text().replace("# probabilities", "probabilities"))
    assert "that of “Yes”" not in (shown := fdtpipe("run", path).stdout) and "“No” from 75.0% to 100%" in shown


def plant(columns, count=150):
    """The outcome is the sum of three components, in the words given for each, from worst to best."""
    vectors = np.random.default_rng(0).integers(0, 3, (count, 3))
    states = [*vectors.T, np.digitize(vectors.sum(axis=1), [3, 5])]
    return pd.DataFrame({name: np.array(words.split())[own] for (name, words), own in zip(columns.items(), states)})


@pytest.mark.parametrize(
    ("columns", "guessed"),
    [
        ({"a": "poor fair good", "load": "high medium low", "c": "2 1 0", "outcome": "none partial full"}, ""),
        ({"a": "poor fair good", "b": "poor fair good", "c": "0 1 2", "grade": "3 2 1"}, ""),
        ({"a": "poor fair good", "b": "rot gelb grün", "c": "poor fair good", "ziel": "nie teils immer"}, "b ziel"),
        ({"a": "0 1 2", "b": "2 1 0", "c": "0 1 2", "y": "0 1 2"}, "a b c y"),
        ({"a": "poor fair good", "b": "poor fair good", "cost": "low medium high", "phi": "0 1 2"}, "cost"),
    ],
)
def test_the_rows_tell_the_rest(here, columns, guessed):
    config, _ = init(here, plant(columns).to_csv(index=False))
    assert orders(config) == {name: states + "?" * (name in guessed.split()) for name, states in columns.items()}
    marked = [line for line in (here / "rows.toml").read_text("utf-8").splitlines() if "order is a guess" in line]
    assert len(marked) == len(guessed.split())


def test_membership_columns_and_measurements_are_ordered_too(here):
    rows = plant({"a": "poor fair good", "b": "z y x", "heat": "90 60 30", "outcome": "none partial full"})
    rows["heat"] = rows["heat"].astype(float) + np.linspace(0, 5, len(rows))
    rows = pd.get_dummies(rows, columns=["a", "b"], prefix_sep=":", dtype=int)
    config, said = init(here, rows.to_csv(index=False))
    assert orders(config) == {
        "heat": "high medium low",
        "a": "poor fair good",
        "b": "z y x",
        "outcome": "none partial full",
    }
    assert config["components"][0]["peaks"] == "falling" and "reversing `b` removes" in said


def test_no_advice_until_the_outcomes_order_is_confirmed(here):
    init(here, plant({"a": "0 1 2", "b": "0 1 2", "c": "0 1 2", "y": "0 1 2"}).to_csv(index=False))
    shown = fdtpipe("run", "rows.toml")
    assert "Improve first" not in shown.stdout and "order of `y` is checked" in shown.stdout
    assert shown.stderr.startswith("Warning: The order of 4 columns is a guess")
    edit(here / "rows.toml", "confirmed = false", "")
    shown = fdtpipe("analyze", "rows.toml")
    assert (
        "Improve first" in shown.stdout
        and "is the best is still a guess" in shown.stdout
        and "3 columns" in shown.stderr
    )


def contradictions(vectors, levels):
    return ((vectors[:, None] <= vectors).all(axis=2) & (levels[:, None] > levels)).sum()


@pytest.mark.parametrize(
    ("changed", "mend"),
    [
        ({1: [2, 1, 0]}, "reversing `x2`"),
        ({0: [2, 1, 0], 3: [2, 1, 0]}, "reversing `x1` and `x4`"),
        ({5: [2, 1, 0]}, "reversing `phi`"),
        ({2: [0, 2, 1]}, "swapping '1' and '2' in `x3`"),
    ],
)
def test_a_run_names_the_mend(here, changed, mend):
    rows = np.random.default_rng(0).permutation(grid([3] * 5))[:120]
    rows = np.column_stack([rows, np.digitize(rows.sum(axis=1), [4, 7])])
    for column, states in changed.items():
        rows[:, column] = np.array(states)[rows[:, column]]
    write_rows(here, rows[:, :-1], rows[:, -1])
    config, count = write_config(here, [3] * 5, 3, rows_for("fdt")), contradictions(rows[:, :-1], rows[:, -1])
    shown = fdtpipe("run", config, "--out", "out")
    assert f"{mend} removes {count:,} of {count:,} contradictions" in shown.stderr.splitlines()[0]
    assert "Improve first" not in shown.stdout and "(the rows disagree)" in (here / "out/report.html").read_text(
        "utf-8"
    )
    config.write_text(config.read_text().replace("states = 3", "states = 3\nconfirmed = true"))
    assert ("no advice" in fdtpipe("run", config).stdout) == ("phi" in mend)


@pytest.mark.parametrize("slips", [0, 0.15])
def test_right_orders_are_left_alone(here, no_report, slips):
    rng = np.random.default_rng(0)
    for seed in range(1000, 1006):
        generated = random_hierarchy(6, seed)
        vectors, top = generated.cases(80, rng), generated.sizes[-1] - 1
        levels = generated.levels(vectors) + (rng.random(80) < slips) * rng.choice([-1, 1], 80)
        write_rows(here, vectors, np.clip(levels, 0, top))
        config = write_config(here, generated.sizes[:6], top + 1, rows_for("fdt") + "[analysis]\nresamples = 0")
        assert "orders" not in run(config, "out").summary


def test_among_many_components_the_trend_shows_a_backwards_one(here):
    vectors = np.random.default_rng(0).integers(0, 3, (300, 30))
    write_rows(here, vectors, (vectors[:, 1:].sum(axis=1) - 5 * vectors[:, 0] > 24) * 1)
    summary = run(write_config(here, [3] * 30, 2, rows_for("fdt") + "[analysis]\nresamples = 0"), "out").summary
    assert summary["orders"]["suspect"] == ["x1"] and "would make the outcome rise" in summary["warnings"][0]


def test_a_subsystem_and_a_known_table_are_checked_too(here):
    pair, top = grid([3, 3]), grid([3, 3])
    rows = [
        pd.DataFrame({"about": "s", "x1": pair[:, 0], "x2": pair[:, 1], "s": 2 - pair.min(axis=1)}),
        pd.DataFrame({"about": "phi", "s": 2 - top[:, 0], "x3": top[:, 1], "phi": top.min(axis=1)}),
    ]
    pd.concat(rows).to_csv("rows.csv", index=False)
    rest = '[[subsystems]]\nname = "s"\nstates = 3\ninputs = ["x1", "x2"]\n' + rows_for("fdt")
    assert run(write_config(here, [3] * 3, 3, rest), "out").summary["orders"]["suspect"] == ["s"]
    write_rows(here, grid([3] * 3), (grid([3] * 3) * [1, 1, -1]).sum(axis=1) > 0)
    edit(here / "rows.csv", "False", "0")
    assert run(write_config(here, [3] * 3, 2, '[structure]\npath = "rows.csv"'), "out").summary["orders"][
        "suspect"
    ] == ["x3"]


def test_the_report_shows_what_was_assumed_near_the_top(here):
    write_rows(here, [[0], [1]], [0, 1], weight=[2, 3], expert=["A", "<b>"])
    run(write_config(here, {"x1": ["<poor>", "good"]}, 2, rows_for("fdt"), p=[[0.25, 0.75]]), "out")
    page = (here / "out/report.html").read_text("utf-8")
    section = page.partition("What was assumed")[2].partition("<h2>")[0]
    assert page.count("<h2>", 0, page.index("What was assumed")) == 2  # Only the ranking comes before.
    assert "&lt;poor&gt; &lt; good" in section and "0.25, 0.75" in section
    assert "rows.csv: 2 rows. Weight: the column &#39;weight&#39;. Expert: the column &#39;expert&#39;." in section


BODY = ["good,working,full", "fair,working,partial", "poor,working,none", "good,failed,none"]
BASE = {"pump": "poor fair good", "valve": "failed working", "outcome": "none partial full"}


def table(header, before="", after=""):
    return f"{header}\n" + "".join(f"{before.format(k=k, e=k % 2)}{row}{after}\n" for k, row in enumerate(BODY * 2, 1))


@pytest.mark.parametrize(
    ("content", "expert"),
    [
        (
            table(
                "Timestamp,Email Address,pump,valve,outcome,Any comments?", "3/{k}/2026 10:00:00,e{e}@example.org,", ","
            ),
            "Email Address",
        ),
        (
            table(
                "ID,Start time,Completion time,Email,Name,pump,valve,outcome",
                "{k},1/2/26 9:0{k},1/2/26 9:1{k},anonymous,P{e},",
            ),
            "Name",
        ),
        (
            table(
                "StartDate,Status,Progress,ResponseId,pump,valve,outcome\n"
                'Start Date,Type,Progress,Response ID,P,V,O\n"{""ImportId"":0}",{},{},{},{},{},{}',
                "2026-01-0{k},{e},9{e},R_{k},",
            ),
            None,
        ),
        (table("pump,valve,outcome") + "any,failed,none\n>= fair,failed,none\nprobably good,failed,none\n", None),
        (table("pump,valve,outcome") + '"good 70%, fair 30%",failed,none\npoor/fair,*,none or partial\n', None),
        (table("pump,valve,outcome") + "Total,8,8\nSource: a workshop,,\n", None),
        (table("pump,valve,outcome,confidence", after=",0.9"), None),
        (
            workbook(
                [row.split(",") for row in ["pump,valve,outcome", *BODY[:3]]],
                others=[("B", [["valve", "pump", "outcome"], ["failed", "good", "none"]])],
            ),
            None,
        ),
    ],
    ids=["Google", "Microsoft", "Qualtrics", "rules", "memberships", "notes", "confidence", "sheets"],
)
def test_init_tells_bookkeeping_and_rules_from_states(here, content, expert):
    config, _ = init(here, content)
    assert orders(config) == BASE and config["repository"].get("expert") == expert
    assert run("rows.toml").structure.to_table()[:, 1].tolist() == [0, 1, 2]


@pytest.mark.parametrize("titles", ["E1,E2", "Ann,Bo"])
def test_init_sees_a_column_for_each_expert(here, titles):
    config, _ = init(here, f"pump,valve,{titles}\n" + "".join(f"{row},{row.split(',')[2]}\n" for row in BODY))
    assert orders(config) == BASE and config["repository"]["outcomes"] == titles.split(",")


def test_init_queries_names_that_are_nearly_the_same(here):
    config, said = init(here, table("pump,valve,outcome") + "goood,failed,none\n")
    assert orders(config) == BASE and "'goood' for 'good' a typo" in said
    (here / "rows.toml").unlink()
    rows = plant({"valve": "poor fair good", "valves": "poor fair good", "c": "mode_a mode_b mode_c", "phi": "0 1 2"})
    config, said = init(here, rows.to_csv(index=False))
    assert "given twice? 'valve' and 'valves'" in said and "words" not in config["repository"]


@pytest.mark.parametrize("name", ["Result", "mood"])
def test_init_finds_an_outcome_that_is_not_last(here, name):
    rows = plant({"a": "poor fair good", "b": "poor fair good", "c": "poor fair good", name: "poor fair good"})
    assert init(here, rows[[name, "a", "b", "c"]].to_csv(index=False))[0]["system"]["name"] == name


def test_init_takes_frequencies_as_weights(here):
    config, said = init(here, "alarm,accident,Freq\nfailed,yes,30\nfailed,no,12\nworking,yes,2\nworking,no,56\n")
    assert (
        config["repository"]["weight"] == "Freq"
        and "count rows" in said
        and list(orders(config)) == ["alarm", "accident"]
    )


def test_random_outcomes_get_no_advice(here):
    rows = plant({"a": "poor fair good", "b": "poor fair good", "c": "poor fair good", "outcome": "bad fair good"}, 60)
    config, _ = init(
        here, rows.assign(outcome=np.random.default_rng(1).permutation(rows["outcome"])).to_csv(index=False)
    )
    shown = fdtpipe("run", "rows.toml").stdout
    assert config["model"]["kind"] == "fdt" and "no better than guessing" in shown and "Improve first" not in shown
