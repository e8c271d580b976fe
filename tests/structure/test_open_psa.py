from math import exp

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fdtpipe import InputError, StructureFunction, run
from tests.support import brute_force as brute
from tests.support.commands import fdtpipe
from tests.support.open_psa_files import EVENTS, A, B, C, event, gate, write

a, b, c = np.indices((2, 2, 2)) == 0  # Whether the event occurs.
pytestmark = pytest.mark.filterwarnings("ignore:These basic events are not under")


HOUSES = '<define-house-event name="on"><constant value="true"/></define-house-event><define-house-event name="off"/>'


@pytest.mark.parametrize(
    ("formula", "occurs"),
    [
        (f"<and>{A}{B}{C}</and>", a & b & c),
        (f"<or>{A}<and>{B}<not>{C}</not></and></or>", a | b & ~c),
        (f"<xor>{A}{B}</xor>", a ^ b),
        (f"<xor>{A}{B}{C}</xor>", a ^ b ^ c),
        (f"<imply>{A}{B}</imply>", ~a | b),
        (f"<iff>{A}{B}</iff>", a == b),
        (f'<cardinality min="1" max="2">{A}{B}{C}</cardinality>', (a | b | c) & ~(a & b & c)),
        (f'<cardinality min="0" max="1">{A}{B}{C}</cardinality>', 1 * a + b + c <= 1),
        (f'<cardinality min="2" max="3">{A}{B}{C}</cardinality>', 1 * a + b + c >= 2),
        (f"<nand>{A}{B}</nand>", ~(a & b)),
        (f"<nor>{A}{B}</nor>", ~(a | b)),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 1 * a + b + c >= 2),
        (f'<atleast min="1">{A}{B}{C}</atleast>', a | b | c),
        (f'<or><and>{A}<house-event name="on"/></and><and>{B}<event name="off"/></and></or>', a),
        ('<label>Top</label><event name="b" type="basic-event"/>', b),
    ],
)
def test_connectives(tmp_path, formula, occurs):
    phi = StructureFunction.from_open_psa(write(tmp_path / "t.xml", gate("top", formula), EVENTS, HOUSES))
    assert (phi.to_table() == ~occurs).all()
    assert phi.is_monotone() == brute.is_monotone(1 - occurs)


def test_several_files_labels_parameters_and_time(tmp_path):
    write(tmp_path / "gates.xml", gate("top", f"<or>{A}{B}</or>"))
    write(
        tmp_path / "data.xml",
        event("a", '<label>Pump\n A</label><exponential><parameter name="rate"/><system-mission-time/></exponential>'),
        event("b", '<exponential><float value="0.01"/><int value="5"/></exponential>'),
        '<define-parameter name="rate" unit="hours-1"><float value="1e-4"/></define-parameter>',
    )
    config = tmp_path / "tree.toml"
    config.write_text('[structure]\npath = ["gates.xml", "data.xml"]\n')
    result = run(config, tmp_path / "out")
    assert result.summary["availability"][1] == approx(exp(-0.876 - 0.05))
    assert result.ranking["label"].tolist() == ["Pump A", "b"]
    assert any("time 8760" in warning for warning in result.summary["warnings"])
    config.write_text(
        config.read_text() + '[analysis]\nmission_time = 100\n[[components]]\nname = "b"\nprobabilities = [0.5, 0.5]'
    )
    assert run(config, tmp_path / "out").summary["availability"][1] == approx(exp(-0.01) * 0.5)


def test_a_deep_chain_of_gates(tmp_path):
    gates = [gate(f"g{k}", f'<or><gate name="g{k + 1}"/><event name="e{k}"/></or>') for k in range(5000)]
    events = [event(f"e{k}", '<float value="0.0001"/>') for k in range(5001)]
    phi = StructureFunction.from_open_psa(
        write(tmp_path / "t.xml", *gates, gate("g5000", '<event name="e5000"/>'), *events)
    )
    assert phi.availability()["probability"][1] == approx(0.9999**5001)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([gate("top", A), EVENTS, '<define-CCF-group name="pumps"/>'], "group 'pumps' needs two or more members"),
        ([gate("top", A), EVENTS, '<define-event-tree name="e"/>'], "<define-event-tree> 'e' is not supported"),
        ([gate("top", A), EVENTS, '<define-alignment name="e"/>'], "<define-alignment> 'e' is not supported"),
        ([gate("top", A), EVENTS, '<define-substitution name="s"/>'], "define-substitution"),
        ([gate("top", f"<imply>{A}</imply>"), EVENTS], "gate 'top': <imply> cannot have 1 inputs"),
        ([gate("top", A), event("a", "<Weibull/>")], "basic-event 'a': <Weibull> cannot have 0 arguments"),
        ([gate("top", A), event("a", '<float value="1.5"/>')], "1.5 is not between 0 and 1"),
        ([gate("top", A), event("a", '<float value="0,5"/>')], "'0,5' is not a number"),
        ([gate("top", A), event("a", '<parameter name="q"/>')], "parameter 'q' is not defined"),
        (
            [
                gate("top", A),
                event("a", '<exponential><float value="1"/><system-mission-time unit="weeks"/></exponential>'),
            ],
            "unit 'weeks' is unknown",
        ),
        ([gate("top", '<gate name="g"/>'), gate("g", '<gate name="top"/>')], "cycle: top -> g -> top"),
        ([gate("top", '<event name="aa"/>'), EVENTS], "gate 'top': the event 'aa' is not defined. Did you mean 'a'"),
        ([gate("top", '<gate name="a"/>'), EVENTS], "used as a gate, but defined as a basic-event"),
        ([gate("top", A), EVENTS, event("a")], "'a' is defined twice"),
        ([gate("top", A), gate("other", B), EVENTS], "several top gates: top, other"),
        ([gate("top", f'<atleast min="3">{A}{B}</atleast>'), EVENTS], "min from 1 to its 2 inputs"),
        ([gate("top", f"<not>{A}{B}</not>"), EVENTS], "cannot have 2 inputs"),
        (["<unclosed>"], "not well-formed XML"),
    ],
)
def test_refusals(tmp_path, parts, message):
    with pytest.raises(InputError, match=f"t.xml.*{message}"):
        StructureFunction.from_open_psa(write(tmp_path / "t.xml", *parts))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("doctype", ['[<!ENTITY q "0">]', '[<!ENTITY q SYSTEM "value.txt">]', 'SYSTEM "mef.dtd"'])
def test_entities_are_refused(tmp_path, doctype, encoding):
    path = write(tmp_path / "t.xml", gate("top", A), event("a", '<float value="0.&q;1"/>'))
    path.write_text(f"<!DOCTYPE opsa-mef {doctype}>{path.read_text()}", encoding)
    with pytest.raises(InputError, match="entities are refused"):
        StructureFunction.from_open_psa(path)


@pytest.mark.parametrize("encoding", ["shift_jis", "utf-16"])
def test_the_declared_encoding_is_used(tmp_path, encoding):
    path = write(tmp_path / "t.xml", gate("top", '<event name="ポンプ"/>'), event("ポンプ"))
    path.write_text(f'<?xml version="1.0" encoding="{encoding}"?>{path.read_text("utf-8")}', encoding)
    assert list(StructureFunction.from_open_psa(path).states) == ["ポンプ"]


def test_top_chooses_among_trees(tmp_path):
    path = write(tmp_path / "t.xml", gate("one", A), gate("two", f"<and>{B}{C}</and>"), EVENTS)
    assert list(StructureFunction.from_open_psa(path, top="two").states) == ["b", "c"]


@pytest.mark.parametrize("seed", range(10))
def test_an_export_reads_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    table = rng.integers(0, 2, (2,) * 4) * (seed > 0)
    for axis in range(4 * (seed % 2)):
        table = np.maximum.accumulate(table, axis=axis)
    p = brute.random_probabilities(rng, table.shape)
    phi = StructureFunction.from_table(table, dict.fromkeys(["g1", "<b> & c", "e__b____c", "4"], 2))
    (tmp_path / "t.xml").write_text(phi.to_open_psa(p), "utf-8")
    back = StructureFunction.from_open_psa(tmp_path / "t.xml")
    assert (back.to_table() == table).all()
    assert back.availability()["probability"][1] == approx(brute.chance(table, p, lambda x: table[x] == 1))


def test_a_learned_binary_function_is_exported(here):
    (here / "rows.csv").write_text("a,b,phi\n0,0,0\n0,1,0\n1,0,0\n1,1,1\n")
    fdtpipe("init", "rows.csv")
    fdtpipe("run", "rows.toml", "--out", "out")
    assert StructureFunction.from_open_psa("out/structure.xml").to_table().tolist() == [[0, 0], [0, 1]]
    with pytest.raises(InputError, match="two levels"):
        StructureFunction.from_table([0, 2]).to_open_psa()


def test_the_aralia_fault_trees_match_scram(reference_data):
    folder = reference_data / "fault-trees"
    trees, importance = pd.read_csv(folder / "expected.csv"), pd.read_csv(folder / "expected_importance.csv")
    assert len(trees) == 15
    for tree in trees.itertuples():
        phi = StructureFunction.from_open_psa(folder / tree.file)
        assert float(f"{phi.availability()['below'][1]:.6g}") == tree.top_event_probability
        assert phi.is_monotone() == tree.coherent
        if tree.coherent:
            assert phi.count_minimal_cut_vectors() == tree.minimal_cut_sets
            expected = importance[importance["file"] == tree.file].drop(columns="file").set_index("component")
            found = phi.importance(None, ["availability"], list(expected)).pivot(
                index="component", columns="measure", values="value"
            )
            assert found.loc[expected.index, expected.columns].to_numpy() == approx(
                expected.to_numpy(), rel=5.1e-6, abs=0
            )
