"""Questions across a hierarchy's tables, and the studies of systems too large to list."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import HierarchyModel, run
from testbed.random_hierarchies import Generated, random_hierarchy
from tests.support.commands import fdtpipe, refusal
from tests.support.hierarchies import by_listing, declared
from tests.support.inputs import edit, example, rows_for, write_config


def answered(generated, questions):
    sheet = questions.copy()
    for place, row in questions.iterrows():
        k = generated.names.index(row["about"]) - generated.n
        inputs = [generated.names[i] for i in generated.inputs[k]]
        assert set(row.dropna().index) == {"about", *inputs}
        sheet.loc[place, row["about"]] = generated.tables[k][tuple(row[inputs].astype(int))]
    return sheet


def test_rounds_of_questions_end_with_the_true_function(here):
    generated, sheets, advice = random_hierarchy(5, 1001, shared=1), [], []
    config = generated.write_config(
        here / "system.toml", False, '[repository]\nexact = true\n[model]\nkind = "coherent"'
    )
    while "nothing left to ask" not in (shown := fdtpipe("ask", config, "-n", 6, "--out", "out", *sheets).stdout):
        sheet = max((here / "out").glob("answers*.csv"), key=lambda path: (len(path.name), path.name))
        assert list(pd.read_csv("out/questions.csv")) == ["about", *generated.names[:-1]]
        answered(generated, pd.read_csv(sheet)).to_csv(sheet, index=False)
        sheets += ["--data", sheet]
        advice.append(shown)
    result = run(config, "out", sheets[1::2])
    assert (result.structure.to_table().ravel() == by_listing(generated)[0][:, -1]).all()
    assert result.summary["bounds"]["rows"] < 0.8 * sum(table.size for table in generated.tables)
    assert "Do not stop yet" in advice[0] and "Ranking: " in advice[0]
    assert "you can stop" in shown and result.summary["verdict"]["grade"] == "settled"


def test_questions_go_to_the_table_that_decides():
    """The outcome is s1 unless the last component fails, which it hardly ever does."""
    cells = np.indices((3, 3, 2))
    pair = np.indices((3, 3)).min(axis=0)
    generated = Generated(
        5, [3, 3, 3, 3, 2, 3, 3, 3], [[0, 1], [2, 3], [5, 6, 4]], [pair, pair, np.where(cells[2], cells[0], 0)]
    )
    generated.tables[2][:, :, 0] = np.minimum(cells[0], cells[1])[:, :, 0]
    model = HierarchyModel(*declared(generated, known=False)).fit(generated.rules(2))
    usual = [[0.3, 0.3, 0.4]] * 4
    assert set(model.questions([*usual, [0.001, 0.999]], 4)["about"]) == {"s1"}
    assert set(model.questions([*usual, [0.999, 0.001]], 6)["about"]) == {"s1", "s2"}
    everything = model.questions(n=100)
    assert len(everything) == len(everything.drop_duplicates()) == 18


def test_where_answers_clash_a_second_opinion_is_asked(here):
    config = write_config(
        here, [2, 2], 2, '[[subsystems]]\nname = "s"\nstates = 2\ninputs = ["x1"]\n' + rows_for("fdt")
    )
    rows = "s,0,,0,\ns,1,,1,\nphi,,0,0,0\nphi,,1,1,1\nphi,,0,1,0\nphi,,1,0,0\nphi,,1,0,1\n"
    (here / "rows.csv").write_text("about,x1,x2,s,phi\n" + rows)
    shown = fdtpipe("ask", config, "-n", 1)
    assert "when x2 is 1, s is 0? (a second opinion)" in shown.stdout and "row 7, row 8" in shown.stderr


def test_a_few_rows_are_not_enough(here):
    config = example("theatre", here)
    pd.read_csv("theatre.csv")[:30].to_csv("few.csv", index=False)
    assert "Do not stop yet" in fdtpipe("ask", config, "--data", "few.csv").stdout
    assert "Do not stop yet" in fdtpipe("ask", example("laparoscopy", here)).stdout


def study(folder, rest):
    (folder / "study.toml").write_text(f'[experiment]\nsystems = ["system.toml"]\n{rest}')
    return fdtpipe("experiment", folder / "study.toml", "--jobs", 1, "--out", folder / "out")


@pytest.mark.trial
def test_guided_questions_beat_random_ones_in_a_system_too_large_to_list(here):
    random_hierarchy(16, 1000, "assessment").write_config(here / "system.toml", known=True)
    assert "Error at the end" in study(here, 'mode = "questions"\nquestions = 40\nrepeats = 1\ncases = 2000').stdout
    curves = pd.read_csv("out/learning.csv").set_index(["strategy", "questions"])["error"]
    assert curves["guided", 40] < 0.6 * min(curves["random", 40], curves["guided", 5])


def test_the_question_study_of_a_hierarchy_ends_when_the_bounds_meet(here):
    random_hierarchy(3, 1000).write_config(here / "system.toml", known=True)
    study(here, 'mode = "questions"\nrepeats = 1')
    last = pd.read_csv("out/learning.csv").groupby("strategy").last()
    assert last[["error", "open"]].to_numpy().tolist() == [[0, 0], [0, 0]]


def test_the_sampled_study(here):
    """Guessing "up" is wrong as often as 40 components in series fail."""
    formula = f'[structure]\nformula = "min({", ".join(f"x{i + 1}" for i in range(40))})"'
    write_config(here, [2] * 40, 2, formula, p=[[0.005, 0.995]] * 40)
    study(here, 'mode = "sampled"\nmodels = ["majority", "fdt"]\nrows = [50, 2000]\nrepeats = 4')
    errors = pd.read_csv("out/errors.csv").set_index(["model", "rows"])
    assert errors["error"]["majority"].tolist() == approx([1 - 0.995**40] * 2, abs=0.01)
    assert errors["error"]["fdt", 2000] < 0.01 < errors["error"]["fdt", 50]
    assert len(pd.read_parquet("out/trials.parquet")) == 16 and "Rows given" in (here / "out/errors.svg").read_text()
    edit(here / "study.toml", 'mode = "sampled"', "")
    assert 'rows does not apply to mode = "deletion"' in refusal("experiment", "study.toml")
    edit(here / "study.toml", "rows = [50, 2000]", "")
    assert 'Use mode = "sampled"' in refusal("experiment", "study.toml")
