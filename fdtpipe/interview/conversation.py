"""One expert's interview. The file of answers is its only lasting state, so any tab or later start can go on."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from fdtpipe.errors import InputError
from fdtpipe.interview.answer_file import AnswerFile
from fdtpipe.interview.answers import Answer, AnswerSheet, Percents
from fdtpipe.interview.comparisons import is_sure
from fdtpipe.interview.contradictions import Contradiction, Said, pending_contradiction
from fdtpipe.notices import collecting, notice
from fdtpipe.pipeline.inquiries import TREE_ADVICE, advice_for, check_learns, expert_name, inquiry_of, questions_for
from fdtpipe.pipeline.phrasing import Phrasing
from fdtpipe.pipeline.probabilities import declared_distribution
from fdtpipe.pipeline.project import Project, answers_beside
from fdtpipe.pipeline.runs import run_stages
from fdtpipe.pipeline.stages import STAGES
from fdtpipe.quoting import one_line
from fdtpipe.repository.repository import Repository
from fdtpipe.sheets.interview_columns import KEPT, REMARK, STATUS
from fdtpipe.sheets.text import folded
from fdtpipe.trust.inquiry import Inquiry
from fdtpipe.trust.records import Question, Situation
from fdtpipe.trust.stopping import StoppingAdvice


class OutdatedError(InputError):
    """The page that asked shows an earlier version of the answers."""


@dataclass(frozen=True, eq=False)
class Step:
    """Where the interview stands. With neither a contradiction nor a question, it is over."""

    version: str
    own: list[Said]  # The expert's answers and skips, in their order.
    contradiction: Contradiction | None
    question: Question | None
    only_skipped_left: bool  # There would be a question, had the expert skipped none.
    inquiry: Inquiry
    repository: Repository
    warnings: list[str]

    @property
    def n_rows(self) -> int:
        return self.repository.n_rows

    def rows_on(self, situation: Situation) -> int:
        """How many of the expert's answers and skips are about this situation."""
        return sum(said.answer.situation == situation for said in self.own)


class Figures(NamedTuple):
    n_rows: int
    stopping: StoppingAdvice | None


class _ReadRows(NamedTuple):
    version: str  # Of the answers.
    repository: Repository
    notices: list[str]


class Interview:
    def __init__(self, project: Project, answers: Path, expert: str, out: Path):
        check_learns(project)
        if answers.suffix.lower() != ".csv" or not answers.parent.is_dir():
            raise InputError(f"{answers}: the answers need a file whose name ends in .csv, in a folder that exists.")
        self.project = project
        self.expert = expert_name(expert)
        self.out = out
        self.phrasing = Phrasing.of(project.config, project.hierarchy)
        self.file = AnswerFile(answers, project.hierarchy)
        self.history: dict[int, StoppingAdvice] = {}  # By the number of rows.
        self._distribution = declared_distribution(project)
        self.has_probabilities = not self._distribution.structural
        project.utility(project.system)  # A wrong one is refused before the first question.
        self._others = [path for path in project.sources if path.resolve() != answers.resolve()]
        self._lock = threading.RLock()
        self._figures_lock = threading.Lock()
        self._rows: _ReadRows | None = None
        self._step: Step | None = None
        self._figures: tuple[Inquiry, Figures] | None = None
        # The latest versions that were saved here, each with the sheet before it.
        self._earlier: deque[tuple[str, AnswerSheet]] = deque(maxlen=100)

    @property
    def sources(self) -> list[Path]:
        return [*self._others, *[self.file.path] * self.file.path.exists()]

    def check(self) -> None:
        """Before the expert is troubled: that the rows can be read, and the answers kept and used."""
        with self._holding():
            self.file.check_writable()
            self._repository()
        project = self.project
        answers = self.file.path
        if answers.resolve() not in [path.resolve() for path in (*project.sources, answers_beside(project.path))]:
            notice(f"A later run reads {answers} only if you add it to [repository] path, or give it with --data.")
        if project.config.model.kind == "fdt":
            notice(TREE_ADVICE)

    def step(self) -> Step:
        with self._lock, collecting() as warnings:
            with self._holding() as sheet:
                if self._step and self._step.version == self.file.version:
                    return self._step
                own = self._own(sheet)
                repository = self._repository()
            inquiry = inquiry_of(self.project, repository, self._distribution, self.expert)
            contradiction = pending_contradiction(own, self.file.path.name, repository, inquiry)
            skipped = frozenset(answer.situation for answer in own.values() if not self._is_given(answer))
            asked = [] if contradiction else questions_for(inquiry, repository, 1, skipped)
            only_skipped_left = bool(
                skipped and not asked and not contradiction and questions_for(inquiry, repository, 1)
            )
            self._step = Step(
                version=self.file.version,
                own=[Said(answer, row) for row, answer in own.items()],
                contradiction=contradiction,
                question=asked[0] if asked else None,
                only_skipped_left=only_skipped_left,
                inquiry=inquiry,
                repository=repository,
                warnings=warnings,
            )
            return self._step

    def figures(self) -> Figures:
        """They take longer than a question, so they have a lock of their own, and no answer waits for them."""
        with self._figures_lock:
            step = self.step()
            if self._figures is None or self._figures[0] is not step.inquiry:
                with collecting():
                    stopping = advice_for(self.project, step.repository, step.inquiry) if step.n_rows else None
                self._figures = step.inquiry, Figures(step.n_rows, stopping)
                before = {n_rows: each for n_rows, each in self.history.items() if n_rows < step.n_rows}
                self.history = before | ({step.n_rows: stopping} if stopping else {})
            return self._figures[1]

    def answer(
        self, situation: Situation, percents: Percents | None, remark: str, rows_before: int | None = None
    ) -> None:
        """Save an answer, or with None a skip. It is good from any tab, and to send it twice does no harm.

        `rows_before` is how many rows the expert had on the situation when it was asked. It tells a check's answer
        from one that is sent again. Without it, only the expert's last row can have been sent again.
        """
        answer = Answer(situation, percents, self.expert, _now(), one_line(remark))
        with self._holding() as sheet:
            own = self._own(sheet)
            twins = [row for row in own if own[row].situation == situation]
            since = [row for row in twins if row == max(own)] if rows_before is None else twins[rows_before:]
            self._save(_with_answer_once(sheet, answer, since))

    def change(self, version: str, row: int, situation: Situation, percents: Percents) -> None:
        """Correct an answer, or give one that was skipped. Other rows on the same situation stay."""
        with self._holding(version) as sheet:
            old = self._own_at(sheet, row)
            if old.situation != situation:
                raise InputError(f"row {row} is about another situation.")
            changed = old.changed or old.percents not in (None, percents)
            new = replace(old, percents=percents, time=_now(), kept=False, changed=changed)
            self._save(sheet.with_answer(new, row))

    def remark(self, version: str, row: int, text: str) -> None:
        with self._holding(version) as sheet:
            self._own_at(sheet, row)
            self._save(sheet.with_cell(row, REMARK, one_line(text)))

    def keep(self, version: str, row: int) -> None:
        """Let the answer stand against the earlier ones."""
        with self._holding(version) as sheet:
            if self._own_at(sheet, row).percents:
                self._save(sheet.with_cell(row, STATUS, KEPT))

    def undo(self, version: str) -> None:
        """The last change. If that was made elsewhere, or before this start, the expert's last row goes."""
        with self._holding(version) as sheet:
            if self._earlier and self._earlier[-1][0] == version:
                self.file.save(self._earlier[-1][1])
                self._earlier.pop()
            elif own := self._own(sheet):
                self.file.save(sheet.without(max(own)))

    def build_report(self) -> Path:
        """A whole run, of the config as it is now."""
        with self._lock, collecting():
            run_stages(Project.load(self.project.path, self.sources), list(STAGES), self.out)
        return self.out / "report.html"

    def _repository(self) -> Repository:
        """All the rows, which are read once for each version of the answers. The file must be held."""
        if self._rows is None or self._rows.version != self.file.version:
            with collecting() as notices:
                repository = self.project.repository(self.sources)
            self._rows = _ReadRows(self.file.version, repository, notices)
        for message in self._rows.notices:
            notice(message)
        return self._rows.repository

    @contextmanager
    def _holding(self, version: str | None = None) -> Iterator[AnswerSheet]:
        with self._lock, self.file.held() as sheet:
            if version not in (None, self.file.version):
                raise OutdatedError("The answers had changed elsewhere, so nothing was done. This is how they stand.")
            yield sheet

    def _own(self, sheet: AnswerSheet) -> dict[int, Answer]:
        return {row: answer for row, answer in sheet.answers.items() if folded(answer.expert) == folded(self.expert)}

    def _is_given(self, answer: Answer) -> bool:
        """To ask again what was skipped or split would not help. That takes another expert."""
        if answer.percents is None:
            return False
        part, _ = answer.situation
        if part in self.project.hierarchy.by_chance:
            return True
        return bool(is_sure(float(max(answer.percents)), self.project.config.analysis.sure))

    def _own_at(self, sheet: AnswerSheet, row: int) -> Answer:
        if (answer := self._own(sheet).get(row)) is None:
            raise InputError(f"row {row} is not an answer by {self.expert}.")
        return answer

    def _save(self, sheet: AnswerSheet) -> None:
        if (before := self.file.sheet).rows != sheet.rows:
            self.file.save(sheet)
            self._earlier.append((self.file.version, before))


def _with_answer_once(sheet: AnswerSheet, answer: Answer, since: list[int]) -> AnswerSheet:
    """`since` are the rows that the same question has had already. One that says the same takes in the remark."""
    for row in since:
        twin = sheet.answers[row]
        remark = _joined(twin.remark, answer.remark)
        if answer.percents in (None, twin.percents):
            return sheet.with_cell(row, REMARK, remark)
        if twin.percents is None:
            return sheet.with_answer(replace(answer, remark=remark), row)
    return sheet.with_answer(answer)


def _joined(first: str, second: str) -> str:
    return first if second in first else second if first in second else f"{first} / {second}"


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
