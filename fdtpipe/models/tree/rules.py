"""The tree in the user's words: as sentences, as a table, as DOT, and as the path of one vector."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fdtpipe.models.tree.tree import Conditions, Tree
from fdtpipe.quoting import for_dot
from fdtpipe.system import System


def condition(system: System, component: int, state: int) -> str:
    return f"{system.components[component].title} is {system.components[component].states[state]}"


def conclusion(tree: Tree, system: System, node: int) -> str:
    return f"{system.levels[tree.level[node]]} ({tree.confidence[node, tree.level[node]]:.3f})"


def sentences(tree: Tree, system: System) -> Iterator[str]:
    """One rule per leaf: IF surgeon is sufficient AND device is failed THEN fatal error (0.756)."""
    return (_sentence(tree, system, leaf, path) for leaf, path in tree.leaves())


def _sentence(tree: Tree, system: System, leaf: int, path: Conditions) -> str:
    premise = " AND ".join(condition(system, *step) for step in path)
    return f"IF {premise} THEN {conclusion(tree, system, leaf)}" if path else f"ALWAYS {conclusion(tree, system, leaf)}"


def rules_table(tree: Tree, system: System) -> pd.DataFrame:
    leaves = []
    states = np.full((len(tree.sizes), tree.n_leaves), -1, np.int16)
    for rule, (leaf, path) in enumerate(tree.leaves()):
        leaves.append(leaf)
        for component, state in path:
            states[component, rule] = state
    confidences = {f"confidence_{j}": column for j, column in enumerate(tree.confidence[leaves].T)}
    return system.frame(
        {i: pd.arrays.IntegerArray(column, column < 0) for i, column in enumerate(states)},
        before={"rule": np.arange(len(leaves)) + 1},
        after={"level": tree.level[leaves], **confidences, "frequency": tree.frequency[leaves]},
    )


def explanation(tree: Tree, system: System, vector: np.ndarray) -> str:
    """The leading level after each step of the vector's path, and then its rule."""
    node = 0
    path = list[tuple[int, int]]()
    lines = [f"At the root: {conclusion(tree, system, 0)}"]
    while children := tree.children(node):
        path.append((tree.component[node], vector[tree.component[node]]))
        node = children[path[-1][1]]
        lines.append(f"{'  ' * len(path)}{condition(system, *path[-1])}: {conclusion(tree, system, node)}")
    return "\n".join([*lines, _sentence(tree, system, node, tuple(path))])


def to_dot(tree: Tree, system: System) -> str:
    lines = ["digraph tree {"]
    for node in range(len(tree.component)):
        if not (children := tree.children(node)):
            lines.append(f"  n{node} [shape=box, label={for_dot(conclusion(tree, system, node))}];")
            continue
        component = system.components[tree.component[node]]
        lines.append(f"  n{node} [label={for_dot(component.title)}];")
        lines += [f"  n{node} -> n{child} [label={for_dot(s)}];" for child, s in zip(children, component.states)]
    return "\n".join([*lines, "}", ""])
