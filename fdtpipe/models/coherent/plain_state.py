"""What a large model predicts from, as builtins and arrays for a pickle."""

from typing import Any

import numpy as np

from fdtpipe.models.coherent.additive import Additive
from fdtpipe.models.coherent.beliefs import Beliefs, Hypothesis
from fdtpipe.models.coherent.blend import Blend
from fdtpipe.models.coherent.completions import Completions
from fdtpipe.models.coherent.consensus import Anchors
from fdtpipe.models.coherent.listing import Listing
from fdtpipe.models.coherent.member import Member
from fdtpipe.models.coherent.pair_tree import PairTree, PairTrees
from fdtpipe.models.coherent.soft_kernels import NODE
from fdtpipe.models.coherent.soft_tree import SoftTree, SoftTrees
from fdtpipe.models.coherent.surrogate import Surrogate
from fdtpipe.models.dominance import Points
from fdtpipe.pickling import State

# The fields of a soft tree's nodes that give its scores. The others serve only the search.
_SOFT_FIELDS = ("left", "right", "component", "points", "mix", "shift", "floor", "ceiling", "mean", "gain", "variance")


def source_to_state(source: Listing | Surrogate) -> State:
    beliefs = _beliefs_to_state(source.beliefs)
    if isinstance(source, Listing):
        return {"type": "listing", "beliefs": beliefs}
    return {
        "type": "surrogate",
        "beliefs": beliefs,
        "judged_vectors": source.judged_vectors,
        "state_counts": source.state_counts,
        "seed": source.seed,
    }


def source_from_state(state: State) -> Listing | Surrogate:
    beliefs = _beliefs_from_state(state["beliefs"])
    if state["type"] == "listing":
        return Listing(beliefs)
    return Surrogate(beliefs, state["judged_vectors"], state["state_counts"], state["seed"])


def _beliefs_to_state(beliefs: Beliefs) -> State:
    return {
        "members": {name: _member_to_state(member) for name, member in beliefs.blend.members.items()},
        "hypotheses": [_hypothesis_to_state(each) for each in beliefs.hypotheses],
        "modelled": beliefs.modelled,
        "seen": beliefs.seen,
        "binding": _points_to_state(beliefs.binding),
    }


def _beliefs_from_state(state: State) -> Beliefs:
    members = {name: _member_from_state(member) for name, member in state["members"].items()}
    hypotheses = [_hypothesis_from_state(each, members) for each in state["hypotheses"]]
    return Beliefs(hypotheses, state["modelled"], state["seen"], _points_from_state(state["binding"]))


def _hypothesis_to_state(hypothesis: Hypothesis) -> State:
    """The hypotheses share their members, so each only names its own, in `shares`."""
    return {
        "shares": {name: hypothesis.blend.shares[name] for name in hypothesis.blend.members},
        "power": hypothesis.power,
        "last_power": hypothesis.last_power,
        "anchors": [_points_to_state(each) for each in hypothesis.anchors.each_level],
        "confusion": hypothesis.confusion,
        "close_calls": hypothesis.close_calls,
        "weight": hypothesis.weight,
        "judged_weight": hypothesis.judged_weight,
    }


def _hypothesis_from_state(state: State, members: dict[str, Member]) -> Hypothesis:
    return Hypothesis(
        blend=Blend({name: members[name] for name in state["shares"]}, state["shares"]),
        power=state["power"],
        last_power=state["last_power"],
        anchors=Anchors([_points_from_state(each) for each in state["anchors"]]),
        confusion=state["confusion"],
        close_calls=state["close_calls"],
        weight=state["weight"],
        judged_weight=state["judged_weight"],
    )


def _member_to_state(member: Any) -> State:
    if isinstance(member, Additive):
        return {"type": "additive", "sizes": member.sizes, "steps": member.steps, "thresholds": member.thresholds}
    if isinstance(member, Completions):
        lists = [_points_to_state(each) for each in member.members]
        return {"type": "completions", "lists": lists, "by_cuts": member.by_cuts}
    if isinstance(member, PairTrees):
        trees = [{"link": tree.link, "table": tree.table, "components": tree.components} for tree in member.trees]
        return {"type": "pair trees", "trees": trees, "energy": member.energy, "temperature": member.temperature}
    return {"type": "soft trees", "trees": [_soft_tree_to_state(tree) for tree in member.trees]}


def _member_from_state(state: State) -> Member:
    match state["type"]:
        case "additive":
            return Additive(state["sizes"], state["steps"], state["thresholds"])
        case "completions":
            return Completions([_points_from_state(each) for each in state["lists"]], state["by_cuts"])
        case "pair trees":
            trees = [PairTree(tree["link"], tree["table"], tree["components"]) for tree in state["trees"]]
            return PairTrees(trees, state["energy"], state["temperature"])
        case _:
            return SoftTrees([_soft_tree_from_state(tree) for tree in state["trees"]])


def _soft_tree_to_state(tree: SoftTree) -> State:
    return {"nodes": {name: tree.nodes[name].copy() for name in _SOFT_FIELDS}, "root": tree.root, "top": tree.top}


def _soft_tree_from_state(state: State) -> SoftTree:
    nodes = np.zeros(len(state["nodes"]["left"]), NODE)
    for name in _SOFT_FIELDS:
        nodes[name] = state["nodes"][name]
    return SoftTree(nodes, state["root"], state["top"])


def _points_to_state(points: Points) -> State:
    return {
        "sizes": points.sizes,
        "n_levels": points.n_levels,
        "vectors": points.vectors,
        "levels": points.levels,
        "unordered": points.unordered,
    }


def _points_from_state(state: State) -> Points:
    return Points(state["sizes"], state["n_levels"], state["vectors"], state["levels"], state["unordered"])
