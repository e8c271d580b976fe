"""The speed of a Bayesian network's probabilities and Birnbaum importance, beside pyAgrum.

python scripts/bench_bif.py DATA   # DATA holds chances/arcticwaters.bif

For each outcome, both sides give the chances of all the nodes that bear on it, and the Birnbaum importance of every
step of every root. Neither keeps a plan or a junction tree from the run before. pyAgrum's time is the best of its
two exact engines, each with and without targets, on just the nodes that are needed.
"""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pyagrum as gum
from timing import compare

from fdtpipe import StructureFunction
from fdtpipe.analysis.distribution import Distribution
from fdtpipe.structure.bif.reading import read_bif
from fdtpipe.structure.evaluation import evaluate, evaluate_subsystems
from fdtpipe.structure.system_graph import SystemGraph

REPEATS = 30
SETTINGS = list(product([gum.LazyPropagation, gum.ShaferShenoyInference], [False, True]))
Roots = dict[str, list[str]]  # Those of each outcome.
Figures = dict[str | tuple[str, str], np.ndarray]  # A node's chances; Birnbaum[step, level] by outcome and root.


def ours(graphs: list[SystemGraph]) -> Figures:
    figures = {}
    for read in graphs:
        graph = replace(read, composition=replace(read.composition))  # Without what an earlier run has cached.
        hierarchy = graph.hierarchy
        system = graph.system
        p = system.probabilities([life.limit() for life in graph.lives])
        evaluation = evaluate(graph, Distribution(graph.causes, p))
        inner = evaluate_subsystems(evaluation)
        for part in hierarchy.tables[:-1]:
            figures[hierarchy.parts[part].name] = inner.chances(part).value
        whole = evaluation.figures(with_birnbaum=False)
        figures[system.name] = whole.level
        for name, size, falls in zip(system.names, system.sizes, np.abs(whole.net_fall)):
            figures[system.name, name] = falls[1:size, 1:]
    return figures


def theirs(network: gum.BayesNet, roots: Roots, engine_class: type, with_targets: bool) -> Figures:
    """One pass with no evidence, and one for each level but the last. Bayes' rule then holds every root at once."""
    engine = engine_class(network)
    engine.setNumberOfThreads(1)
    priors = {name: network.cpt(name).toarray() for name in set().union(*roots.values())}
    others = network.names() - priors.keys()
    if with_targets:
        engine.setTargets(others)
    figures = {name: engine.posterior(name).toarray() for name in others}
    for top, names in roots.items():
        if with_targets:
            engine.setTargets(set(names))
        below = {name: [0] for name in names}
        for level, chance in enumerate(figures[top][:-1]):
            engine.setEvidence({top: level})
            for name in names:
                below[name].append(below[name][-1] + engine.posterior(name).toarray() * chance / priors[name])
        for name in names:
            figures[top, name] = np.abs(np.diff(below[name][1:])).T
    return figures


def read_by_us(path: Path, top: str) -> Figures:
    return ours([read_bif(path, top).graph()])


def read_by_them(path: Path, idle: set[str], roots: Roots, *settings: object) -> Figures:
    return theirs(without(gum.loadBN(str(path)), idle), roots, *settings)


def through_the_api(path: Path, top: str) -> None:
    phi = StructureFunction.from_bif(path, top)
    phi.availability()
    phi.subsystems()
    phi.importance(families=["availability"], measures=["birnbaum"])


def without(network: gum.BayesNet, idle: set[str]) -> gum.BayesNet:
    for name in idle:
        network.erase(name)
    return network


def race(what: str, own: Callable[[], object], peer: Callable[..., object]) -> None:
    """In turns and in processor time, since a shared machine interrupts the longer runs more."""
    works = [own, *(partial(peer, *settings) for settings in SETTINGS)]
    times = np.empty((REPEATS, len(works)))
    for repeat, (k, work) in product(range(REPEATS), enumerate(works)):
        start = time.process_time()
        work()
        times[repeat, k] = time.process_time() - start
    own_time, *peer_times = np.median(times, axis=0)
    compare(what, own_time, "pyAgrum", min(peer_times))


def main(data: Path) -> None:
    warnings.simplefilter("ignore")
    gum.setNumberOfThreads(1)
    path = data / "chances" / "arcticwaters.bif"
    network = gum.loadBN(str(path))
    read = {name: read_bif(path, name) for name in sorted(network.names()) if not network.children(name)}
    graphs = [each.graph() for each in read.values()]
    roots = {top: each.roots for top, each in read.items()}
    own = ours(graphs)
    for settings in SETTINGS:
        peer = theirs(network, roots, *settings)
        assert own.keys() == peer.keys()
        assert all(np.allclose(own[key], peer[key], rtol=1e-3, atol=1e-6) for key in own)
    race(f"All {network.size()} nodes, {len(read)} outcomes", partial(ours, graphs), partial(theirs, network, roots))

    top = "P_Collision"
    roots = {top: roots[top]}
    idle = network.names() - read[top].nodes.keys()
    needed = without(gum.BayesNet(network), idle)
    race(f"{top}, {needed.size()} nodes", partial(ours, [read[top].graph()]), partial(theirs, needed, roots))
    with_reading = partial(read_by_them, path, idle, roots)
    race("The same, with reading the file", partial(read_by_us, path, top), with_reading)
    race("The same, with the orders checked and three DataFrames", partial(through_the_api, path, top), with_reading)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
