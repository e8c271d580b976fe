"""Pickles samples with one release's own code, and stores the answers that the release gives.

    PYTHONPATH=<the release's checkout> python tests/pickles/make_samples.py tests/pickles/<its commit>

A sample that is there already is never made again. One that the release cannot make is left out.
"""

import contextlib
import json
import lzma
import pickle
import sys
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import joblib
import numpy as np
import pandas as pd
import questions as ask
from sklearn.pipeline import make_pipeline

import fdtpipe
from fdtpipe import CoherentClassifier, Fuzzifier, FuzzyDecisionTreeClassifier, StructureFunction

STATES = {"a": ["failed", "worn", "good"], "b": 3, "c": 2}
BINARY = {"a": 2, "b": 2, "c": 2}
FIRST_COLUMNS = ["fitness", "skill", "staff", "rested", "site"]
TIME = "<system-mission-time/>"
SAMPLES = {}


def sample(questions, **arguments):
    """Lists a sample under its function's name, with the function of `questions` that asks about it."""

    def register(make):
        SAMPLES[make.__name__] = (make, questions.__name__, arguments)
        return make

    return register


# Structure functions


@sample(ask.of_function)
def function_table():
    return StructureFunction.from_table([[0, 1, 2], [1, 0, 2]], levels=["down", "slow", "up"])


@sample(ask.of_function)
def function_formula():
    return StructureFunction.from_formula("min(a, max(b, 2 * c))", STATES)


def used(phi, **arguments):
    replies(ask.of_function(phi, **arguments))
    with contextlib.suppress(fdtpipe.InputError):
        phi.importance()
    return phi


@sample(ask.of_function)
def function_formula_used():
    return used(function_formula())


@sample(ask.of_function)
def function_table_used():
    return used(function_table())


@sample(ask.of_function)
def function_derivative():
    return function_formula().derivative("b", 2, 0)


@sample(ask.of_function)
def function_network():
    return StructureFunction.from_network({"a": ("s", "m"), "b": ("m", "t"), "c": ("s", "t")})


def xml(tag, *parts):
    inside = "".join(part if isinstance(part, str) else f'<float value="{part}"/>' for part in parts)
    return f"<{tag}>{inside}</{tag}>"


def fault_tree(events, more=""):
    a, b, c, d = (f'<basic-event name="{name}"/>' for name in "abcd")
    top = f'<define-gate name="top">{xml("or", xml("and", a, b), xml("and", c, d))}</define-gate>'
    defined = "".join(f'<define-basic-event name="{name}">{law}</define-basic-event>' for name, law in events.items())
    text = f'<opsa-mef><define-fault-tree name="tree">{top}{defined}{more}</define-fault-tree></opsa-mef>'
    Path("tree.xml").write_text(text)
    return StructureFunction.from_open_psa("tree.xml")


@sample(ask.of_function, lives=True)
def function_fault_tree():
    fixed = {"a": '<float value="0.1"/>', "b": '<float value="0.2"/>'}
    return fault_tree(fixed | {"c": xml("exponential", 1e-4, TIME), "d": xml("exponential", 3e-5, TIME)})


@sample(ask.of_function)
def function_fault_tree_without_lives():
    return fault_tree({"a": '<float value="0.1"/>', "b": "", "c": "", "d": ""})


@sample(ask.of_function, lives=True)
def function_fault_tree_expressions():
    rate = '<parameter name="rate"/>'
    events = {
        "a": xml("Weibull", 20000, 1.5, 0, TIME),
        "b": xml("GLM", 0, rate, 2e-4, TIME),
        "c": xml("periodic-test", rate, 720, 360, TIME),
        "d": xml("uniform-deviate", 0.1, 0.4),
    }
    parameter = f'<define-parameter name="rate">{xml("lognormal-deviate", 1e-4, 3, 0.95)}</define-parameter>'
    return fault_tree(events, parameter)


@sample(ask.of_function, lives=True)
def function_fault_tree_groups():
    members = xml("members", *(f'<basic-event name="{name}"/>' for name in "abc"))
    law = xml("distribution", xml("exponential", 1e-4, TIME))
    factors = xml("factors", xml("factor", 0.2), xml("factor", 0.3))
    group = f'<define-CCF-group name="g" model="MGL">{members}{law}{factors}</define-CCF-group>'
    return fault_tree({"d": '<float value="0.2"/>'}, group)


@sample(ask.of_function, lives=True)
def function_fault_tree_groups_used():
    return used(function_fault_tree_groups(), lives=True)


@sample(ask.of_function, own=3)
def function_common_causes():
    return StructureFunction.from_formula("max(a, min(b, c))", BINARY).with_common_causes([common_cause()])


@sample(ask.of_function, own=3)
def function_common_causes_multistate():
    return function_formula().with_common_causes([fdtpipe.CommonCause("heat", ["a", "b"], beta=0.1, state=1)])


@sample(ask.of_function)
def function_subsystems():
    return StructureFunction.from_subsystems(STATES, [subsystem(), fdtpipe.Subsystem("top", 3, formula="min(a, pair)")])


@sample(ask.of_function)
def function_subsystems_used():
    return used(function_subsystems())


@sample(ask.of_function, own=3)
def function_subsystems_common_causes():
    parts = [fdtpipe.Subsystem("pumps", 2, formula="max(b, c)"), fdtpipe.Subsystem("top", 2, formula="min(a, pumps)")]
    cause = fdtpipe.CommonCause("flood", ["b", "c"], beta=0.1)
    return StructureFunction.from_subsystems(BINARY, parts).with_common_causes([cause])


@sample(ask.of_function)
def function_subsystems_without_diagram():
    """A system that truly has none would be a large sample, so the release gets no room for one."""
    with mock.patch.multiple("fdtpipe.structure.composition", _BUDGETS=(), _MOST_LISTED=0):
        phi = function_subsystems()
    assert "no diagram" in repr(phi)
    return phi


@sample(ask.of_function)
def function_unordered_tree():
    """A tree that truly has no ordered diagram would be a large sample, so the release gets no room for one."""
    with mock.patch("fdtpipe.diagram.from_tree._ordered", side_effect=fdtpipe.TooLargeError("no room")):
        return tree_states().structure_function()


@sample(ask.of_function)
def function_unordered_tree_used():
    return used(function_unordered_tree())


@sample(ask.of_function)
def function_unordered_component():
    return coherent_directions().structure_function()


# Estimators


def rows(sizes, count):
    vectors = ask.some_vectors(sizes, count)
    return vectors, np.minimum(np.maximum(vectors[:, 0], vectors[:, 1]), np.maximum(vectors[:, 2], vectors[:, -1]))


@sample(ask.of_unfitted_classifier)
def tree_unfitted():
    return FuzzyDecisionTreeClassifier([2, 3], beta=0.9, max_depth=4, fuzzifier=Fuzzifier(2))


@sample(ask.of_states_classifier, sizes=[3, 3, 3, 3])
def tree_states():
    names = [["failed", "worn", "good"], 3, 3, 3]
    return FuzzyDecisionTreeClassifier(names).fit(*rows([3] * 4, 40))


@sample(ask.of_states_classifier, sizes=[3, 3, 3, 3])
def tree_states_used():
    model = tree_states()
    replies(ask.of_states_classifier(model, [3] * 4))
    return model


@sample(ask.of_states_classifier, sizes=[3, 3, 3])
def tree_skipped_level():
    vectors, levels = rows([3] * 3, 30)
    return FuzzyDecisionTreeClassifier(3, max_depth=2).fit(vectors, 2 * levels)


@sample(ask.of_memberships_classifier, sizes=[2, 3])
def tree_memberships():
    model = FuzzyDecisionTreeClassifier([2, 3], input="memberships")
    return model.fit(ask.memberships([2, 3], 30), ask.memberships([3], 30, step=50))


@sample(ask.of_ward_classifier)
def tree_table():
    table, levels = ask.ward(80)
    labels = np.array(["bad", "fair", "good"])[levels]
    return FuzzyDecisionTreeClassifier(max_depth=3).fit(table[FIRST_COLUMNS], labels)


@sample(ask.of_ward_classifier)
def tree_every_column():
    fuzzifier = Fuzzifier(peaks={"age": "falling", "fitness": [0, 5, 10]})
    model = FuzzyDecisionTreeClassifier(max_depth=3, fuzzifier=fuzzifier, levels=3, class_weight="balanced")
    return model.fit(*ask.ward(80))


@sample(ask.of_unfitted_classifier)
def coherent_unfitted():
    return CoherentClassifier([2, 3], effort=0.1, random_state=3)


@sample(ask.of_states_classifier, sizes=[3, 3, 3])
def coherent_small():
    vectors = ask.some_vectors([3] * 3, 40)
    levels = np.minimum(np.maximum(vectors[:, 0], vectors[:, 1]), vectors[:, 2])
    return CoherentClassifier([3] * 3, effort=0.1).fit(vectors, levels)


def noisy_rows(sizes, count):
    vectors, levels = rows(sizes, count)
    levels[::7] = (levels[::7] + 1) % sizes[0]
    return vectors, levels


@sample(ask.of_states_classifier, sizes=[3, 3, 3, 3])
def coherent_noisy():
    return CoherentClassifier(3, effort=0.1).fit(*noisy_rows([3] * 4, 70))


@sample(ask.of_states_classifier, sizes=[3, 3, 3])
def coherent_experts():
    return CoherentClassifier(3, effort=0.1).fit(*noisy_rows([3] * 3, 60), experts=["A", "B", "C"] * 20)


@sample(ask.of_states_classifier, sizes=[3, 3, 3])
def coherent_directions():
    vectors, levels = rows([3] * 3, 40)
    vectors[:, 1] = 2 - vectors[:, 1]
    return CoherentClassifier(3, effort=0.1, monotonic_cst=[0, -1, 1]).fit(vectors, levels)


@sample(ask.of_states_classifier, sizes=[2, 2])
def coherent_one_level():
    return CoherentClassifier(2, effort=0.1).fit(ask.every_vector([2, 2]), [1, 1, 1, 1])


@sample(ask.of_memberships_classifier, sizes=[2, 3])
def coherent_memberships():
    model = CoherentClassifier([2, 3], input="memberships", effort=0.1)
    return model.fit(ask.memberships([2, 3], 30), ask.memberships([3], 30, step=50))


@sample(ask.of_ward_classifier)
def coherent_table():
    table, levels = ask.ward(60)
    return CoherentClassifier(effort=0.1).fit(table[FIRST_COLUMNS], levels)


@sample(ask.of_ward_classifier)
def coherent_every_column():
    table, levels = ask.ward(60)
    table = table.drop(columns=["fitness", "rested", "wait"])
    directions = {"skill": 1, "staff": 1, "age": -1, "day": 1, "id": 1}
    return CoherentClassifier(effort=0.1, fuzzifier=Fuzzifier(2), monotonic_cst=directions).fit(table, levels)


@sample(ask.of_states_classifier, sizes=[3] * 11)
def coherent_over_100_000():
    return CoherentClassifier(3, effort=0.1).fit(*rows([3] * 11, 60))


@sample(ask.of_states_classifier, sizes=[3] * 13)
def coherent_over_a_million():
    return CoherentClassifier(3, effort=0.1).fit(*rows([3] * 13, 60))


@sample(ask.of_states_classifier, sizes=[3] * 13)
def coherent_over_a_million_noisy_used():
    model = CoherentClassifier(3, effort=0.1).fit(*noisy_rows([3] * 13, 80))
    model.structure_function()
    return model


@sample(ask.of_fuzzifier)
def fuzzifier_unfitted():
    return Fuzzifier(4, peaks={"age": [30, 50, 70]})


@sample(ask.of_fuzzifier)
def fuzzifier_numbers():
    table, _ = ask.ward(40)
    return fuzzifier_unfitted().fit(table[["fitness", "age"]])


@sample(ask.of_fuzzifier)
def fuzzifier_dates():
    table, levels = ask.ward(40)
    return Fuzzifier("auto", peaks={"age": "falling"}).fit(table[["age", "day", "wait"]], levels)


@sample(ask.of_pipeline)
def pipeline():
    table, levels = ask.ward(40)
    steps = [Fuzzifier().set_output(transform="pandas"), FuzzyDecisionTreeClassifier(3, input="memberships")]
    return make_pipeline(*steps).fit(table[["fitness", "age"]], levels)


# Hierarchies


def plant(kind):
    parts = [fdtpipe.Subsystem("pumps", 2, inputs=["b", "c"]), fdtpipe.Subsystem("plant", 2, inputs=["a", "pumps"])]
    return fdtpipe.HierarchyModel(BINARY, parts, kind=kind, random_state=2)


@sample(ask.of_hierarchy_model)
def hierarchy_coherent_unfitted():
    return plant("coherent")


@sample(ask.of_hierarchy_model)
def hierarchy_fdt_unfitted():
    return plant("fdt")


@sample(ask.of_hierarchy_model)
def hierarchy_coherent():
    return plant("coherent").fit([table.iloc[[0, 2]] for table in ask.plant_rows()])


@sample(ask.of_hierarchy_model)
def hierarchy_coherent_used():
    model = hierarchy_coherent()
    replies(ask.of_hierarchy_model(model))
    return model


@sample(ask.of_hierarchy_model)
def hierarchy_fdt():
    return plant("fdt").fit([table.iloc[:3] if "b" in table else table for table in ask.plant_rows()])


@sample(ask.of_hierarchy_model)
def hierarchy_known_part():
    parts = [fdtpipe.Subsystem("pumps", 2, formula="max(b, c)"), fdtpipe.Subsystem("plant", 2, inputs=["a", "pumps"])]
    return fdtpipe.HierarchyModel(BINARY, parts).fit(ask.plant_rows()[1].iloc[1:])


@sample(ask.of_hierarchy_model)
def hierarchy_hidden_states():
    table = pd.DataFrame(ask.every_vector([2, 2, 2]), columns=list(BINARY))
    table["plant"] = table["a"] & (table["b"] | table["c"])
    return plant("coherent").fit(table.iloc[2:7])


@sample(ask.of_hierarchy_model)
def hierarchy_noisy_experts():
    tables = [pd.concat([table.assign(expert=name) for name in "ABC"], ignore_index=True) for table in ask.plant_rows()]
    tables[0].loc[3, "pumps"] = 0
    return plant("coherent").fit(tables)


# Lives, records and errors


@sample(ask.of_life)
def rates():
    return fdtpipe.Rates(1e-3, 0.02)


@sample(ask.of_life)
def rates_matrix():
    return fdtpipe.Rates(matrix=[[0, 0, 0], [2e-3, 0, 0], [1e-4, 1e-3, 0]])


@sample(ask.of_life)
def weibull():
    return fdtpipe.Weibull(1.5, 2000)


@sample(ask.of_life)
def survivors():
    return fdtpipe.Survivors([0, 1000, 5000], [30, 21, 4])


@sample(ask.of_record, fields="name states inputs formula table label")
def subsystem():
    return fdtpipe.Subsystem("pair", 3, inputs=["b", "c"], table=np.array([[0, 1], [1, 2], [2, 2]]), label="The pair")


@sample(ask.of_record, fields="name members beta mgl alpha state")
def common_cause():
    return fdtpipe.CommonCause("flood", ["a", "b", "c"], mgl=[0.1, 0.3])


@sample(ask.of_record, fields="component worse better worse_level better_level")
def violation():
    return function_table().monotonicity_violation()


@sample(ask.of_record, fields="name components summary rules")
def found_subsystem():
    return coherent_small().subsystems_[0]


@sample(ask.of_record, fields="svg figure")
def picture():
    return fdtpipe.plot_importance(function_formula().ranking())


@sample(ask.of_error)
def input_error():
    return fdtpipe.InputError("a has no state '7'.")


@sample(ask.of_error)
def too_large_error():
    return fdtpipe.TooLargeError("too many rows.")


def result_of(name):
    from fdtpipe.cli import main

    main(["example", name, name], standalone_mode=False)
    return fdtpipe.run(f"{name}/{name}.toml", "out")


@sample(ask.of_result)
def result_learned():
    return result_of("laparoscopy")


@sample(ask.of_result)
def result_known():
    return result_of("slides_noncoherent")


@sample(ask.of_result)
def result_subsystems():
    return result_of("theatre")


def replies(questions):
    """The answer to each question that the release can answer."""
    answers = {}
    for name, question in questions.items():
        with contextlib.suppress(AttributeError, fdtpipe.InputError):
            answers[name] = ask.plain(question())
    return answers


def main(folder):
    folder.mkdir(exist_ok=True)
    path = folder / "answers.json"
    stored = json.loads(path.read_text()) if path.exists() else {}
    for name, (make, asker, arguments) in SAMPLES.items():
        if name in stored:
            continue
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            try:
                made = make()
            except Exception as error:
                print(f"{name} is left out: {error!r}")
                continue
        # Both files come before the answers, which fill caches.
        (folder / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(made, protocol=4)))
        joblib.dump(made, folder / f"{name}.joblib", compress=("xz", 6))
        answers = replies(getattr(ask, asker)(made, **arguments))
        stored[name] = {"asker": asker, "arguments": arguments, "answers": answers}
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items()]
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        print(name, "answers", ", ".join(answers), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]).resolve())
