"""Rewrites Boolean gates so that more of them are independent modules, and less is shared."""

from collections import Counter, defaultdict

from fdtpipe.structure.boolean.graph import Graph, Translate

_ROUNDS = 2
# These three keep the work linear in the size of the graph.
_MOST_MERGED = 200  # Inputs of a gate that is merged into another.
_MOST_FACTORED = 200  # Terms among which a common factor is sought.
_DEEPEST = 20  # Factors within factors.


def simplified(graph: Graph, top: int) -> tuple[Graph, int]:
    for rewrite in [_merged, _grouped, _factored] * _ROUNDS + [_merged, _grouped]:
        graph, top = rewrite(graph, top)
    return graph, top


def _merged(old: Graph, top: int) -> tuple[Graph, int]:
    """a and (b and c) is one gate, if nothing else uses the inner one."""
    uses = old.uses(top)

    def rewrite(graph: Graph, inputs: tuple[int, ...], new: Translate) -> int:
        merged = list[int]()
        for literal in inputs:
            inner = graph.conjuncts(new(literal)) if len(uses[literal >> 1]) == 1 else ()
            merged += inner if 0 < len(inner) < _MOST_MERGED else [new(literal)]
        return graph.all(merged)

    return old.rebuilt(top, rewrite)


def _grouped(old: Graph, top: int) -> tuple[Graph, int]:
    """Inputs that only ever occur together get a gate of their own, which is often a module."""
    users = dict[int, tuple[int, ...]]()  # For each node that may join a group, the gates that take it.
    for node, uses in old.uses(top).items():
        negated = uses[0] & 1
        alike = all(use & 1 == negated and not old.gates[use >> 1].least for use in uses)
        if alike and (len(uses) > 1 or node <= old.n):
            users[node] = tuple(use >> 1 for use in uses)

    def rewrite(graph: Graph, inputs: tuple[int, ...], new: Translate) -> int:
        groups = defaultdict[object, list[int]](list)
        for literal in inputs:
            groups[users.get(literal >> 1, literal)].append(new(literal))
        return graph.all([graph.all(group) for group in groups.values()])

    return old.rebuilt(top, rewrite)


def _factored(old: Graph, top: int) -> tuple[Graph, int]:
    """(a or b) and (a or c) becomes a or (b and c)."""
    uses = old.uses(top)

    def rewrite(graph: Graph, inputs: tuple[int, ...], new: Translate) -> int:
        unshared = {new(literal) for literal in inputs if len(uses[literal >> 1]) == 1}
        return _with_factors(graph, list(map(new, inputs)), unshared, _DEEPEST)

    return old.rebuilt(top, rewrite)


def _with_factors(graph: Graph, inputs: list[int], unshared: set[int], depth: int) -> int:
    """The literal for all the inputs, with the common factors of the `unshared` ones taken out."""
    given = set(inputs)
    kept = list[int]()
    denied = list[list[int]]()  # Each term lists literals that must not all be true.
    for literal in dict.fromkeys(inputs):
        inner = graph.conjuncts(literal ^ 1)
        if any(each ^ 1 in given for each in inner):  # Another input says as much.
            continue
        if inner and literal in unshared:
            denied.append([each for each in inner if each not in given])
        else:
            kept.append(literal)
    while depth and 1 < len(denied) < _MOST_FACTORED:
        counts = Counter(each for term in denied for each in term)
        if not counts:
            break
        commonest = max(counts, key=counts.__getitem__)
        if counts[commonest] < 2:
            break
        group = [term for term in denied if commonest in term]
        denied = [term for term in denied if commonest not in term]
        common = set.intersection(*map(set, group))
        rests = [[each for each in term if each not in common] for term in group]
        literals = [graph.all(rest) ^ 1 for rest in rests]
        made = {literal for literal, rest in zip(literals, rests) if len(rest) > 1}
        any_rest = _with_factors(graph, literals, made, depth - 1) ^ 1
        denied.append(sorted(common | {any_rest}))
    denials = [graph.all(term) ^ 1 for term in denied]
    return graph.all(kept + denials)
