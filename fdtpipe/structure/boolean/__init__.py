"""Builds the diagram of a large Boolean function: a fault tree, or a PLA file's output.

The gates are simplified, each independent module is built alone in an order of its own, and the modules are joined.
"""

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.structure.boolean.graph import Graph
from fdtpipe.structure.boolean.joining import join
from fdtpipe.structure.boolean.race import build
from fdtpipe.structure.boolean.simplify import simplified


def diagram_of_graph(graph: Graph, top: int) -> Diagram:
    graph, top = simplified(graph, top)
    built = {root: build(module) for root, module in graph.modules(top).items()}
    return join(built, top, graph.n)
