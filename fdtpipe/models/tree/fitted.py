"""The tree inside a fitted classifier, for code that must not import scikit-learn."""

from typing import Any

from fdtpipe.models.tree.tree import Tree
from fdtpipe.system import System


def tree_of(classifier: Any) -> tuple[Tree, System] | None:
    """The tree and the system of a fitted FuzzyDecisionTreeClassifier, or None for anything else."""
    model = getattr(classifier, "_model", None)
    return (model, classifier._system) if isinstance(model, Tree) else None
