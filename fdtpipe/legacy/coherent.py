"""The plain state of what a large coherent model of release c11f0ea predicted from."""

from functools import partial
from typing import Any

import numpy as np

from fdtpipe.legacy.parts import State, named_fields

_SOFT_FIELDS = ("left", "right", "component", "points", "mix", "shift", "floor", "ceiling", "mean", "gain", "variance")


def source_state(old: partial) -> State:
    """As `plain_state.source_to_state` gives it, from the call that would have made the diagram."""
    plausible = vars(old.args[0])
    beliefs = _beliefs(plausible)
    if old.func.__name__ == "_listed":
        return {"type": "listing", "beliefs": beliefs}
    judgements = vars(vars(plausible["hearing"])["judgements"])  # A cache, which every fit filled.
    sizes = beliefs["binding"]["sizes"]
    vectors = judgements["vectors"][:, : len(sizes)]
    return {
        "type": "surrogate",
        "beliefs": beliefs,
        "judged_vectors": vectors[np.unique(_likeliest_vectors(judgements))],
        "state_counts": _state_counts(sizes, vectors[judgements["vector"]], judgements["share"]),
        "seed": old.args[1],
    }


def _likeliest_vectors(judgements: dict[str, Any]) -> np.ndarray:
    by_row = np.lexsort((judgements["log_membership"], judgements["row"]))
    last_of_each_row = np.cumsum(np.bincount(judgements["row"])) - 1
    return judgements["vector"][by_row[last_of_each_row]]


def _state_counts(sizes: np.ndarray, vectors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    width = sizes.max()
    counts = np.array([np.bincount(states, weights, width) for states in vectors.T])
    return counts + (np.arange(width) < sizes[:, None])


def _beliefs(plausible: dict[str, Any]) -> State:
    members = vars(vars(plausible["accounts"][0])["blend"])["members"]
    return {
        "members": {name: _member(member) for name, member in members.items()},
        "hypotheses": [_hypothesis(each) for each in plausible["accounts"]],
        "modelled": plausible["modelled"],
        "seen": plausible["seen"],
        "binding": _points(plausible["binding"]),
    }


def _hypothesis(old: Any) -> State:
    state = named_fields(old, ["power", "last_power", "confusion", "close_calls", "weight", "judged_weight"])
    blend = vars(vars(old)["blend"])
    state["shares"] = {name: blend["shares"][name] for name in blend["members"]}
    state["anchors"] = [_points(each) for each in vars(vars(old)["anchors"])["each_level"]]
    return state


def _member(old: Any) -> State:
    fields = vars(old)
    match type(old).__name__:
        case "Additive":
            return {"type": "additive", **named_fields(old, ["sizes", "steps", "thresholds"])}
        case "Completions":
            lists = [_points(each) for each in fields["members"]]
            return {"type": "completions", "lists": lists, "by_cuts": fields["by_cuts"]}
        case "PairTrees":
            trees = [named_fields(tree, ["link", "table", "components"]) for tree in fields["trees"]]
            return {"type": "pair trees", "trees": trees, **named_fields(old, ["energy", "temperature"])}
        case _:
            return {"type": "soft trees", "trees": [_soft_tree(tree) for tree in fields["trees"]]}


def _soft_tree(old: Any) -> State:
    nodes = vars(old)["nodes"]
    return {"nodes": {name: nodes[name] for name in _SOFT_FIELDS}, **named_fields(old, ["root", "top"])}


def _points(old: Any) -> State:
    return named_fields(old, ["sizes", "n_levels", "vectors", "levels", "unordered"])
