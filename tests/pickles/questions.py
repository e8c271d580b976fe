"""What is asked of each pickled sample, through the public API alone. A release's replies are in its answers.json."""

import copy
import itertools
import math

import numpy as np
import pandas as pd

TIMES = [0.0, 500.0, 4000.0]


def plain(value):
    """The value in the types that JSON has."""
    if isinstance(value, pd.DataFrame):
        return {str(name): plain(column.tolist()) for name, column in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if hasattr(value, "get_params"):
        return plain(value.get_params(deep=False))
    if value is None or pd.isna(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        return str(value)
    return value if isinstance(value, int | float | str) else str(value)


def every_vector(sizes):
    return np.array(list(itertools.product(*map(range, sizes))))


def some_vectors(sizes, count, step=0):
    """Scattered vectors, by arithmetic, since a generator's stream may change with NumPy."""
    rows = np.arange(step + 1, step + count + 1)[:, None]
    columns = np.arange(1, len(sizes) + 1)
    return (rows * 7919 + columns * 104_729) ** 2 % 1009 % np.array(sizes)


def rising_probabilities(states):
    weights = [np.arange(1, len(names) + 1) + i / 4 for i, names in enumerate(states.values())]
    return [(each / each.sum()).tolist() for each in weights]


def ward(count, step=0):
    """A table with each kind of column, and the level of each row."""
    v = some_vectors([97, 3, 3, 2, 3, 89, 83, 79], count, step)
    table = pd.DataFrame(
        {
            "fitness": v[:, 0] / 9.7,
            "skill": pd.Categorical.from_codes(v[:, 1], ["low", "mid", "high"], ordered=True),
            "staff": np.array([1, 2, 5])[v[:, 2]],
            "rested": v[:, 3].astype(bool),
            "site": np.array(["north", "east", "south"])[v[:, 4]],
            "age": v[:, 5] + 0.5,
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(v[:, 6], "D"),
            "wait": pd.to_timedelta(v[:, 7], "min"),
            "id": np.arange(count) + 1000 + step,
        }
    )
    score = v[:, 0] / 48 + v[:, 1] + v[:, 2] / 2 + v[:, 3] - v[:, 5] / 88 + v[:, 6] / 82
    return table, np.digitize(score, [2.5, 3.7])


def with_unknown_cells(vectors):
    cells = vectors.astype(float)
    cells[::3, 0] = np.nan
    cells[1::4, -1] = np.nan
    return cells


def memberships(sizes, count, step=0):
    groups = [some_vectors([7] * size, count, step + 50 * i) ** 3 + 1.0 for i, size in enumerate(sizes)]
    return np.hstack([group / group.sum(axis=1, keepdims=True) for group in groups])


def of_function(phi, own=None, lives=False):
    """`own` is how many components are no common causes. With `lives`, the function brings its own."""
    from fdtpipe import Rates

    states = dict(list(phi.states.items())[:own])
    sizes = [len(names) for names in phi.states.values()]
    p = None if lives else rising_probabilities(states)
    rates = [Rates(matrix=np.eye(len(names), k=-1) * 1e-4 * (i + 1)) for i, names in enumerate(states.values())]
    return {
        "states": lambda: phi.states,
        "levels": lambda: phi.levels,
        "call": lambda: [phi(vector) for vector in some_vectors(sizes, 30).tolist()],
        "is_monotone": phi.is_monotone,
        "violation": phi.monotonicity_violation,
        "availability": lambda: phi.availability(p),
        "birnbaum": lambda: phi.importance(p, ["availability"], ["birnbaum"]),
        "ranking": lambda: phi.ranking(p),
        "cut vectors": lambda: phi.count_minimal_cut_vectors(1),
        "subsystems": lambda: phi.subsystems(p),
        "over time": lambda: phi.availability_over_time(None if lives else rates, TIMES),
    }


def of_classifier(model, crisp, fuzzy=None, function=True):
    """`function` is false where the structure function takes long to make."""
    questions = {
        "parameters": lambda: model.get_params(deep=False),
        "classes": lambda: model.classes_,
        "features": lambda: model.n_features_in_,
        "feature names": lambda: model.feature_names_in_,
        "text": model.export_text,
        "importances": lambda: model.feature_importances_,
        "shares": lambda: model.shares_,
        "contradictions": lambda: model.contradictions_,
        "overruled": lambda: model.overruled_,
        "experts": lambda: model.experts_,
        "subsystems": lambda: [[each.name, each.components, each.rules] for each in model.subsystems_],
        "config": lambda: model.export_config(),
    }
    if crisp is not None:
        questions["predict"] = lambda: model.predict(crisp)
        questions["predict_proba"] = lambda: model.predict_proba(crisp)
    if fuzzy is not None:
        questions["predict fuzzy"] = lambda: model.predict(fuzzy)
        questions["predict_proba fuzzy"] = lambda: model.predict_proba(fuzzy)
    if function:
        questions["states"] = lambda: model.structure_function().states
        questions["levels"] = lambda: model.structure_function().levels
        questions["availability"] = lambda: _availability(model.structure_function())
    return questions


def _availability(phi):
    return phi.availability(rising_probabilities(phi.states))


def of_states_classifier(model, sizes, function=True):
    vectors = some_vectors(sizes, 12, step=400)
    return of_classifier(model, vectors, with_unknown_cells(vectors), function)


def of_memberships_classifier(model, sizes):
    return of_classifier(model, None, memberships(sizes, 12, step=400))


def of_ward_classifier(model):
    table, _ = ward(12, step=400)
    return of_classifier(model, None, table[model.feature_names_in_])


def of_unfitted_classifier(model):
    """The rows are a whole monotone table, so no seed matters."""
    vectors = every_vector([2, 3])
    return {
        "parameters": lambda: model.get_params(deep=False),
        "fit": lambda: copy.deepcopy(model).fit(vectors, vectors.min(axis=1)).predict(vectors),
    }


def of_fuzzifier(fuzzifier):
    table, _ = ward(8, step=400)
    return {
        "parameters": fuzzifier.get_params,
        "peaks": lambda: fuzzifier.peaks_,
        "n_states": lambda: fuzzifier.n_states_,
        "names": fuzzifier.get_feature_names_out,
        "transform": lambda: fuzzifier.transform(table[fuzzifier.feature_names_in_]),
    }


def of_pipeline(pipeline):
    table, _ = ward(8, step=400)
    return {"predict_proba": lambda: pipeline.predict_proba(table[pipeline.feature_names_in_])}


def plant_rows():
    """Every situation of both tables of the plant."""
    pairs = every_vector([2, 2])
    pumps = pd.DataFrame({"b": pairs[:, 0], "c": pairs[:, 1], "pumps": pairs.max(axis=1)})
    plant = pd.DataFrame({"a": pairs[:, 0], "pumps": pairs[:, 1], "plant": pairs.min(axis=1)})
    return [pumps, plant]


def of_hierarchy_model(model):
    vectors = every_vector([2, 2, 2])
    p = [[0.1, 0.9], [0.2, 0.8], [0.3, 0.7]]
    return {
        "predict": lambda: model.predict(vectors),
        "predict_proba": lambda: model.predict_proba(vectors),
        "subsystems": lambda: model.structure_function().subsystems(p),
        "questions": lambda: model.questions(p, n=2),
        "fit": lambda: copy.deepcopy(model).fit(plant_rows()).predict(vectors),
    }


def of_life(life):
    from fdtpipe import StructureFunction

    phi = StructureFunction.from_table(np.arange(life.n_states))
    return {
        "over time": lambda: phi.availability_over_time([life], [*TIMES, np.inf]),
        "mttf": lambda: phi.mttf([life]),
    }


def of_record(record, fields):
    return {name: lambda name=name: getattr(record, name) for name in fields.split()}


def of_result(result):
    questions = of_record(result, "out summary availability ranking bounds intervals subsystems")
    questions["importance"] = lambda: result.importance.head(20)
    for name, question in of_function(result.structure).items():
        questions[f"structure {name}"] = question
    return questions


def of_error(error):
    return {"class": lambda: type(error).__name__, "message": lambda: str(error)}
