"""The tree in the user's words: as sentences, as a table, as DOT, and as the path of one vector."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fdtpipe.models.tree.tree import Conditions, Tree
from fdtpipe.quoting import for_dot
from fdtpipe.system import System


def condition(system: System, component: int, state: int) -> str:
    tested = system.components[component]
    return f"{tested.title} is {tested.states[state]}"


def conclusion(tree: Tree, system: System, node: int) -> str:
    level = tree.level[node]
    return f"{system.levels[level]} ({tree.confidence[node, level]:.3f})"


def sentences(tree: Tree, system: System) -> Iterator[str]:
    """One rule per leaf: IF surgeon is sufficient AND device is failed THEN fatal error (0.756)."""
    return (_sentence(tree, system, leaf, path) for leaf, path in tree.leaves())


def _sentence(tree: Tree, system: System, leaf: int, path: Conditions) -> str:
    outcome = conclusion(tree, system, leaf)
    if not path:
        return f"ALWAYS {outcome}"
    premise = " AND ".join(condition(system, component, state) for component, state in path)
    return f"IF {premise} THEN {outcome}"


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
        component = tree.component[node]
        state = vector[component]
        path.append((component, state))
        node = children[state]
        indent = "  " * len(path)
        lines.append(f"{indent}{condition(system, component, state)}: {conclusion(tree, system, node)}")
    return "\n".join([*lines, _sentence(tree, system, node, tuple(path))])


def to_dot(tree: Tree, system: System) -> str:
    return "\n".join(["digraph tree {", *_dot_lines(tree, system, "n"), "}", ""])


def to_dot_of_several(trees: Sequence[tuple[Tree, System]]) -> str:
    """One drawing, with each tree in a box that has its system's name."""
    lines = ["digraph trees {"]
    for number, (tree, system) in enumerate(trees):
        lines += [f"subgraph cluster_{number} {{", f"  label={for_dot(system.name)};"]
        lines += [*_dot_lines(tree, system, f"t{number}_"), "}"]
    return "\n".join([*lines, "}", ""])


def _dot_lines(tree: Tree, system: System, prefix: str) -> Iterator[str]:
    for node in range(len(tree.component)):
        children = tree.children(node)
        if not children:
            yield f"  {prefix}{node} [shape=box, label={for_dot(conclusion(tree, system, node))}];"
            continue
        component = system.components[tree.component[node]]
        yield f"  {prefix}{node} [label={for_dot(component.title)}];"
        for child, state in zip(children, component.states):
            yield f"  {prefix}{node} -> {prefix}{child} [label={for_dot(state)}];"
