"""What a release pickled gives that release's answers, and what is pickled today holds no inner name."""

import copy
import io
import json
import lzma
import os
import pickle
import re
import shutil
from math import exp

import joblib
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.base import clone

from fdtpipe import (
    CoherentClassifier,
    CommonCause,
    Fuzzifier,
    FuzzyDecisionTreeClassifier,
    HierarchyModel,
    InputError,
    Rates,
    StructureFunction,
    Subsystem,
    Weibull,
    run,
)
from fdtpipe.legacy.importing import Record, stand_in
from fdtpipe.legacy.names import OLD_NAMES
from tests.pickles import questions
from tests.support.commands import python
from tests.support.open_psa_files import write_two_trees
from tests.support.paths import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FOLDER = ROOT / "tests" / "pickles"
SAMPLES = {
    f"{path.parent.name}/{name}": sample
    for path in sorted(FOLDER.glob("*/answers.json"))
    for name, sample in json.loads(path.read_text("utf-8")).items()
}

every_sample = pytest.mark.parametrize("name", SAMPLES)


def pickled(name):
    content = lzma.decompress((FOLDER / f"{name}.pickle.xz").read_bytes())
    if b"StringDtype" in content and pd.__version__.startswith("2.2"):
        pytest.skip("it holds a table of pandas 3, which pandas 2.2 cannot load")
    return content


def assert_same(found, expected, place):
    if isinstance(expected, dict):
        assert list(found) == list(expected), place
        for key in expected:
            assert_same(found[key], expected[key], f"{place}, {key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for k, each in enumerate(expected):
            assert_same(found[k], each, f"{place}, {k}")
    elif isinstance(expected, float):
        assert found == approx(expected, rel=1e-9, abs=1e-12), place
    else:
        assert found == expected, place


def released_answers(name):
    """But for wrong ones: in c11f0ea, a multi-state member of a common cause lost its probabilities."""
    sample = SAMPLES[name]
    if name != "c11f0ea/function_common_causes_multistate":
        return sample["answers"]
    phi = StructureFunction.from_formula("min(a, max(b, 2 * c))", {"a": ["failed", "worn", "good"], "b": 3, "c": 2})
    phi = phi.with_common_causes([CommonCause("heat", ["a", "b"], beta=0.1, state=1)])
    asked = questions.of_function(phi, **sample["arguments"])
    corrected = ["availability", "birnbaum", "ranking", "over time"]
    return sample["answers"] | {question: questions.plain(asked[question]()) for question in corrected}


def assert_answers(loaded, name):
    sample = SAMPLES[name]
    asked = getattr(questions, sample["asker"])(loaded, **sample["arguments"])
    for question, expected in released_answers(name).items():
        found = questions.plain(asked[question]())
        if question == "parameters":  # A later release may have more of them.
            found = {key: found[key] for key in expected}
        assert_same(found, expected, question)


class WithoutInnerClasses(pickle.Unpickler):
    """Loads as if every old inner class had gone, and also the public classes that are named in `gone`."""

    def __init__(self, content, gone=()):
        super().__init__(io.BytesIO(content))
        self.gone = gone

    def find_class(self, module, name):
        if name in self.gone:
            return type(name, (Record,), {})
        if module.startswith("fdtpipe."):
            return stand_in(module, name)
        return super().find_class(module, name)


def names_in(content):
    """The (module, name) pairs that loading the pickle looks up."""
    names = set()

    class Listening(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module, name))
            return super().find_class(module, name)

    Listening(io.BytesIO(content)).load()
    return names


def inner_names_in(value):
    return {(module, name) for module, name in names_in(pickle.dumps(value)) if module.startswith("fdtpipe.")}


@every_sample
def test_a_pickle_gives_its_releases_answers(name):
    assert_answers(pickle.loads(pickled(name)), name)


@every_sample
def test_a_joblib_file_gives_them_too_and_so_does_a_new_pickle_of_it(name):
    pickled(name)
    loaded = joblib.load(FOLDER / f"{name}.joblib")
    again = pickle.loads(pickle.dumps(copy.deepcopy(loaded)))
    assert_answers(again, name)


@every_sample
def test_an_old_pickle_needs_no_inner_class(name):
    assert_answers(WithoutInnerClasses(pickled(name)).load(), name)


@every_sample
def test_a_new_pickle_holds_only_public_names(name):
    assert inner_names_in(pickle.loads(pickled(name))) == set()


def test_the_table_has_just_the_names_in_the_samples():
    found = set().union(*(names_in(pickled(name)) for name in SAMPLES))
    listed = {(module, name) for module, names in OLD_NAMES.items() for name in names}
    assert {(module, name) for module, name in found if module.startswith("fdtpipe.")} == listed


def test_no_sample_holds_a_path():
    for name in SAMPLES:
        content = lzma.decompress((FOLDER / f"{name}.pickle.xz").read_bytes())
        assert not re.search(rb"/(tmp|home|root|work|Users)\b", content), name


def test_old_pickles_load_once_a_package_has_moved_and_a_class_is_renamed(tmp_path):
    package = tmp_path / "fdtpipe"
    shutil.copytree(ROOT / "fdtpipe", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "models").rename(package / "learners")
    for path in package.rglob("*.py"):
        if path.parent.name != "legacy":
            source = re.sub(r'(fdtpipe\.|")models\b', r"\1learners", path.read_text("utf-8"))
            path.write_text(re.sub(r"\bComponent\b", "Piece", source), "utf-8")
    names = ["5616512/tree_table", "c11f0ea/tree_every_column"]
    old = [pickled(name) for name in names]
    new = [pickle.dumps(pickle.loads(content)) for content in old]
    (tmp_path / "models").write_bytes(pickle.dumps(old + new))
    code = """
import json, pickle
models = [pickle.loads(content) for content in pickle.load(open("models", "rb"))]
assert models[0].fit.__module__ == "fdtpipe.learners.base"
print(json.dumps([model.export_text() for model in models]))
"""
    shown = python(code, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert json.loads(shown) == [SAMPLES[name]["answers"]["text"] for name in names + names]


def test_a_name_that_was_never_there_is_still_an_error():
    with pytest.raises(ImportError):
        from fdtpipe.system import Sistem  # noqa: F401
    with pytest.raises(ImportError):
        import fdtpipe.analysis.fact  # noqa: F401


def test_importing_the_package_loads_no_library():
    modules = set(python("import sys, fdtpipe; print(*sys.modules)").split())
    assert not modules & {"numpy", "pandas", "numba", "sklearn", "fdtpipe.legacy.converters"}


@pytest.mark.parametrize("value", [Rates(0.1), Fuzzifier(), FuzzyDecisionTreeClassifier()])
def test_a_state_from_a_newer_version_is_refused(value, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(type(value), "_state_version", 99)
        content = pickle.dumps(value)
    with pytest.raises(InputError, match=f"this {type(value).__name__} was pickled by a newer fdtpipe.*version 99"):
        pickle.loads(content)


class OwnTree(FuzzyDecisionTreeClassifier):
    def __init__(self, note="none"):
        super().__init__(2)
        self.note = note


class OwnLife(Weibull):
    def __init__(self, scale):
        super().__init__(1, scale)
        self.maker = "own"


def test_a_subclass_keeps_its_class_and_its_own_attributes():
    vectors = questions.every_vector([2, 2])
    tree = OwnTree("kept").fit(vectors, vectors.min(axis=1))
    tree.added = [1, 2]
    for again in (pickle.loads(pickle.dumps(tree)), copy.deepcopy(tree), copy.copy(tree)):
        assert (type(again), again.note, again.added) == (OwnTree, "kept", [1, 2])
        assert again.predict(vectors).tolist() == [0, 0, 0, 1]
    assert clone(tree).get_params() == {"note": "kept"}
    life = pickle.loads(pickle.dumps(OwnLife(10)))
    assert (type(life), life.maker, life.scale) == (OwnLife, "own", 10)


def test_a_subclass_that_a_release_pickled_is_converted():
    class AsOwnTree(pickle.Unpickler):
        def find_class(self, module, name):
            return OwnTree if name == "FuzzyDecisionTreeClassifier" else super().find_class(module, name)

    tree = AsOwnTree(io.BytesIO(pickled("5616512/tree_states"))).load()
    assert type(tree) is OwnTree
    assert tree.export_text() == SAMPLES["5616512/tree_states"]["answers"]["text"]


def test_a_fitted_tree_goes_to_a_worker_and_into_a_mapped_file(tmp_path):
    vectors = questions.every_vector([2, 2])
    tree = FuzzyDecisionTreeClassifier(2).fit(vectors, vectors.max(axis=1))
    (levels,) = joblib.Parallel(n_jobs=2)([joblib.delayed(tree.predict)(vectors)])
    assert levels.tolist() == [0, 1, 1, 1]
    joblib.dump(tree, tmp_path / "tree.joblib")
    assert joblib.load(tmp_path / "tree.joblib", mmap_mode="r").predict(vectors).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("n", [3, 8, 13], ids=["diagrams", "a listing", "a surrogate"])
def test_a_new_pickle_of_a_coherent_model_gives_the_same_answers(n, tmp_path, monkeypatch):
    monkeypatch.setattr("fdtpipe.limits.CSV_VECTORS", 1000)
    vectors = questions.some_vectors([3] * n, 70)
    levels = np.minimum(vectors[:, :2].max(axis=1), vectors[:, -1])
    levels[::5] = 2 - levels[::5]
    model = CoherentClassifier(3, effort=0.05, monotonic_cst=[1] * (n - 1) + [0]).fit(vectors, levels)
    joblib.dump(model, tmp_path / "model.joblib")
    again = joblib.load(tmp_path / "model.joblib", mmap_mode="r")
    asked = questions.with_unknown_cells(questions.some_vectors([3] * n, 20, step=400))
    assert (again.predict_proba(asked) == model.predict_proba(asked)).all()
    p = [[0.2, 0.3, 0.5]] * n
    assert again.structure_function().availability(p).equals(model.structure_function().availability(p))


def test_new_pickles_keep_what_no_release_could_hold(here):
    phi = run(write_two_trees(here), "out").structure
    model = HierarchyModel(dict.fromkeys("abc", 2), [Subsystem("plant", 2)], kind="fdt", beta="auto")
    vectors = questions.every_vector([2, 2, 2])
    model.fit(vectors, vectors.min(axis=1), experts=[1, 2] * 4)
    assert inner_names_in([phi, model]) == set()
    phi_again, model_again = pickle.loads(pickle.dumps([phi, model]))
    works = (1 - (1 - exp(-0.5)) * 0.1) * exp(-1)
    assert phi_again.availability_over_time(None, [500])["probability"][1] == approx(works)
    assert model_again.get_params()["beta"] == "auto"
    assert (model_again.predict_proba(vectors) == model.predict_proba(vectors)).all()
