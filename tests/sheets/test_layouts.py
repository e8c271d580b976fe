"""Sheets as they are laid out in practice. Whatever is left out, or might surprise, is named."""

import pandas as pd
import pytest
from pytest import approx

from fdtpipe import InputError, run
from fdtpipe.system import System
from tests.support.commands import fdtpipe, refusal
from tests.support.inputs import rows_for, write_config
from tests.support.sheet_files import read, workbook

STATES, LEVELS = {"pump": ["poor", "fair", "good"], "valve": ["failed", "working"]}, ["none", "partial", "full"]
SYSTEM = System.of(STATES, LEVELS)
HEADER, BODY = "pump,valve,phi\n", "good,working,full\nfair,working,partial\npoor,working,none\ngood,failed,none\n"
ROWS = [[2, 1, 2], [1, 1, 1], [0, 1, 0], [2, 0, 0]]
CELLS = [line.split(",") for line in (HEADER + BODY).splitlines()]
SHARES = "case,pump:poor,pump:fair,pump:good,valve,phi\n1,0,0,1,1,2\n2,0,1,0,1,1\n3,1,0,0,1,0\n4,0,0,1,0,0\n"


def rows_of(repository):
    return [
        [*states, level] for states, level in zip(repository.rows.states.tolist(), repository.rows.targets.argmax(1))
    ]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (HEADER + BODY + "Total,,4\n", r"row 6 ('Total')"),
        (
            HEADER + BODY + ",,\nSource: a workshop, 3 March\n* guessed\n",
            "row 7 ('Source: a workshop'), 8 ('* guessed')",
        ),
        (HEADER + "(state),(state),[-]\n" + BODY, "row 2 ('(state)')"),
        (HEADER + BODY.replace("poor,", "Night shift,,\npoor,"), "row 4 ('Night shift')"),
        (HEADER + BODY.replace("poor,", HEADER + "poor,"), "row 4 ('pump')"),
        (SHARES + "Average,0.25,0.25,0.5,0.75,0.75\nStd dev,0.4,0.4,0.5,0.4,0.8\n", "row 6 ('Average'), 7 ('Std dev')"),
        (SHARES.replace("3,1,", "Subtotal,0,1,1,2,3\n3,1,"), "row 4 ('Subtotal')"),
        ("pump (state),Which state? [valve],phi*\n" + BODY, "'pump (state)' as pump, 'Which state? [valve]' as valve"),
        (HEADER + 'The pump,The valve,The plant\n"{""ImportId"":1}",{},{}\n' + BODY, "row 2 ('The pump'), 3"),
    ],
)
def test_what_is_no_data_is_left_out_and_named(tmp_path, text, told):
    repository, notices = read(tmp_path, text, SYSTEM)
    assert rows_of(repository) == ROWS and told in notices


@pytest.mark.parametrize("row", ["goood,workin,ful", "average,working,full", "Total,working,full"])
def test_a_last_row_that_was_meant_as_data_is_refused(tmp_path, row):
    with pytest.raises(InputError, match="row 6"):
        read(tmp_path, f"{HEADER}{BODY}{row}\n", SYSTEM)


def test_a_mean_without_a_label_is_pointed_out(tmp_path):
    assert "row 6 looks like the mean" in read(tmp_path, SHARES + ",0.25,0.25,0.5,1,1\n", SYSTEM)[1]


def test_one_sheet_for_each_expert(tmp_path):
    repository, told = read(tmp_path, workbook(CELLS[:3], others=[("Ann", CELLS), ("Key", [["a", "b"]])]), SYSTEM)
    assert rows_of(repository) == ROWS + ROWS[:2] and repository.origin["expert"].tolist() == ["Ann"] * 4 + ["Rows"] * 2
    assert "'Ann', 'Rows' were read together" in told and "no whole table: the sheet 'Key'" in told


@pytest.mark.parametrize(
    ("titles", "cells", "keys"),
    [
        ("Ann,Bo", ["full,full", "partial,", ",none", ","], {}),
        ("phi_1,phi_2", ["full,full", "partial,", ",none", ","], {}),
        ("Expert A,Expert B", ["2,2", "1,", ",0", ","], {}),
        ("Ann,Bo", ["2,2", "1,", ",0", ","], {"outcomes": ["ann", "Bo"]}),
    ],
)
def test_one_outcome_column_for_each_expert(tmp_path, titles, cells, keys):
    lines = [f"{','.join(row[:2])},{own}\n" for row, own in zip(CELLS, [titles, *cells])]
    repository, told = read(tmp_path, "".join(lines), SYSTEM, **keys)
    first, second = titles.split(",")
    assert rows_of(repository) == [ROWS[0], ROWS[1], ROWS[0], ROWS[2]] and "want of an outcome: row 5" in told
    assert repository.origin["expert"].tolist() == [first, first, second, second]


def test_columns_of_numbers_are_not_taken_for_experts(tmp_path):
    with pytest.raises(InputError, match=r"no column for phi.*`outcomes`"):
        read(tmp_path, "pump,valve,shift,site\ngood,working,1,2\n", SYSTEM)


@pytest.mark.parametrize(
    ("title", "cells", "keys"),
    [
        ("sure", ["0.4", "", "100%"], {}),
        ("How sure? (1-5)", ["2", "5", "5"], {}),
        ("sure", ["4", "10", "10"], {"confidence_scale": 10}),
        ("sure", ["so-so", "1", "very"], {"words": {"so-so": 0.4, "very": 1}}),
    ],
)
def test_a_confidence_column(tmp_path, title, cells, keys):
    text = "".join(f"{','.join(row)},{own}\n" for row, own in zip(CELLS, [title, *cells]))
    assert f'set confidence = "{title}" in [repository]' in read(tmp_path, text, SYSTEM)[1]
    targets = read(tmp_path, text, SYSTEM, confidence=title, **keys)[0].rows.targets
    assert targets.ravel() == approx([0.2, 0.2, 0.6, 0, 1, 0, 1, 0, 0])


def test_keys_that_name_columns(tmp_path):
    text = "pump,valve,phi,Weight,n,by\ngood,working,full,60,3,Anna\npoor,working,none,80,1,Ana\n"
    repository, told = read(tmp_path, text, SYSTEM)
    assert "'Weight' counts rows, 140 in all" in told and "weight = false" in told
    assert read(tmp_path, text, SYSTEM, weight=False)[0].rows.weights.tolist() == [1, 1]
    repository, told = read(tmp_path, text, SYSTEM, weight="n", expert="by")
    assert repository.rows.weights.tolist() == [3, 1] and "counts rows" not in told and "'Ana' and 'Anna'" in told
    for keys, message in [({"expert": "who"}, "no free column 'who'"), ({"confidence": "n"}, "confidence_scale")]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, text, SYSTEM, **keys)
    with pytest.raises(InputError, match="'60 kg' is not a weight"):
        read(tmp_path, text.replace("0,", "0 kg,"), SYSTEM)


def test_a_table_on_its_side(here):
    pd.DataFrame(CELLS).T.to_csv("rows.csv", index=False)
    assert "on its side" in refusal("run", write_config(here, STATES, LEVELS, ""), "--data", "rows.csv")
    assert "on its side" in refusal("init", "rows.csv")


def test_numbers_as_positions(tmp_path):
    assert "as positions, 0 the worst, in pump" in read(tmp_path, HEADER + "0,working,none\n", SYSTEM)[1]
    assert "State 0 never occurs in rows, column A (pump)" in read(tmp_path, HEADER + "1,working,none\n", SYSTEM)[1]
    flow = System.of({"flow": ["0", "50", "100"]}, 2)
    assert read(tmp_path, "flow,phi\n0,0\n2,1\n", flow)[0].rows.states.tolist() == [[0], [2]]
    with pytest.raises(InputError, match="'2' is not a state of flow, and cannot be a position, since '100'"):
        read(tmp_path, "flow,phi\n100,1\n2,0\n", flow)


def test_a_level_that_the_rows_rule_out_is_a_conflict(here):
    (here / "rows.csv").write_text(HEADER + BODY)
    config = write_config(here, STATES, LEVELS, rows_for("fdt"), p=[[0.1, 0.2, 0.7], [0.1, 0.9]])
    shown = fdtpipe("run", config, "--out", "out").stdout
    table = pd.read_csv("out/structure.csv")
    assert table.query("source == 'conflict'")[["pump", "valve", "level", "upper"]].to_numpy().tolist() == [
        [1, 0, 1, 0]
    ]
    assert "the model gives some another outcome" in shown and "cover every situation" not in shown


def test_warnings_come_most_serious_first_and_routine_ones_as_one(here):
    names = [f"m{k}" for k in range(6)]
    measured = "".join(f'[[components]]\nname = "{n}"\nstates = ["low", "high"]\npeaks = "rising"\n' for n in names)
    config = write_config(here, STATES, LEVELS, measured + '[repository]\npath = "rows.csv"')
    rows = pd.DataFrame([*CELLS[1:], ["poor", "0", "full"]], columns=CELLS[0])
    rows.assign(**dict.fromkeys(names, (9, 7, 8, 6, 1)), note="x").to_csv("rows.csv", index=False)
    warnings = run(config, "out").summary["warnings"]
    places = [
        next(k for k, each in enumerate(warnings) if text in each) for text in ("not monotone", "ignored 1", "peaks")
    ]
    assert places == sorted(places) and warnings[-1].startswith("Routine notices: ") and "positions" in warnings[-1]
    assert sum("peaks" in each for each in warnings) == 1
    assert fdtpipe("run", config).stderr.splitlines() == [f"Warning: {each}" for each in warnings]
