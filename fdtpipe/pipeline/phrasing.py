"""The config's own words for each table's question, and for each state."""

from dataclasses import dataclass

from fdtpipe.hierarchy import Hierarchy
from fdtpipe.pipeline.config import Config, SubsystemSection, SystemSection
from fdtpipe.pipeline.parts_past import sections_by_part
from fdtpipe.sheets.header import StateNames
from fdtpipe.system import Component


@dataclass(frozen=True, eq=False)
class Phrasing:
    hierarchy: Hierarchy
    questions: dict[int, str]  # By part, where the config words one.
    descriptions: list[list[str]]  # [part][state], empty where the config has none.

    @classmethod
    def of(cls, config: Config, hierarchy: Hierarchy) -> "Phrasing":
        descriptions = [[""] * len(part.states) for part in hierarchy.parts]
        questions = {}
        for k, section in sections_by_part(config, hierarchy).items():
            descriptions[k] = _by_state(hierarchy.parts[k], section.descriptions)
            if isinstance(section, SubsystemSection | SystemSection) and section.question:
                questions[k] = section.question
        return cls(hierarchy, questions, descriptions)

    def subject(self, part: int) -> str:
        return "the outcome" if part == self.hierarchy.top else self.hierarchy.parts[part].title

    def asked_states(self, part: int) -> str:
        """For a table of chances, what follows "How often is the outcome". Of two states, the worse is asked about."""
        states = self.hierarchy.parts[part].states
        return f"“{states[0]}”" if len(states) == 2 else "in each state"

    def default_question(self, part: int) -> str:
        """What is asked where the config words no question. "when" follows it."""
        if self.hierarchy.parts[part].chance:
            return f"How often is {self.subject(part)} {self.asked_states(part)}"
        return f"What is {self.subject(part)}"

    def described_states(self, part: int) -> list[str]:
        """Each state's name, with its description in brackets if it has one."""
        pairs = zip(self.hierarchy.parts[part].states, self.descriptions[part])
        return [f"{state} ({description})" if description else state for state, description in pairs]


def _by_state(part: Component, sentences: dict[str, str]) -> list[str]:
    names = StateNames(part)
    numbered = {names.find(name): sentence for name, sentence in sentences.items()}
    return [numbered.get(state, "") for state in range(len(part.states))]
