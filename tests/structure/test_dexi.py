"""DEXi models: small ones written here, and real ones against their exact shares."""

import re

import pandas as pd
import pytest
from pytest import approx

from fdtpipe import InputError, StructureFunction, run
from tests.support.commands import fdtpipe, refusal
from tests.support.dexi_files import LINKING, A, B, attribute, low, table
from tests.support.inputs import edit

NUMBER = "<ATTRIBUTE><NAME>years</NAME><SCALE><CONTINUOUS/></SCALE></ATTRIBUTE>"


@pytest.fixture
def read(tmp_path):
    def read(content, top=None):
        (tmp_path / "model.dxi").write_text(f"<DEXi>{content}</DEXi>", "utf-8")
        return StructureFunction.from_dexi(tmp_path / "model.dxi", top)

    return read


def test_the_last_input_changes_fastest(read):
    phi = read(attribute("top", "l m h", low("001122") + A + attribute("c", "x y z")))
    assert phi.to_table().tolist() == [[0, 0, 1], [1, 2, 2]]
    assert phi.states == {"a": ("bad", "good"), "c": ("x", "y", "z")} and phi.levels == ("l", "m", "h")


def test_a_scale_of_more_than_ten_values(read):
    phi = read(attribute("top", " ".join("abcdefghijklm"), low("0&lt;") + A))
    assert phi.to_table().tolist() == [0, 12]


def test_descending_scales_are_turned(read):
    phi = read(attribute("top", "h m l", low("1022") + attribute("a", "good bad", order="DESC") + B, "DESC"))
    assert phi.levels == ("l", "m", "h") and phi.states["a"] == ("bad", "good")
    assert phi.to_table().tolist() == [[0, 0], [1, 2]]


def test_listed_rules_with_one_value(read):
    assert read(attribute("top", "l m h", table("0", "1:1", "{1}", "&lt;0;0;1&gt;") + A + B)).to_table().tolist() == [
        [0, 1],
        [1, 2],
    ]


def test_equal_names_are_one_attribute_only_with_linking(read):
    model = attribute("top", inside=low("0001") + attribute("s", inside=low("0111") + A + B) + A)
    assert read(LINKING + model).to_table().tolist() == [[0, 0], [1, 1]]
    with pytest.warns(UserWarning, match=r"were numbered: a \(2\)"):
        assert list(read(model).states) == ["a", "b", "a (2)"]
    with pytest.warns(UserWarning, match="were numbered"):
        assert len(read(LINKING + model.replace(A, attribute("a", "no yes"), 1)).states) == 3
    assert read(LINKING + attribute("top", "l m h", low("0112") + A + A)).to_table().tolist() == [0, 2]


def test_a_leaf_links_to_the_aggregate_of_another_root(read):
    model = attribute("top", inside=low("0001") + attribute("s") + A) + attribute("s", inside=low("0111") + A + B)
    assert read(LINKING + model).to_table().tolist() == [[0, 0], [1, 1]]
    assert read(LINKING + model, "s").to_table().tolist() == [[0, 1], [1, 1]]
    with pytest.warns(UserWarning, match='read top, the first root. For s, set top = "..."'):
        assert list(read(model).states) == ["s", "a"]


def test_a_discretized_attribute_is_a_component(read):
    age = attribute("age", inside="<DISCRETIZE/>" + NUMBER, order="NONE")
    with pytest.warns(UserWarning) as told:
        assert list(read(attribute("top", inside=low("0001") + age + B)).states) == ["age", "b"]
    assert "continuous attributes under them: age" in str(told[0].message) and "no order" in str(told[1].message)


@pytest.mark.parametrize(
    ("inside", "message"),
    [
        (low("0001", "<HIGH>0101</HIGH>") + A + B, "'top': where a is bad, b is good, its rule .* an interval"),
        *((table("0", "0", rule, "1") + A + B, "where a is good, b is bad") for rule in ["0:1", "{0;1}", "*", "", "x"]),
        (table("0", "0", "&lt;0.5;0.5&gt;", "1") + A + B, "a distribution"),
        (table("0", "0", "1") + A + B, "where a is good, b is good, its rule is missing"),
        (table("0", "0", "0", "1", "1") + A + B, "Args='2;0', which is not one value of each"),
        (table("0") + table("1") + A + B, "two rules have Args='0;0'"),
        (low("001") + A + B, "need 4 rules, but <LOW> has 3"),
        (low("0002") + A + B, "not on its scale"),
        (low("000*") + A + B, "not on its scale"),
        (A + B, "has inputs, but no function"),
        (low("01") + NUMBER, "'years': its scale is continuous"),
        (low("01") + attribute("a", ""), "'a': it needs a scale of two or more values"),
        (low("01") + attribute("a", "x x"), "two states are named 'x'"),
        (low("01") + attribute("a", order="UP"), "ASC, DESC or NONE, not 'UP'"),
        (low("01") + attribute("s", inside=low("01") + attribute("top")), "cycle"),
        ("", "'top' has no table of rules"),
    ],
)
def test_what_has_no_one_meaning_is_refused_by_name(read, inside, message):
    with pytest.raises(InputError, match=f"model.dxi: .*{message}"):
        read(LINKING + attribute("top", inside=inside))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE d [<!ENTITY e "x">]><DEXi>&e;</DEXi>', "entities are refused"),
        ("<DEXi><ATTRIBUTE>", "not well-formed XML"),
        ("<opsa-mef/>", "where DEXi has <DEXi>"),
        ("<DEXi/>", "no attributes"),
    ],
)
def test_bad_xml(tmp_path, text, message):
    (tmp_path / "model.dxi").write_text(text)
    with pytest.raises(InputError, match=message):
        StructureFunction.from_dexi(tmp_path / "model.dxi")


def test_deep_nesting_meets_no_recursion_limit(read):
    opening = (attribute(f"s{k}", inside=low("10")).removesuffix("</ATTRIBUTE>") for k in range(1201))
    assert read("".join(opening) + A + "</ATTRIBUTE>" * 1201).to_table().tolist() == [1, 0]


def test_init_writes_a_config_that_runs(here):
    model = attribute("top", inside=low("0001") + attribute('s "1"', inside=low("0111") + A + B) + attribute("=c"))
    (here / "model.dxi").write_text(f"<DEXi>{model}</DEXi>")
    fdtpipe("init", "model.dxi")
    assert run("model.toml").availability is None
    config = here / "model.toml"
    config.write_text(config.read_text().replace("# probabilities", "probabilities"))
    result = run(config)
    assert result.summary["availability"] == approx([0.625, 0.375])
    assert result.subsystems.to_numpy().tolist() == [['s "1"', 0, 0.25, 0.125], ['s "1"', 1, 0.75, 0.125]]
    edit(config, '["bad", "good"]', '["good", "bad"]')
    assert "a may be listed once, with two states, in the order bad, good" in refusal("run", config)
    assert "no attribute 'tpo'. Did you mean 'top'?" in refusal("init", "model.dxi", "--outcome", "tpo", "--out", "b")


def test_real_models_have_their_exact_shares(reference_data):
    expected = pd.read_csv(reference_data / "dexi" / "expected.csv")
    assert expected["file"].nunique() == 6
    for (file, top, components, tables), rows in expected.groupby(["file", "top", "components", "tables"]):
        phi = StructureFunction.from_dexi(reference_data / "dexi" / file)
        shares = phi.availability([[1 / len(states)] * len(states) for states in phi.states.values()])
        assert shares["probability"].tolist() == approx(rows["probability"].tolist(), rel=1e-8)
        assert (len(phi.states), phi.subsystems()["subsystem"].nunique() + 1) == (components, tables)
        assert phi.is_monotone() != bool(re.match("IPSIM", file))
        assert StructureFunction.from_dexi(reference_data / "dexi" / file, top).levels == phi.levels
