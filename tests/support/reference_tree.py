"""The fuzzy decision tree as docs/method.md states it, in the plainest code. It shares none with fdtpipe."""

import numpy as np


def entropy(m):
    m = m[m > 0]
    return float((m * np.log2(m.sum() / m)).sum())


def information(weights, memberships, targets):
    """I and H."""
    joint = (memberships * weights[:, None]).T @ targets
    h = entropy(joint.sum(axis=1))
    return np.array([h + entropy(joint.sum(axis=0)) - entropy(joint.ravel()), h])


def best(scores):
    ratios = {i: gain / h for i, (gain, h) in scores.items() if h > 1e-10}
    return next((i for i, ratio in ratios.items() if ratio >= max(ratios.values()) - 1e-12), None)


def leaves(groups, targets, weights, alpha=0.0, beta=1.0, min_weight=1.0, max_depth=None, ordered=False):
    """{path of (component, state): (confidences, frequency)}."""
    found, depth = {}, [((), weights, None)]
    while depth:
        open_nodes = []
        for path, w, inherited in depth:
            confidence = w @ targets / (w @ targets).sum() if w.sum() > 0 else inherited
            found[path] = confidence, w.sum() / weights.sum()
            rows = (w[w > 0] / np.minimum(weights[w > 0], 1)).sum()
            light = w.sum() == 0 or w.sum() / weights.sum() < alpha - 1e-9 or rows < min_weight - 1e-9
            if not (light or confidence.max() >= beta - 1e-9 or len(path) == max_depth):
                unused = [i for i in range(len(groups)) if i not in dict(path)]
                open_nodes.append((path, w, {i: information(w, groups[i], targets) for i in unused}))
        depth = []
        for path, w, scores in open_nodes:
            i = best({i: sum(node[2][i] for node in open_nodes) for i in scores} if ordered else scores)
            if i is not None:
                confidence = found.pop(path)[0]
                depth += [((*path, (i, s)), w * column, confidence) for s, column in enumerate(groups[i].T)]
    return dict(sorted(found.items(), key=lambda leaf: [state for _, state in leaf[0]]))


def classify(found, groups):
    total = sum(
        np.prod([np.ones(len(groups[0])), *(groups[i][:, s] for i, s in path)], axis=0)[:, None] * confidence
        for path, (confidence, _) in found.items()
    )
    return total / total.sum(axis=1, keepdims=True)
