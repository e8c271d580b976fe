"""One table for each subsystem, to stand for the plausible set."""

from dataclasses import replace

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.diagram.substitution import from_values
from fdtpipe.models.coherent.inference import clear_points
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.dominance import SURE
from fdtpipe.models.hierarchical.inference import contradict
from fdtpipe.models.hierarchical.plausible import PlausibleTables, shares
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composition import Composition
from fdtpipe.system import all_vectors, equal_probabilities, random_vectors

_PROBES = 1_000
_CLOSE_NATS = 3.0  # Versions that fit the rows this much worse than the best may still stand for the set.


def consensus(plausible: PlausibleTables, wide_learner: CoherentLearner) -> Composition:
    declared = plausible.layout.declared
    layout = plausible.layout
    rng = np.random.default_rng(wide_learner.seed)
    central = _central(plausible, rng)
    tables = dict(declared.known)
    binding = not contradict(plausible.by_table, SURE)
    for part in declared.learned:
        if layout.is_wide(part):
            tables[part] = wide_learner(_wide_rows(plausible, central, part, rng)).diagram()
        else:
            table = central.table(central.parts[part])
            tables[part] = from_values(_bound(table, plausible.by_table.local_rows(part)) if binding else table)
    return Composition(declared.hierarchy, tables)


def _central(plausible: PlausibleTables, rng: np.random.Generator) -> Circuit:
    """Each cell's median. But hidden states may mean something else in each version, so there one version is taken:
    of those that fit the rows best, the one that most often agrees with the others.
    """
    versions = plausible.versions
    layout = plausible.layout
    cells = np.sort(versions.cells, axis=0)[(len(plausible) - 1) // 2]
    if plausible.fits:
        probes = random_vectors(equal_probabilities(versions.sizes[: versions.n]), _PROBES, rng)
        tops = [versions.parts[group[-1]] for group in plausible.fits]
        states = np.array([versions.states(probes, version)[:, tops] for version in range(len(plausible))])
        for (group, fits), own in zip(plausible.fits.items(), np.moveaxis(states, 2, 0)):
            agreement = shares(own, own.max() + 1)[np.arange(_PROBES), own].mean(axis=1)
            chosen = np.where(fits >= fits.max() - _CLOSE_NATS, agreement, -1).argmax()
            spans = np.r_[tuple(versions.span(node) for part in group for node in layout.nodes(part))]
            cells[spans] = versions.cells[chosen, spans]
    return versions.with_cells(cells[None])


def _bound(table: np.ndarray, rows: Rows) -> np.ndarray:
    """Kept within what the sure rows imply."""
    points = clear_points(rows, SURE)
    vectors = all_vectors(rows.sizes)
    return np.clip(table.ravel(), points.lower(vectors), points.upper(vectors)).reshape(table.shape)


def _wide_rows(plausible: PlausibleTables, central: Circuit, part: int, rng: np.random.Generator) -> Rows:
    """The table's rows, with hidden inputs as the central version has them. Without any, that version's own."""
    by_table = plausible.by_table
    hierarchy = plausible.by_table.hierarchy
    rows = by_table.local_rows(part)
    inputs = [central.parts[k] for k in hierarchy.inputs[part]]
    if len(hidden := by_table.hidden(part)):
        vectors = central.completed(plausible.layout.given(by_table, part, hidden))[:, inputs]
        columns = [np.vstack([rows.group(i), np.eye(size)[vectors[:, i]]]) for i, size in enumerate(rows.sizes)]
        index = np.append(by_table.direct(part), hidden)
        return by_table.rows_with(index, columns, part)
    if len(rows) and part not in plausible.jointly_learned:
        return rows
    vectors = random_vectors(equal_probabilities(rows.sizes), _PROBES, rng)
    for above in hierarchy.tables:  # Where the rows passed, the other tables rely on what it gives.
        if len(hidden := by_table.hidden(above)):
            states = central.completed(plausible.layout.given(by_table, above, hidden))
            vectors = np.vstack([vectors, states[:, inputs]])
    vectors = np.vstack([vectors, rows.hardened()[0]])
    states = plausible.layout.states(central, part, vectors)[0]
    return replace(Rows.crisp(rows.sizes, vectors, np.eye(hierarchy.sizes[part])[states]), unordered=rows.unordered)
