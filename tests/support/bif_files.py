"""Small Bayesian networks in BIF, and pyAgrum as the oracle for any."""

import warnings

import numpy as np
import pytest

# No state is listed worst first, but those of the pump.
FIRE = """network plant {
}
variable leak {
  type discrete [ 2 ] { No, Yes };
}
variable pump {
  type discrete [ 3 ] { failed, degraded, working };
}
variable vapour {
  type discrete [ 2 ] { No, Yes };
}
variable fire {
  type discrete [ 2 ] { No, Yes };
}
probability ( leak ) {
  table 0.9, 0.1;
}
probability ( pump ) {
  table 0.05, 0.15, 0.8;
}
probability ( vapour | leak ) {
  (No) 1.0, 0.0;
  (Yes) 0.2, 0.8;
}
probability ( fire | vapour, pump ) {
  (No, failed) 0.98, 0.02;
  (No, degraded) 0.99, 0.01;
  (No, working) 1.0, 0.0;
  (Yes, failed) 0.4, 0.6;
  (Yes, degraded) 0.7, 0.3;
  (Yes, working) 0.9, 0.1;
}
"""


def chance_of_fire(leak=0.1, pump=(0.05, 0.15, 0.8)):
    vapour = 0.8 * leak
    return (1 - vapour) * np.dot(pump, [0.02, 0.01, 0]) + vapour * np.dot(pump, [0.6, 0.3, 0.1])


def pyagrum():
    with warnings.catch_warnings():  # Its bindings warn as they load, and crash if that is made an error.
        warnings.simplefilter("ignore")
        return pytest.importorskip("pyagrum", exc_type=ImportError)


def random_network(seed, sure=0.3):
    """With shared parents, up to four states and no order. The last node is the only one with no child."""
    gum = pyagrum()
    rng = np.random.default_rng(seed)
    network = gum.BayesNet()
    count = 10
    for k in range(count):
        network.add(gum.LabelizedVariable(f"n{k}", "", [f"s{state}" for state in range(rng.integers(2, 5))]))
    for k in range(4, count):
        for parent in rng.choice(k, rng.integers(1, 4), replace=False):
            network.addArc(int(parent), k)
    for k in range(count - 1):
        if not network.children(k):
            network.addArc(k, int(rng.integers(max(k + 1, 4), count)))
    for k in range(count):
        size = network.variable(k).domainSize()
        rows = rng.dirichlet(np.ones(size), network.cpt(k).domainSize() // size)
        if 4 <= k < count - 1 and rng.random() < sure:
            rows = np.eye(size)[rows.argmax(axis=1)]
        network.cpt(k).fillWith(rows.ravel().tolist())
    return network


def chances(network, name, states=None, held=None):
    """Those of a node's states, in the order of `states`. `held` is a node and the state that it is put in."""
    gum = pyagrum()
    if held:
        node, state = held
        network = gum.BayesNet(network)
        for parent in network.parents(node):
            network.eraseArc(parent, network.idFromName(node))
        network.cpt(node).fillWith([float(label == state) for label in network.variable(node).labels()])
    engine = gum.VariableElimination(network)
    engine.setNumberOfThreads(1)
    found = dict(zip(network.variable(name).labels(), engine.posterior(name).tolist()))
    return np.array([found[state] for state in states or found])
