"""The questions as lines of text, for the terminal."""

from fdtpipe.errors import listed
from fdtpipe.pipeline.phrasing import Phrasing
from fdtpipe.report import hierarchy_words
from fdtpipe.report.trust_words import as_question
from fdtpipe.sheets.chance_cells import example_cell
from fdtpipe.trust.records import Question


def shared_heading(phrasing: Phrasing) -> str:
    """What all the questions about a system of one table share."""
    hierarchy = phrasing.hierarchy
    if not hierarchy.is_one_table:
        return ""
    levels = listed(hierarchy.system.levels)
    worded = phrasing.questions.get(hierarchy.top)
    if worded:
        return f"{worded} ({levels}) When:"
    names_its_state = hierarchy.system.chance and len(hierarchy.system.levels) == 2
    return f"{phrasing.default_question(hierarchy.top)}{'' if names_its_state else f' ({levels})'} when:"


def as_line(phrasing: Phrasing, question: Question) -> str:
    hierarchy = phrasing.hierarchy
    situation = as_question(hierarchy.local(question.part).describe(question.vector), question)
    if hierarchy.is_one_table:
        return situation
    if question.part not in phrasing.questions:
        return hierarchy_words.question(hierarchy, question)
    return f"{phrasing.questions[question.part]} ({listed(hierarchy.parts[question.part].states)}) When {situation}"


def how_to_write_chances(phrasing: Phrasing, asked: list[Question]) -> list[str]:
    """A line for each table of chances that is asked about."""
    hierarchy = phrasing.hierarchy
    lines = []
    for part in dict.fromkeys(question.part for question in asked):
        if part in hierarchy.by_chance:
            example = example_cell(hierarchy.parts[part].states)
            lines.append(f'For {phrasing.subject(part)}, write how often, as in "{example}". A percentage will do too.')
    return lines


def state_descriptions(phrasing: Phrasing, asked: list[Question]) -> list[str]:
    """A line for each state that the questions name, and that the config describes."""
    hierarchy = phrasing.hierarchy
    named = set[tuple[int, int]]()
    for question in asked:
        named.update(zip(hierarchy.inputs[question.part], question.vector))
        named.update((question.part, state) for state in range(hierarchy.sizes[question.part]))
    lines = []
    for k, state in sorted(named):
        if description := phrasing.descriptions[k][state]:
            lines.append(f"{phrasing.subject(k)} is {hierarchy.parts[k].states[state]}: {description}")
    return lines
