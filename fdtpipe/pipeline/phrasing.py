"""The config's own words for each table's question, and for each state."""

from dataclasses import dataclass

from fdtpipe.hierarchy import Hierarchy
from fdtpipe.pipeline.config import ComponentSection, Config, SubsystemSection
from fdtpipe.sheets.header import StateNames
from fdtpipe.system import Component


@dataclass(frozen=True, eq=False)
class Phrasing:
    hierarchy: Hierarchy
    questions: dict[int, str]  # By part, where the config words one.
    descriptions: list[list[str]]  # [part][state], empty where the config has none.

    @classmethod
    def of(cls, config: Config, hierarchy: Hierarchy) -> "Phrasing":
        sections: list[ComponentSection | SubsystemSection] = [*config.components, *config.subsystems]
        described = {section.name: section.descriptions for section in sections}
        described[hierarchy.system.name] = config.system.descriptions
        descriptions = [_by_state(part, described.get(part.name, {})) for part in hierarchy.parts]
        worded = {section.name: section.question for section in config.subsystems}
        worded[hierarchy.system.name] = config.system.question
        questions = {k: text for k, part in enumerate(hierarchy.parts) if (text := worded.get(part.name))}
        return cls(hierarchy, questions, descriptions)

    def subject(self, part: int) -> str:
        return "the outcome" if part == self.hierarchy.top else self.hierarchy.parts[part].title

    def described_states(self, part: int) -> list[str]:
        """Each state's name, with its description in brackets if it has one."""
        pairs = zip(self.hierarchy.parts[part].states, self.descriptions[part])
        return [f"{state} ({description})" if description else state for state, description in pairs]


def _by_state(part: Component, sentences: dict[str, str]) -> list[str]:
    names = StateNames(part)
    numbered = {names.find(name): sentence for name, sentence in sentences.items()}
    return [numbered.get(state, "") for state in range(len(part.states))]
