"""The two coherent learners: a blend of models for one table of any size, and a sampler for many small tables."""

from dataclasses import dataclass, field, replace

from fdtpipe.models.coherent.learner import MOST_VECTORS, CoherentLearner
from fdtpipe.models.coherent.plausible import Plausible
from fdtpipe.models.hierarchical.consensus import consensus
from fdtpipe.models.hierarchical.inference import Inference
from fdtpipe.models.hierarchical.plausible import PlausibleTables
from fdtpipe.models.learners.chances import ChancesLearner
from fdtpipe.models.learners.cross_validation import ENOUGH_ROWS, HeldOut
from fdtpipe.models.learners.fitted import FittedSystem
from fdtpipe.repository.rows import Rows
from fdtpipe.repository.rows_by_table import RowsByTable
from fdtpipe.structure.composition import Composition

_FEW_HELD_OUT = 100  # Enough where each fit takes seconds.
_HELD_OUT_OF_TABLES = 500
_DRAWS_PER_FOLD = 15


@dataclass(frozen=True, eq=False)
class BlendLearner:
    """It remembers its latest fit, so that the stages of a run share it."""

    learner: CoherentLearner
    _latest: dict[Rows, Plausible] = field(default_factory=dict)

    def plausible(self, rows: Rows) -> Plausible:
        found = self._latest.get(rows) or self.learner.plausible(rows)
        self._latest.clear()
        self._latest[rows] = found
        return found

    def fit(self, by_table: RowsByTable) -> FittedSystem:
        model = self.learner.model_of(self.plausible(by_table.rows), by_table.rows)
        return FittedSystem(by_table.hierarchy, {}, {by_table.hierarchy.top: model})

    def held_out(self, given: RowsByTable, held: RowsByTable) -> dict[int, HeldOut]:
        beliefs = self.learner(given.rows).confidences(held.rows)
        return {given.hierarchy.top: HeldOut(beliefs, held.rows.targets, held.rows.weights)}

    def enough_held_out(self, by_table: RowsByTable) -> int:
        return _FEW_HELD_OUT if by_table.hierarchy.system.n_vectors > MOST_VECTORS else ENOUGH_ROWS


@dataclass(frozen=True, eq=False)
class TablesLearner:
    inference: Inference
    chances: ChancesLearner

    def fit(self, by_table: RowsByTable) -> FittedSystem:
        draws = self.inference.for_estimate(by_table)
        return FittedSystem(by_table.hierarchy, self.consensus(draws).tables, draws=draws)

    def consensus(self, draws: PlausibleTables) -> Composition:
        of_wide_tables = CoherentLearner(self.inference.seed, self.inference.effort)
        plain = consensus(draws, of_wide_tables)
        return replace(plain, tables=self.chances.tables(draws.by_table, plain.tables))

    def held_out(self, given: RowsByTable, held: RowsByTable) -> dict[int, HeldOut]:
        """A known table counts too where its rows have hidden states, since they test the tables under it."""
        draws = self.inference.for_estimate(given, _DRAWS_PER_FOLD)
        found = {}
        for part in held.hierarchy.tables:
            index = held.teaching(part)
            if len(index) and (part in held.declared.learned or len(held.hidden(part))):
                found[part] = HeldOut(draws.row_beliefs(held, part), held.said(part, index), held.rows.weights[index])
        return found

    def enough_held_out(self, by_table: RowsByTable) -> int:
        return _FEW_HELD_OUT if by_table.has_hidden_states else _HELD_OUT_OF_TABLES
