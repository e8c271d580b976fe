import numpy as np
import pandas as pd
import pytest

from fdtpipe import InputError, StructureFunction, run
from tests.support.pla_files import CIRCUIT

a, b, c = np.indices((2, 2, 2)) == 1


def read(tmp_path, text, output=0):
    (tmp_path / "c.pla").write_text(text)
    return StructureFunction.from_pla(tmp_path / "c.pla", output)


def test_outputs_by_number_and_name(tmp_path):
    assert (read(tmp_path, CIRCUIT).to_table() == (a & ~c | b & c)).all()
    assert (read(tmp_path, CIRCUIT, "g").to_table() == (b & c | ~a & ~b)).all()
    (tmp_path / "c.toml").write_text('[structure]\npath = "c.pla"\noutput = 1')
    phi = run(tmp_path / "c.toml", tmp_path / "out").structure
    assert list(phi.states) == ["a", "b", "c"]
    assert (phi.to_table() == (b & c | ~a & ~b)).all()


def test_types(tmp_path):
    assert read(tmp_path, ".i 1\n.o 1\n.type f\n1 1\n0 -\n").to_table().tolist() == [0, 1]
    assert read(tmp_path, ".i 1\n.o 1\n.type fr\n1 1\n0 0\n").to_table().tolist() == [0, 1]


@pytest.mark.parametrize(
    ("body", "if_zero", "if_one"),
    [
        ("1- 1\n11 -", "0010", "0011"),
        (".type fr\n11 1\n00 0", "0001", "0111"),
        (".type r\n11 0", "1110", "1110"),
        (".type dr\n11 0\n00 -", "0110", "1110"),
        (".phase 0\n1\n1\n1 # over three lines", "0001", "0001"),
    ],
)
def test_espressos_forms(tmp_path, body, if_zero, if_one):
    (tmp_path / "c.pla").write_text(f".i 2\n.o 1\n.ilb RST# CS# # two names\n{body}\n.e\n")
    for dont_care, values in enumerate([if_zero, if_one]):
        phi = StructureFunction.from_pla(tmp_path / "c.pla", dont_care=dont_care)
        assert "".join(map(str, phi.to_table().ravel())) == values and list(phi.states) == ["RST#", "CS#"]


def test_a_wrong_count_of_cubes_is_told(tmp_path):
    with pytest.warns(UserWarning, match="says 4, but there are 3 cubes"):
        assert (read(tmp_path, CIRCUIT.replace(".p 3", ".p 4")).to_table() == (a & ~c | b & c)).all()


def test_a_good_order_is_found(tmp_path):
    cubes = "".join(2 * ("-" * k + "1" + "-" * (23 - k)) + " 1\n" for k in range(24))
    phi = read(tmp_path, f".i 48\n.o 1\n{cubes}")
    assert "50 nodes" in repr(phi) and phi.availability([[0.5, 0.5]] * 48)["below"][1] == pytest.approx(0.75**24)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (".i 2\n.o 1\n1- 1\n11 -\n", "incomplete.*dont_care"),
        (CIRCUIT.replace("a b c", "a b"), ".i says 3, but there are 2 names"),
        (CIRCUIT.replace("1-0", "1x0"), "line 7: '1x01~' is not 3 inputs"),
        (CIRCUIT.replace("1-0", "1-"), "line 7"),
        (CIRCUIT.replace("02 01", "02 -1").replace("2 01", "2 -1"), r"incomplete.*\[repository\]"),
        (CIRCUIT + "111 11\n", "line 11.*after the end mark"),
        (".mv 3 1 2 2\n", "line 1: '.mv 3 1 2 2' is not supported"),
        (".i 1\n.o 1\n.type fr\n1 1\n", "incomplete"),
        (".i 1\n.o 1\n.type fr\n1 1\n- 0\n", "both 1 and 0"),
        (".i 99999999\n.o 1\n", "limit is 20,000"),
        ("", "must state its inputs"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=f"c.pla: .*{message}"):
        read(tmp_path, text)


def test_the_lgsynth_circuits(reference_data):
    circuits = pd.read_csv(reference_data / "pla" / "expected.csv")
    assert len(circuits) == 12
    for circuit in circuits.itertuples():
        phi = StructureFunction.from_pla(reference_data / "pla" / circuit.file, circuit.output)
        found = len(phi.states), phi.to_table().sum(), phi.count_minimal_cut_vectors(), phi.is_monotone()
        assert found == (circuit.inputs, circuit.ones, circuit.minimal_cut_vectors, circuit.monotone)
