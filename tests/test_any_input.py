"""Whatever a reader is given, it gives a result or an InputError."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fdtpipe import InputError, StructureFunction
from fdtpipe.notices import collecting
from fdtpipe.pipeline.probabilities import declared_distribution
from fdtpipe.pipeline.project import Project
from fdtpipe.pipeline.starter import write_starter
from fdtpipe.repository.reading import read_repository
from fdtpipe.sheets.table import Reading
from fdtpipe.structure.table import read_table
from fdtpipe.system import System
from tests.support.damage import damaged
from tests.support.dexi_files import LINKING, A, B, attribute, low, table
from tests.support.open_psa_files import MODELS
from tests.support.paths import CONFIGS, ROOT
from tests.support.pla_files import CIRCUIT
from tests.support.sheet_files import SYSTEM, VARIANTS

pytestmark = pytest.mark.filterwarnings("error")
RULES = 'x1,péče,phi\nany,>= NA,good\nyes,"None 70%, 2 30%",zlé or good\noff,None/2,zlé\non,skvělá,good\nTotal,,4\n'
EXAMPLES = settings(max_examples=200)
SLOW_EXAMPLES = settings(max_examples=100)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "input"


def assert_is_a_function(phi):
    assert phi([0] * len(phi.states)) in range(len(phi.levels))


@EXAMPLES
@given(damaged([*VARIANTS.values(), RULES]))
def test_repositories(path, data):
    path.write_bytes(data)
    with suppress(InputError), collecting():
        rows = read_repository([(path, Reading())], SYSTEM, "normalize").rows
        assert (abs(rows.group(0).sum(axis=1) - 1) < 1e-9).all()
        assert (rows.weights >= 0).all()


@EXAMPLES
@given(damaged([(ROOT / "data" / "diagnosis.csv").read_text()]))
def test_structure_tables(path, data):
    path.write_bytes(data)
    with suppress(InputError), collecting():
        assert set(read_table(path, System.of([3, 2], 3), Reading()).flat) <= {0, 1, 2}


@SLOW_EXAMPLES
@given(damaged([*VARIANTS.values(), RULES]))
def test_init(path, data):
    path.write_bytes(data)
    (config := path.with_suffix(".toml")).unlink(missing_ok=True)
    with suppress(InputError), collecting():
        write_starter(path, config, None, Reading())
    with collecting():
        assert not config.exists() or Project.load(config).repository().rows.weights.any()


TOKENS = [*"ab()+-*,<>012`", "==", "!=", "not", "and", "or", "if", "else", "min(", "max(", "at_least(", "999999999"]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(TOKENS), max_size=10).map(" ".join) | st.text(max_size=10))
def test_formulas(text):
    with suppress(InputError):
        assert_is_a_function(StructureFunction.from_formula(text, {"a": 2, "b": 3}))


@EXAMPLES
@given(damaged([CIRCUIT, ".i 1\n.o 1\n.type fr\n1 1\n0 0\n"]))
def test_pla_files(path, data):
    path.write_bytes(data)
    with suppress(InputError), collecting():
        assert_is_a_function(StructureFunction.from_pla(path))


TAGS = ["and", "not", "xor", "atleast", "event", "gate", "constant", "float", "exponential", "parameter", "label"]
TAGS += ["cardinality", "imply", "periodic-test", "histogram", "bin", "div", "switch", "lognormal-deviate", "include"]
TAGS += ["system-mission-time", "define-gate", "define-basic-event", "define-house-event", "define-parameter"]
ATTRIBUTES = st.sampled_from(["", 'name="a"', 'name="b"', 'value="0.5"', 'value="true"', 'value="-1e999"', 'min="1"'])
ELEMENTS = st.recursive(
    st.just(""),
    lambda inside: st.builds(
        "<{0} {1}>{2}</{0}>".format, st.sampled_from(TAGS), ATTRIBUTES, st.lists(inside, max_size=3).map("".join)
    ),
    max_leaves=6,
)
TREE = '<opsa-mef><define-gate name="t"><or><event name="a"/>{}</or></define-gate>'
TREE += '<define-basic-event name="a">{}</define-basic-event>{}</opsa-mef>'


@settings(max_examples=500)
@given(
    damaged(
        [(ROOT / "data" / "cooling.xml").read_text(), *(f"<opsa-mef>{each}</opsa-mef>" for each in MODELS.values())]
    )
    | st.builds(TREE.format, ELEMENTS, ELEMENTS, ELEMENTS).map(str.encode)
)
def test_open_psa_files(path, data):
    path.write_bytes(data)
    with suppress(InputError), collecting():
        assert_is_a_function(StructureFunction.from_open_psa(path))


MODEL = attribute("top", inside=low("0001") + attribute("s", inside=table(0, 1, 1, 1) + A + B) + A)


@EXAMPLES
@given(damaged([f"<DEXi>{LINKING}{MODEL}</DEXi>"]))
def test_dexi_files(path, data):
    path.write_bytes(data)
    with suppress(InputError), collecting():
        assert_is_a_function(StructureFunction.from_dexi(path))


@SLOW_EXAMPLES
@given(damaged([(ROOT / "data" / "theatre.csv").read_text()]))
def test_rows_about_subsystems(path, data):
    path.write_bytes(data)
    with suppress(InputError), collecting():
        repository = Project.load(CONFIGS / "theatre.toml", [path]).repository()
        assert len(repository.origin) == len(repository.rows)


@EXAMPLES
@given(damaged([(CONFIGS / f"{name}.toml").read_text() for name in ("oncology", "pumping_station", "survivors")]))
def test_configs(path, data):
    path.write_bytes(data)
    with suppress(InputError), collecting():
        project = Project.load(path)
        assert_is_a_function(StructureFunction(project.declared.graph()))
        declared_distribution(project)
