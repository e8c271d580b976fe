"""Reading and writing BIF, against closed forms and pyAgrum."""

import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from fdtpipe import CommonCause, InputError, Rates, StructureFunction, Subsystem, TooLargeError, limits
from fdtpipe.analysis.circuits.elimination import Elimination
from fdtpipe.notices import collecting
from fdtpipe.structure.bif.orders import guess_orders
from fdtpipe.structure.bif.reading import read_bif
from tests.support.bif_files import FIRE, chance_of_fire, chances, pyagrum, random_network
from tests.support.damage import damaged

WORST_FIRST = {"states": {"leak": ["Yes", "No"]}, "levels": ["Yes", "No"]}
FIRE_ROWS = FIRE[FIRE.index("  (No, failed)") : FIRE.rindex("}")]


@pytest.fixture(autouse=True)
def told():
    with collecting() as notices:
        yield notices


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("bif") / "model.bif"


def read(path, text, **options):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return StructureFunction.from_bif(path, **options)


def levels(phi, p=None):
    return phi.availability(p)["probability"].tolist()


def scores(phi, p=None):
    ranking = phi.ranking(p)
    return dict(zip(ranking["component"], ranking["score"]))


def assert_agrees(phi, network, top, inner, tolerance):
    """`inner` has the subsystems' states, in the order that phi should have them."""
    close = {"rel": tolerance, "abs": tolerance / 100}
    worth = np.linspace(0, 1, len(phi.levels))
    level = chances(network, top, phi.levels)
    assert levels(phi) == approx(level, **close)
    given = {
        name: np.array([chances(network, top, phi.levels, (name, state)) for state in states])
        for name, states in phi.states.items()
    }
    assert scores(phi) == approx({name: (each[-1] - level) @ worth for name, each in given.items()}, **close)
    birnbaum = phi.importance(families=["availability"], measures=["birnbaum"])
    assert len(birnbaum) == sum(len(states) - 1 for states in phi.states.values()) * (len(worth) - 1)
    for row in birnbaum.itertuples():
        short = given[row.component][:, : row.level].sum(axis=1)
        assert row.value == approx(abs(short[row.state] - short[row.state - 1]), **close)
    subsystems = phi.subsystems()
    assert set(subsystems["subsystem"]) == set(inner)
    for name, rows in subsystems.groupby("subsystem"):
        assert rows["probability"].tolist() == approx(chances(network, name, inner[name]), **close)
        at_best = chances(network, top, phi.levels, (name, inner[name][-1]))
        assert rows["potential"].iloc[0] == approx((at_best - level) @ worth, **close)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_network_in_any_order_agrees_with_pyagrum_both_ways(path, seed):
    network = random_network(seed)
    pyagrum().saveBN(network, str(path))
    rng = np.random.default_rng(seed)
    orders = {f"n{k}": rng.permutation(network.variable(k).labels()).tolist() for k in range(10)}
    inner = {f"n{k}": orders[f"n{k}"] for k in range(4, 9)}
    phi = StructureFunction.from_bif(path, states=orders)
    assert phi.states == {f"n{k}": tuple(orders[f"n{k}"]) for k in range(4)}
    assert_agrees(phi, network, "n9", inner, 1e-10)
    again = read(path, phi.to_bif())
    assert again.states == phi.states and again.levels == phi.levels
    assert again.subsystems()["probability"].tolist() == approx(phi.subsystems()["probability"].tolist(), rel=1e-13)
    written = pyagrum().loadBN(str(path))  # It keeps single precision.
    for name in orders:
        assert chances(written, name) == approx(chances(network, name, orders[name]), abs=1e-6)


@pytest.mark.parametrize(
    ("file", "top", "worst", "chance"),
    [
        ("gasifier", "GasifierFailure", "Occurred", 0.036533),
        ("arcticwaters", "P_Collision", "Yes", 0.015685),
        ("oxygen", "OxygenLeakage", "True", 0.00538),
    ],
)
def test_a_published_network_agrees_with_pyagrum(reference_data, file, top, worst, chance):
    path = reference_data / "chances" / f"{file}.bif"
    network = pyagrum().loadBN(str(path))
    ours = read_bif(path, top)
    orders = {name: guess.states for name, guess in guess_orders(ours).items()}
    phi = StructureFunction.from_bif(path, top, orders)
    assert phi.levels[0] == worst and levels(phi)[0] == approx(chance, abs=5e-7)
    assert min(scores(phi).values()) > 0
    assert_agrees(phi, network, top, {name: orders[name] for name in ours.inner}, 1e-5)


DIALECTS = {
    "bnlearn": FIRE,
    "blanks": FIRE.replace(",", "").replace("|", ""),
    "one line": FIRE.replace("\n", ""),
    "old Mac": FIRE.replace("{\n", "{ // a remark\n").replace("\n", "\r"),
    "UTF-16": FIRE.replace("\n", "\r\n").encode("utf-16"),
    "comments": "/* variable x {\n */" + FIRE.replace(";\n", '; // a "remark; }\n').replace("(No,", "(No /* c */,"),
    "prose": "Drawn up in May.\n" + FIRE.replace("probability ( leak", "The tables:\nprobability ( leak"),
    "properties": FIRE.replace(
        "{\n", '{\nproperty "a; } // b" ;\nproperty position = (1, 2) ;property url = http://a.b/c;property 5" pipe;\n'
    ),
    "quotes": FIRE.replace("leak", '"leak"').replace("{ No, Yes }", '{ "No" "Yes" }').replace("plant", '"a {plant}"'),
    "table": FIRE.replace(FIRE_ROWS, "table .98 .99 1 .4 .7 .9  2e-2 1E-2 0 .6 .3 .1;"),
    "default": FIRE.replace("(No, degraded) 0.99, 0.01;", "default 0.99, 0.01;").replace("table 0.9", "default 0.9"),
    "any order": "".join(reversed(FIRE.replace("\n}\n", "\n}\n@").split("@"))),
    "rows reversed": FIRE.replace(FIRE_ROWS, "\n".join(reversed(FIRE_ROWS.splitlines()))),
    "spaces in names": FIRE.replace("degraded", "badly worn").replace("pump", "main pump"),
    "signs in names": FIRE.replace("degraded", ">=7.5/h").replace("pump", "čerpadlo-1"),
    "accents in two forms": FIRE.replace("degraded", "us\u00e9", 1).replace("degraded", "use\u0301"),
    "no network": FIRE.removeprefix("network plant {\n}\n"),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_dialect_gives_the_same(path, dialect):
    assert levels(read(path, DIALECTS[dialect], **WORST_FIRST))[0] == approx(chance_of_fire(), rel=1e-14)


def test_pyagrum_takes_a_table_in_the_same_order(path):
    path.write_text(FIRE.replace(FIRE_ROWS, "table 0.98 0.99 1.0 0.4 0.7 0.9 0.02 0.01 0.0 0.6 0.3 0.1;"))
    assert chances(pyagrum().loadBN(str(path)), "fire")[1] == approx(chance_of_fire(), rel=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.7, 0.3", "0.7, 0.2", "line 30: the chances of 'fire' where vapour is Yes, pump is degraded sum to 0.9"),
        ("0.7, 0.3", "0.7, 0.29", "line 30: .* sum to 0.99"),
        ("0.05, 0.15, 0.8", "0.3, 0.3, 0.3", "line 19: the chances of 'pump' sum to 0.9"),
        ("0.7, 0.3", "1.3, -0.3", "line 30: '1.3' is not a probability"),
        ("0.7, 0.3", "nan, 0.3", "line 30: 'nan' is not a probability"),
        ("0.7, 0.3", "70%, 30%", "line 30: '70%' is not a number"),
        ("0.7, 0.3", "0,0 1,0", "line 30: 'fire' needs 2 numbers here, not 4"),
        ("0.7, 0.3;", "0.7, 0.3", "line 30: expected a row"),
        ("  (Yes, degraded) 0.7, 0.3;\n", "", "line 25: there are no chances of 'fire' where vapour is Yes, pump is d"),
        ("(Yes, degraded)", "(Yes, failed)", "line 30: .* were given on line 29 already"),
        ("(Yes, degraded)", "(Yes, worn)", "line 30: 'pump' has no state 'worn'"),
        ("(Yes, degraded)", "(Yes)", "line 30: the row names 1 state, but 'fire' has 2 parents"),
        ("table 0.9, 0.1;", "default 0.9, 0.1; default 1, 0;", "line 16: .* by default were given on line 16"),
        ("vapour | leak", "vapour | leek", "line 21: there is no variable 'leek'. Did you mean 'leak'"),
        ("vapour | leak", "vapour | fire", "line 25: the nodes feed each other in a cycle: .*fire -> vapour"),
        ("vapour | leak", "vapour | vapour", "line 21: .* cycle: vapour -> vapour"),
        ("vapour | leak", "vapour | leak, leak", "line 21: 'vapour' lists a parent twice"),
        ("probability ( pump )", "probability ( leak )", "line 18: 'leak' has a table on line 15 already"),
        ("probability ( leak ) {\n  table 0.9, 0.1;\n}", "", "line 3: 'leak' has no `probability` block"),
        ("variable vapour", "variable leak", "line 9: 'leak': it was declared on line 3 already"),
        ("[ 3 ]", "[ 4 ]", "line 6: 'pump' is to have 4 states, but lists 3"),
        ("failed, degraded, w", "failed, failed, w", "line 6: 'pump': two states are named 'failed'"),
        ("discrete [ 3 ]", "continuous", "line 7: expected `type discrete"),
        ("variable pump", "/* variable pump", "line 6: this comment is never closed"),
        ("0.9, 0.1;\n}\nprobability ( pump", "0.9, 0.1;\nprobability ( pump", "line 17: expected a row"),
        ("working) 0.9, 0.1;\n}", "working) 0.9, 0.1;", "the file ends inside a block"),
        ("(No) 1.0, 0.0;\n  (Yes) 0.2, 0.8;", "table 1 0 0.2 0.8;", "line 22: .* seems to go situation by situation"),
        (FIRE, '<?xml version="1.0"?><BIF/>', "this is XML"),
        (FIRE, "", "there is no `variable` block"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_refused_with_its_line_and_cause(path, old, new, message):
    assert FIRE.count(old) == 1
    with pytest.raises(InputError, match=f"model.bif: .*{message}"):
        read(path, FIRE.replace(old, new))


@pytest.mark.parametrize("row", [(0.33, 0.33, 0.33), (0.167, 0.167, 0.667), (0.00123, 0.0, 0.999)])
def test_rounded_rows_are_scaled_with_a_notice(path, row, told):
    phi = read(path, FIRE.replace("0.05, 0.15, 0.8", str(row)[1:-1]), **WORST_FIRST)
    assert levels(phi)[0] == approx(chance_of_fire(pump=np.array(row) / sum(row)))
    assert "the rounded chances of pump were scaled" in told[0]


def wide(n_parents, n_children=1, child_states=2):
    parents = [f"p{k}" for k in range(n_parents)]
    text = "".join(f"variable {p} {{type discrete[2]{{a b}};}} probability({p}){{table .5 .5;}}\n" for p in parents)
    states = " ".join(f"s{k}" for k in range(child_states))
    for k in range(n_children):
        text += f"variable c{k} {{type discrete[{child_states}]{{{states}}};}}"
        text += f"probability(c{k} {' '.join(parents)}){{default 1{' 0' * (child_states - 1)};}}\n"
    return text


def test_oversize_files_and_tables_are_refused_before_they_are_made(path, monkeypatch):
    with pytest.raises(TooLargeError, match="line 81: too many situations for the table of 'c0': about 1e24"):
        read(path, wide(80))
    with pytest.raises(TooLargeError, match="line 18: too many numbers in the tables"):
        read(path, wide(16, 100, 200))
    monkeypatch.setattr(limits, "MODEL_FILE_BYTES", 100)
    with pytest.raises(TooLargeError, match="too many bytes in the file"):
        read(path, FIRE)


@settings(max_examples=60)
@given(damaged([DIALECTS[name] for name in ("bnlearn", "table", "default", "properties", "quotes")]))
def test_any_file_gives_a_function_or_an_input_error(path, data):
    with suppress(InputError):
        assert sum(levels(read(path, data))) == approx(1)


def test_the_top_is_needed_only_among_several_sinks(path, told):
    spare = "variable spare { type discrete [2] {a, b}; } probability (spare) { table 0.5, 0.5; }"
    assert list(read(path, FIRE + spare, **WORST_FIRST).states) == ["leak", "pump"]
    assert told[0].endswith("left out, as they do not bear on fire: spare.")
    smell = FIRE + "variable smell { type discrete [2] {a, b}; } probability (smell | leak) { default 0.5, 0.5; }"
    with pytest.raises(InputError, match="several nodes could be the outcome: fire, smell"):
        read(path, smell)
    assert levels(read(path, smell, top="vapour")) == approx([0.92, 0.08])
    with pytest.raises(InputError, match=r"no node 'fires'. Did you mean 'fire'"):
        read(path, smell, top="fires")
    with pytest.raises(InputError, match="'leak' has no parents"):
        read(path, smell, top="leak")


def test_orders_stay_as_in_the_file_with_a_warning_until_they_are_given(path, told):
    phi = read(path, FIRE)
    assert phi.levels == phi.states["leak"] == ("No", "Yes")
    assert levels(phi)[1] == approx(chance_of_fire())
    assert phi.subsystems()["probability"].tolist() == approx([0.92, 0.08])
    assert "the worst state of fire, leak does not seem to come first" in told.pop()
    with pytest.raises(InputError, match=r"leak has the states No, Yes. List just those"):
        read(path, FIRE, states={"leak": ["bad", "good"]})


@pytest.mark.parametrize("exact", [True, False])
def test_an_inner_node_takes_its_order_from_the_top(path, exact, monkeypatch):
    with monkeypatch.context() as patch:
        if not exact:
            patch.setattr(Elimination, "plan", lambda circuit: None)
        phi = read(path, FIRE, **WORST_FIRST)
    subsystems = phi.subsystems()
    assert subsystems["probability"].tolist() == approx([0.08, 0.92])
    assert subsystems["potential"][0] == approx(chance_of_fire() - chance_of_fire(leak=0))


@pytest.mark.parametrize(
    ("name", "states", "worst"),
    [
        ("PumpFailure", ("NotOccurred", "Occurred"), "Occurred"),
        ("Leakage", ("True", "False"), "True"),
        ("MissionSuccess", ("Yes", "No"), "No"),
        ("Survival", ("Occurred", "Not_occurred"), "Not_occurred"),
        ("Risk", ("Low", "High"), "High"),
        ("Quality", ("High", "Low"), "Low"),
    ],
)
def test_the_name_tells_which_end_is_the_worst(path, name, states, worst):
    path.write_text(
        f"variable x {{type discrete[2]{{a b}};}} variable {name} {{type discrete[2]{{{' '.join(states)}}};}}"
        f"probability(x){{table .5 .5;}} probability({name} x){{(a) .1 .9; (b) .8 .2;}}"
    )
    guesses = guess_orders(read_bif(path))
    assert guesses[name].states[0] == worst and guesses[name].basis
    assert guesses["x"].states == (("b", "a") if worst == states[0] else ("a", "b"))


def test_a_network_with_no_chances_has_every_measure(path):
    gate = "(No, failed) 0, 1; (Yes, failed) 0, 1; (Yes, degraded) 0, 1; default 1, 0;"
    phi = read(path, FIRE.replace(FIRE_ROWS, gate).replace("0.2, 0.8", "0, 1"), **WORST_FIRST)
    assert phi.to_table().tolist() == [[0, 0, 1], [0, 1, 1]]
    assert phi.minimal_cut_vectors().to_numpy().tolist() == [[1, 0], [0, 1]]
    assert "fussell_vesely" in set(phi.importance()["measure"])


def test_every_method_works_with_chances_or_says_why_not(path):
    phi = pickle.loads(pickle.dumps(read(path, FIRE, **WORST_FIRST)))
    lives = [Rates(0.01), [0.05, 0.15, 0.8]]
    assert phi.is_monotone() and "2 components" in repr(phi)
    assert phi.utility() == approx(1 - chance_of_fire())
    leaks = 1 - np.exp(-0.01 * np.array([0, 50]))
    over_time = phi.availability_over_time(lives, [0, 50])
    assert over_time["probability"][::2].tolist() == approx([chance_of_fire(leak) for leak in leaks])
    of_leak = phi.birnbaum_over_time(lives, [0, 50]).query("component == 'leak'")
    assert of_leak["value"].tolist() == approx([chance_of_fire(1) - chance_of_fire(0)] * 2)
    refused = {
        "__call__": [[0, 0]],
        "derivative": ["leak", 1, 0],
        "boundary_states": ["leak", 1, 0],
        "mttf": [lives],
        "failure_frequency": [lives],
    }
    plain = ["to_table", "to_dot", "to_open_psa", "monotonicity_violation"]
    plain += [f"{count}minimal_{kind}_vectors" for count in ("", "count_") for kind in ("cut", "path")]
    for name, arguments in (refused | dict.fromkeys(plain, ())).items():
        with pytest.raises(InputError, match="one sure outcome"):
            getattr(phi, name)(*arguments)


def test_a_network_serves_as_a_subsystem_if_its_table_is_small(path):
    safe = Subsystem("safe", ["Yes", "No"], table=read(path, FIRE, **WORST_FIRST))
    phi = StructureFunction.from_subsystems({"guard": 2}, [safe, Subsystem("phi", 2, formula="max(safe, guard)")])
    p = {"guard": [0.3, 0.7], "leak": [0.5, 0.5], "pump": [0.2, 0.3, 0.5]}
    assert levels(phi, p)[0] == approx(0.3 * chance_of_fire(0.5, p["pump"]))
    chain = wide(17, 0) + "".join(
        f"variable c{k} {{type discrete[2]{{a b}};}} probability(c{k} p{k} {f'c{k - 1}' * (k > 0)}){{default .4 .6;}}"
        for k in range(17)
    )
    path.write_text(chain)
    with pytest.raises(TooLargeError, match=r"subsystem 's': too many situations .*131,072.* the whole .structure"):
        StructureFunction.from_subsystems({}, [Subsystem("s", 2, table=path), Subsystem("phi", 2, formula="s")])


def test_any_names_are_made_safe_and_read_back(path):
    odd = ["table", "a b", "a_b", "a-b", "čas", "温度", "湿度", '*/ "x"; }\n// y', "1e5", "01", "1"]
    states = {"table": odd, "a b": 2, "a_b": 2, "phi": 2, "温度": 2, "/* 1": 2}
    table = np.random.default_rng(0).integers(0, 3, [len(odd), 2, 2, 2, 2, 2])
    phi = StructureFunction.from_table(table, states, ["not ok", "not_ok", "default"])
    p = [np.full(len(odd), 1 / len(odd)), *[[1 / 3, 2 / 3]] * 4, [1e-30, 1]]
    expected = [np.einsum("abcdef,a,b,c,d,e,f", table == level, *p) for level in range(3)]
    again = read(path, phi.to_bif(p))
    assert again.states == phi.states and again.levels == phi.levels
    assert (again.to_table() == table).all()
    assert levels(again) == approx(expected, rel=1e-14)
    assert chances(pyagrum().loadBN(str(path)), "phi_") == approx(expected, rel=1e-6)


@pytest.mark.parametrize("shares", [{"beta": 0.2}, {"mgl": [0.2, 0.3, 0.4]}])
def test_common_causes_are_written_as_nodes(path, shares):
    phi = StructureFunction.from_formula("at_least(2, a, b, c, d)", dict.fromkeys("abcd", 3))
    phi = phi.with_common_causes([CommonCause("flood", list("abcd"), state=1, **shares)])
    p = [[0.05, 0.15, 0.8]] * 4
    again = read(path, phi.to_bif(p))
    assert chances(pyagrum().loadBN(str(path)), "phi") == approx(levels(phi, p), rel=1e-5)
    assert levels(again) == approx(levels(phi, p), rel=1e-12)
    assert scores(again) == approx(scores(phi, p), rel=1e-9)


def test_equal_probabilities_are_marked_and_do_not_come_back_as_real(path):
    text = StructureFunction.from_formula("min(a, b)", {"a": 2, "b": 2}).to_bif()
    assert "// No probabilities were given" in text
    with pytest.raises(InputError, match="needs the components' probabilities"):
        read(path, text).availability()
    assert levels(read(path, text.replace("0.5, 0.5", "0.1, 0.9"))) == approx([0.19, 0.81])


def test_a_large_table_is_not_written():
    states = {f"x{k}": 2 for k in range(60)}
    with pytest.raises(TooLargeError, match="too many situations for the table of 'phi' in BIF"):
        StructureFunction.from_formula(f"min({', '.join(states)})", states).to_bif()
