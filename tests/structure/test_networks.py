"""Networks, against SciPy's maximum flow on every state vector."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from fdtpipe import InputError, StructureFunction, run
from tests.support.inputs import grid, write_config

BRIDGE = {"a": ("s", "u"), "b": ("s", "v"), "c": ("u", "v"), "d": ("u", "t"), "e": ("v", "t")}


def flow(n, arcs, through, source, sink):
    """Node k is entered at k and left at n + k."""
    matrix = np.zeros((2 * n, 2 * n), np.int32)
    matrix[range(n), range(n, 2 * n)] = [through.get(k, 1000) for k in range(n)]
    for a, b, capacity in arcs:
        matrix[n + a, b] += capacity
    return maximum_flow(csr_array(matrix), source, n + sink).flow_value


@pytest.mark.parametrize("seed", range(24))
def test_random_networks(seed):
    rng, directed, demands = np.random.default_rng(seed), seed % 2 == 1, [1, 3] if seed % 3 == 0 else None
    ends = [(0, 1), (1, 4), (2, 3), *(tuple(rng.choice(5, 2, replace=False).tolist()) for _ in range(3))]
    edges, links = {f"e{k}": each for k, each in enumerate(ends)}, [(1, 2)] * (seed % 4 == 0)
    nodes = {"pump": int(rng.integers(5))} if seed % 5 < 3 else {}
    states = {name: int(rng.choice([2, 2, 3])) for name in [*nodes, *edges]}
    capacities = {name: list(range(size)) for name, size in states.items()} | {"e0": [0, 2, 5][: states["e0"]]}
    options = {"directed": directed, "nodes": nodes, "links": links, "capacities": capacities, "demands": demands}
    phi = StructureFunction.from_network(edges, 0, 4, states, **options)
    flows = []
    for vector in grid(list(states.values())):
        own = {name: capacities[name][state] for name, state in zip(states, vector)}
        arcs = [(*edges[name], own[name]) for name in edges] + [(*each, 1000) for each in links]
        arcs += [] if directed else [(b, a, capacity) for a, b, capacity in arcs]
        flows.append(flow(5, arcs, {node: own[name] for name, node in nodes.items()}, 0, 4))
    assert phi.to_table().ravel().tolist() == [sum(f >= d for d in demands) if demands else f for f in flows]


@pytest.mark.parametrize(("sources", "sinks"), [([0], [35]), ([14], [21]), ([*range(6)], [*range(30, 36)])])
def test_a_grid_of_six_by_six(sources, sinks):
    rng, pairs = (
        np.random.default_rng(0),
        [(k, k + 1) for k in range(36) if k % 6 < 5] + [(k, k + 6) for k in range(30)],
    )
    pairs = rng.permutation(pairs).tolist()
    phi = StructureFunction.from_network({f"e{k}": pair for k, pair in enumerate(pairs)}, sources, sinks)
    feeds = [(36, node, 99) for node in sources] + [(node, 37, 99) for node in sinks]
    for vector in rng.random((100, 60)) < 0.75:
        arcs = [(*pair[::way], int(state)) for pair, state in zip(pairs, vector) for way in (1, -1)]
        assert phi((1 * vector).tolist()) == flow(38, arcs + feeds, {}, 36, 37)


def test_a_bridge_in_a_config(here):
    edges = ", ".join(f'{name} = ["{a}", "{b}"]' for name, (a, b) in BRIDGE.items())
    rest = f'[structure]\nedges = {{{edges}}}\nsource = "s"\nsink = ["t"]\ndemands = [1]'
    result = run(write_config(here, dict.fromkeys(BRIDGE, 2), 2, rest, [[0.01, 0.99]] * 5), "out")
    assert result.summary["availability"][1] == approx(np.polyval([2, -5, 2, 2, 0, 0], 0.99), abs=1e-14)
    assert result.summary["cut_vector_counts"] == [4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sink": "x"}, "no edge ends at 'x'"),
        ({"sink": "s"}, "different nodes"),
        ({"source": "t", "sink": "s", "directed": True}, "no path leads"),
        ({"links": [("s", "t")]}, "links alone lead"),
        ({"links": ["st"]}, "needs two different ends"),
        ({"demands": [2, 1]}, "demands must be whole numbers that rise"),
        ({"capacities": {"a": [0, 0.5]}}, "a: its capacities must be 2 whole numbers"),
        ({"states": dict.fromkeys("abcdef", 2)}, "f: each component must be one edge"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        StructureFunction.from_network(BRIDGE, **options)
