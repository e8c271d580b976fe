"""What follows while no expert is known to have been offered an end level: the rows are not enough."""

from dataclasses import replace

from fdtpipe.errors import listed, quoted
from fdtpipe.hierarchy import Hierarchy
from fdtpipe.notices import notice
from fdtpipe.repository.repository import Repository
from fdtpipe.trust.records import Precision, Question, Situation


def tell_of_unoffered(repository: Repository) -> None:
    if names := [quoted(repository.system.levels[level]) for level in repository.unoffered_levels]:
        notice(
            f"Nothing shows that any expert was offered the level {listed(names)}, so the rows are not taken to be "
            "enough. `fdtpipe interview` and `fdtpipe ask` ask about it first. "
            "If it cannot occur, remove it from the levels.",
            serious=True,
        )


def precision_given(repository: Repository, precision: Precision) -> Precision:
    unoffered = list(repository.unoffered_levels)
    return replace(precision, enough=False, unoffered=unoffered) if unoffered else precision


def with_unoffered(
    repository: Repository, hierarchy: Hierarchy, questions: list[Question], skipped: frozenset[Situation] = frozenset()
) -> list[Question]:
    """The questions, after those that show whether the end levels occur.

    If the worst level occurs at all, it does where every input is at its worst. Likewise the best.
    """
    sizes = hierarchy.sizes[list(hierarchy.inputs[hierarchy.top])]
    first = []
    for level in repository.unoffered_levels:
        vector = [0] * len(sizes) if level == 0 else (sizes - 1).tolist()
        if (hierarchy.top, tuple(vector)) not in skipped:
            first.append(Question(hierarchy.top, vector, again=False))
    return first + [each for each in questions if each._replace(again=False) not in first]
