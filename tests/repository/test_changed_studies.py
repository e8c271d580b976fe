"""Answers that were given before the config changed: kept through a key, or set aside by name."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from fdtpipe import InputError
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.interview.answer_file import AnswerFile
from fdtpipe.interview.answers import Answer, whole_belief
from fdtpipe.notices import SERIOUS, collecting, rank_of
from fdtpipe.pipeline.project import Project
from fdtpipe.sheets.stamps import Stamp, read_stamp, stamp_of
from fdtpipe.system import Component, System
from tests.support.commands import fdtpipe, refusal
from tests.support.inputs import NASTY, edit
from tests.support.paths import ROOT

CONFIG = Path("v2.toml")
ANSWERS = Path("v2.interview.csv")
# What the sample holds, by row: the table, its inputs' states, and the belief. Row 5 is a skipped question.
SAID = {
    2: ("supply", (0, 0), (100, 0)),
    3: ("supply", (1, 0), (0, 100)),
    4: ("phi", (1, 1), (0, 30, 70)),
    5: ("phi", (0, 1), None),
    6: ("supply", (1, 1), (100, 0)),
}
OF_SUPPLY = [2, 3, 6]
OF_PHI = [4, 5]
PUMP = 'name = "pump"\nstates = ["failed", "working"]'
SUPPLY = 'name = "supply"\nstates = ["lost", "normal"]'
INPUTS = 'inputs = ["pump", "spare"]'
LEVELS = 'levels = ["none", "partial", "full"]'
FAN = '[[components]]\nname = "fan"\nstates = ["off", "on"]\n'
FLAT = """
[system]
levels = ["down", "reduced", "full"]
[[components]]
name = "pump"
states = ["poor", "fair", "good"]
[[components]]
name = "valve"
states = ["stuck", "free"]
"""


@pytest.fixture
def sample(here):
    shutil.copytree(ROOT / "tests" / "answers", here, dirs_exist_ok=True)


def change(*texts):
    for old, new in zip(texts[::2], texts[1::2]):
        edit(CONFIG, old, new)


def read(*data):
    with collecting() as notices:
        repository = Project.load(CONFIG, [Path(each) for each in data]).repository()
    return repository, " ".join(each for each in notices if rank_of(each) == SERIOUS)


def answers():
    """As the interview sees them. The repository must have the same."""
    hierarchy = Project.load(CONFIG).hierarchy
    with AnswerFile(ANSWERS, hierarchy).held() as sheet:
        found = {row: (*each.situation, each.percents) for row, each in sheet.answers.items()}
    repository, _ = read()
    given = {row: said for row, said in found.items() if said[2]}
    assert repository.origin["row"].tolist() == list(given)
    for k, (part, vector, percents) in enumerate(given.values()):
        beliefs = repository.rows.targets if part == hierarchy.top else repository.rows.group(part)
        assert tuple(repository.rows.states[k, list(hierarchy.inputs[part])]) == vector
        assert 100 * beliefs[k] == approx(percents)
    return {row: (hierarchy.parts[part].name, *rest) for row, (part, *rest) in found.items()}


def say(table, old=None):
    """Answer that the table is at its best when its inputs are."""
    hierarchy = Project.load(CONFIG).hierarchy
    part = hierarchy.numbers[table]
    vector = tuple(int(hierarchy.sizes[k]) - 1 for k in hierarchy.inputs[part])
    belief = whole_belief(hierarchy.sizes[part] - 1, hierarchy.sizes[part])
    file = AnswerFile(ANSWERS, hierarchy)
    with file.held() as sheet:
        file.save(sheet.with_answer(Answer((part, vector), belief, "A", "now"), old))
    return table, vector, belief


def test_a_stamp_reads_back_whatever_the_names():
    names = [*NASTY, "a (b / c)", " from ", "x from y", "p & q", "žltý", "two\nlines", '"', "1.5"]
    system = System(tuple(Component(name, tuple(names)) for name in names), ("-", "+"), "from")
    text = stamp_of(Hierarchy.of_one_table(system), len(names))
    assert read_stamp(text) == Stamp(system.outcome, system.components) and text.isprintable()
    assert read_stamp(text[:-1]) is None and read_stamp("phi (a / b)") is None


def test_the_stored_sample_opens(sample):
    assert answers() == SAID
    assert fdtpipe("ingest", CONFIG).stderr == ""


@pytest.mark.parametrize(
    ("texts", "aside", "told"),
    [
        ((LEVELS, LEVELS.replace('["', '["death", "')), OF_PHI, "'phi' in row 4 are set aside, as its levels were"),
        ((PUMP, PUMP.replace('", "', '", "worn", "')), OF_SUPPLY, "rows 2 to 3, 6 .* its input 'pump' were failed, w"),
        ((SUPPLY, SUPPLY.replace('", "', '", "weak", "')), list(SAID), "'supply' in rows .* 'phi' in row 4"),
        ((LEVELS, 'levels = ["none", "full"]'), OF_PHI, "are now none, full.* No key keeps them"),
        ((PUMP, PUMP.replace("failed", "dead")), OF_SUPPLY, 'set renamed = {"failed" = "dead"} under \'pump\''),
        (('"pump"', '"main"') * 2, OF_SUPPLY, "set formerly = \"pump\" under 'main'"),
        (('"supply"', '"feed"'), list(SAID), 'no such table now.* formerly = "supply"'),
        (("[model]", FAN + "[model]"), OF_PHI, "now takes 'fan'.* assumed = \"on\" under 'fan'"),
        ((INPUTS, 'inputs = ["spare"]', f"[[components]]\n{PUMP}", ""), OF_SUPPLY, "no longer takes 'pump'"),
        ((INPUTS, 'inputs = ["pump"]'), list(SAID), "no longer takes 'spare'.* now takes 'spare'"),
    ],
)
def test_a_changed_table_is_set_aside_until_the_change_is_undone(sample, texts, aside, told):
    before = CONFIG.read_text()
    change(*texts)
    assert list(answers()) == [row for row in SAID if row not in aside]
    assert pd.Series([read()[1]]).str.contains(told).item()
    new = say("phi")
    assert answers()[7] == new
    CONFIG.write_text(before)
    assert SAID.items() <= answers().items()


@pytest.mark.parametrize(
    "texts",
    [
        (PUMP, 'name = "pump"\nstates = ["dead", "working"]\nrenamed = {failed = "dead"}'),
        (PUMP, 'name = "pump"\nstates = ["dead", "working"]\nrenamed = {failed = "off", off = "dead"}'),
        (PUMP, 'name = "pump"\nstates = ["working", "failed"]\nrenamed = {failed = "working", working = "failed"}'),
        (LEVELS, 'levels = ["nil", "none", "a, or b"]\nrenamed = {none = "nil", partial = "none", full = "a, or b"}'),
        (SUPPLY, 'name = "supply"\nstates = 2\nrenamed = {lost = "0", normal = "1"}'),
        (INPUTS, 'inputs = ["main", "spare"]', 'name = "pump"', 'name = "main"\nformerly = ["pump", "first"]'),
        (PUMP, PUMP.replace("failed", "FAILED")),
    ],
)
def test_renamed_parts_keep_their_answers_and_the_interview_goes_on(sample, texts):
    change(*texts)
    assert answers() == SAID and read()[1] == ""
    new = {7: say("supply"), 8: say("phi")}
    assert answers() == SAID | new
    changed = say("supply", old=2)
    assert answers()[8] == changed and len(answers()) == 7


def test_a_study_that_loses_its_subsystems_starts_anew(sample):
    change(f"[[subsystems]]\n{SUPPLY}\n{INPUTS}", "")
    new = say("phi")
    assert answers() == {7: new} and "no longer takes 'supply'" in read()[1]


def test_a_level_that_rows_without_a_stamp_never_give_is_named(sample):
    Path("a.csv").write_text("about,valve,supply,phi\n" + "phi,free,normal,full\nphi,free,lost,partial\n" * 8)
    assert "no row gives the level 'none'" in fdtpipe("ingest", CONFIG, "--data", "a.csv").stderr


@pytest.mark.parametrize("expert", [[], ["--expert", "A"]], ids=["unnamed", "named"])
def test_no_result_is_trusted_until_an_expert_was_offered_the_end_level(sample, expert):
    ANSWERS.unlink()
    change("[model]", '[repository]\npath = "a.csv"\nexact = true\n[model]')
    header = "about,pump,spare,valve,supply,phi\n"
    of_supply = "supply,failed,failed,,lost,\nsupply,working,failed,,normal,\nsupply,failed,working,,normal,\n"
    of_phi = "phi,,,stuck,lost,partial\nphi,,,free,lost,partial\nphi,,,stuck,normal,partial\nphi,,,free,normal,full\n"
    Path("a.csv").write_text(header + of_supply + of_phi * 4)
    ran = fdtpipe("run", CONFIG, "--out", "out")
    assert "can be trusted" not in ran.stdout and "was offered the level 'none'" in ran.stderr
    assert "The chance of “none” is unknown" in ran.stdout and "slip" not in ran.stdout
    assert len(json.loads(Path("out/summary.json").read_text("utf-8"))["table_questions"]) == 1
    assert "Do not stop yet" in fdtpipe("ask", CONFIG, *expert, "--out", "out").stdout
    sheet = pd.read_csv("out/answers.csv")
    assert sheet[["about", "valve", "supply"]].to_numpy().tolist() == [["phi", "stuck", "lost"]]

    sheet.assign(phi="partial").to_csv("b.csv", index=False)
    ran = fdtpipe("run", CONFIG, "--out", "out", "--data", "a.csv", "--data", "b.csv")
    assert "can be trusted" in ran.stdout and "was offered" not in ran.stderr


def test_a_table_is_renamed_twice_and_the_key_comes_late(sample):
    change('"supply"', '"feed"', LEVELS, LEVELS + '\nname = "plant"')
    say("feed")
    change('"feed"', '"water"\nformerly = ["supply", "feed"]', '"plant"', '"plant"\nformerly = "phi"')
    say("plant")
    names = {"supply": "water", "phi": "plant"}
    old = {row: (names[table], *rest) for row, (table, *rest) in SAID.items()}
    assert answers() == old | {7: ("water", (1, 1), (0, 100)), 8: ("plant", (1, 1), (0, 0, 100))}


def test_another_order_of_inputs_or_states_changes_no_answer(sample):
    change(INPUTS, 'inputs = ["spare", "pump"]', LEVELS, 'levels = ["none", "full", "partial"]')
    assert answers() == SAID | {3: ("supply", (0, 1), (0, 100)), 4: ("phi", (1, 1), (0, 70, 30))}


def test_a_new_input_has_the_state_that_was_assumed(sample):
    change("[model]", FAN + 'assumed = "off"\n[model]')
    new = say("phi")
    assert answers() == SAID | {4: ("phi", (1, 0, 1), (0, 30, 70)), 5: ("phi", (0, 0, 1), None), 7: new}


def test_answers_without_a_stamp_get_one_if_they_fit(sample):
    stamps = pd.read_csv(ANSWERS)["interview table"].tolist()
    shutil.copy("v1.interview.csv", ANSWERS)
    before = CONFIG.read_text()
    change(INPUTS, 'inputs = ["pump"]')
    say("phi")
    assert list(answers()) == [7] and pd.read_csv(ANSWERS)["interview table"][:5].isna().all()
    CONFIG.write_text(before)
    say("phi")
    assert pd.read_csv(ANSWERS)["interview table"][:5].tolist() == stamps


def test_a_component_that_was_added_is_no_dead_end(here):
    CONFIG.write_text(FLAT + FAN)
    ANSWERS.write_text("pump,valve,phi,expert,interview time\nfair,free,reduced,A,\npoor,free,down,A,\n")
    assert "rows 2 to 3 are set aside, as it now takes 'fan'" in refusal("run", CONFIG)
    say("phi")
    assert read()[0].rows.states.tolist() == [[2, 1, 1]]
    CONFIG.write_text(FLAT + FAN + 'assumed = "off"')
    assert read()[0].rows.states.tolist() == [[1, 1, 0], [0, 1, 0], [2, 1, 1]]


def test_a_flat_study_keeps_its_answers_when_it_gains_subsystems(here):
    CONFIG.write_text(FLAT)
    say("phi")
    CONFIG.write_text(FLAT + '[[subsystems]]\nname = "s"\nstates = 2\ninputs = ["pump"]\n')
    say("s")
    repository, told = read()
    assert repository.rows.states.tolist() == [[2, 1, -1], [2, -1, 1]] and told == ""


def test_the_keys_serve_a_plain_sheet(here):
    CONFIG.write_text(FLAT + FAN)
    Path("a.csv").write_text("motor,valve,phi\nbad or fair,free,out\nbad 25%; good 75%,stuck,probably out\n")
    Path("b.csv").write_text("motor_bad,motor_fair,motor_good,valve,fan,phi\n1,0,0,free,,out\n0,0,1,free,?,full\n")
    with pytest.raises(InputError, match=r"no column for pump, fan.* `formerly`, or `assumed`"):
        read("a.csv")
    change('"pump"', '"pump"\nformerly = "motor"\nrenamed = {bad = "poor"}', '"fan"', '"fan"\nassumed = "on"')
    change("[system]", 'repository.words = {probably = 0.7}\n[system]\nrenamed = {out = "down"}')
    rows = read("a.csv", "b.csv")[0].rows
    assert rows.group(0).tolist() == [[1, 0, 0], [0, 1, 0], [0.25, 0, 0.75], [1, 0, 0], [0, 0, 1]]
    assert rows.states[:, 2].tolist() == [1, 1, 1, 1, -1]
    assert rows.targets[:, 0] == approx([1, 1, 0.7, 1, 0])


def test_swapped_states_are_not_guessed_without_a_stamp(here):
    CONFIG.write_text(FLAT + 'renamed = {stuck = "free", free = "stuck"}')
    Path("a.csv").write_text("pump,valve,phi\ngood,free,full\n")
    repository, told = read("a.csv")
    assert len(repository.rows) == 0 and "'stuck' is both a former and a present state" in told


def test_a_moved_input_shows_in_a_plain_sheet(sample):
    Path("a.csv").write_text("about,pump,spare,valve,supply,phi\nsupply,1,0,,1,\nphi,,,1,1,2\nphi,,,0,1,0\n")
    change(INPUTS, 'inputs = ["pump", "spare", "valve"]')
    repository, told = read("a.csv")
    assert len(repository.rows) == 0 and "'phi' in rows 3 to 4 are set aside, as it no longer takes 'valve'" in told
    change('name = "valve"', 'name = "valve"\nassumed = "free"')
    assert read("a.csv")[0].rows.states.tolist() == [[1, 0, 1, 1]]


def test_a_workbook_with_stamps_is_treated_alike(sample):
    rows = pd.read_csv(ANSWERS).drop(columns="about")
    with pd.ExcelWriter("a.xlsx") as book:
        rows.iloc[[0, 1, 4]].dropna(axis=1).to_excel(book, sheet_name="supply", index=False)
        rows.iloc[[2]].dropna(axis=1).to_excel(book, sheet_name="phi", index=False)
    change("[model]", FAN + "[model]")
    repository, told = read("a.xlsx")
    assert len(repository.rows) == 3 and "sheet 'phi': the answers about 'phi' in row 2 are set aside" in told
    change('"fan"', '"fan"\nassumed = "on"')
    assert read("a.xlsx")[0].rows.states[3].tolist() == [-1, -1, 1, 1, 1]


def test_init_takes_the_states_from_the_stamps(here):
    stamp = "phi (down / reduced / full) from pump (poor / fair / good) & valve (stuck / free)"
    rows = pd.DataFrame({"pump": ["poor", "good"] * 2, "valve": ["stuck"] * 2 + ["free"] * 2})
    rows.assign(phi=["down"] * 3 + ["full"], **{"interview table": stamp}).to_csv("a.csv", index=False)
    fdtpipe("init", "a.csv")
    project = Project.load(Path("a.toml"))
    assert stamp_of(project.hierarchy, 2) == stamp and len(project.repository().rows) == 4


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ('formerly = "Pump"', "'valve' formerly: 'Pump' also stands for another column"),
        ('renamed = {stuck = "jammed"}', "the old name comes first"),
        ('renamed = {open = "fre"}', "'valve' renamed: there is no state 'fre'. Did you mean 'free'"),
        ('assumed = "open"', "'valve' assumed: there is no state 'open'"),
        ('descriptions = {stuk = "It will not turn."}', "'valve' descriptions: there is no state 'stuk'"),
    ],
)
def test_the_keys_must_name_what_there_is(here, key, message):
    CONFIG.write_text(FLAT + key)
    with pytest.raises(InputError, match=message):
        read()


def test_only_keys_that_change_the_rows_outdate_a_stage(sample):
    def fingerprints():
        return [Project.load(CONFIG).fingerprint(stage) for stage in ("ingest", "analyze")]

    before = fingerprints()
    change(LEVELS, LEVELS + '\nquestion = "Well?"', PUMP, PUMP + '\ndescriptions = {failed = "No flow."}')
    change(SUPPLY, SUPPLY + '\nquestion = "Is there water?"')
    assert fingerprints() == before
    change(PUMP, PUMP + '\nassumed = "working"')
    assert fingerprints()[0] != before[0]
