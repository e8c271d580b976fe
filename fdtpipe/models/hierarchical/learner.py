"""Learns every table of a hierarchy that is not known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fdtpipe.diagram.diagram import Diagram
from fdtpipe.diagram.substitution import from_values
from fdtpipe.errors import InputError, TooLargeError, listed, located
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.hierarchical.consensus import consensus
from fdtpipe.models.hierarchical.inference import Inference
from fdtpipe.models.hierarchical.model import LearnedHierarchy
from fdtpipe.models.tree.tree import Tree
from fdtpipe.repository.lessons import Lessons
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composition import Composition

_USE_COHERENT = 'use kind = "coherent"'


@dataclass(frozen=True, eq=False)
class HierarchyLearner:
    """With `grow`, each table is a tree. The inference then serves only the intervals and the questions."""

    inference: Inference
    grow: Callable[[Rows], Tree] | None = None

    def __call__(self, lessons: Lessons) -> LearnedHierarchy:
        if self.grow is None:
            plausible = self.inference.plausible(lessons)
            wide_learner = CoherentLearner(self.inference.seed, self.inference.effort)
            return LearnedHierarchy(consensus(plausible, wide_learner), plausible=plausible)
        check_for_trees(lessons)
        trees = {}
        tables = dict(lessons.declared.known)
        for part in lessons.declared.learned:
            with located(f"the table of {lessons.hierarchy.parts[part].name!r}"):
                trees[part] = self.grow(lessons.local_rows(part))
                tables[part] = ordered_diagram(trees[part])
        return LearnedHierarchy(Composition(lessons.hierarchy, tables), trees)


def check_for_trees(lessons: Lessons, places: Callable[[np.ndarray], list[str]] | None = None) -> None:
    """`places` names rows by their position."""
    hierarchy = lessons.hierarchy
    learned = lessons.declared.learned
    hidden = np.unique(np.concatenate([lessons.hidden(part) for part in hierarchy.tables]))
    if len(hidden):
        names = [hierarchy.parts[part].name for part in learned if lessons.derived[hidden, part].any()]
        rows = f" ({listed(places(hidden[:5]))}{' and more' * (len(hidden) > 5)})" if places else ""
        raise InputError(
            f"some rows leave the state of {listed(names)} hidden{rows}, and a tree needs the states of its inputs. "
            f"Give them, or {_USE_COHERENT}, which learns hidden states."
        )
    if empty := [hierarchy.parts[part].name for part in learned if not len(lessons.direct(part))]:
        raise InputError(
            f"no row teaches the table of {listed(empty)}, so no tree can grow. Add rows, or {_USE_COHERENT}."
        )


def ordered_diagram(tree: Tree) -> Diagram:
    if (diagram := tree.diagram()).ordered:
        return diagram
    try:
        return from_values(diagram.table())
    except TooLargeError:
        raise TooLargeError(
            "its tree is too tangled. Divide its inputs among subsystems, or set ordered = true."
        ) from None
