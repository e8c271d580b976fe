"""One table for each subsystem, to stand for the plausible set."""

from dataclasses import replace

import numpy as np

from fdtpipe.analysis.circuits.circuit import Circuit
from fdtpipe.diagram.substitution import from_values
from fdtpipe.models.coherent.learner import CoherentLearner
from fdtpipe.models.dominance import SURE
from fdtpipe.models.exact import clear_points, contradict
from fdtpipe.models.hierarchical.plausible import PlausibleTables, shares
from fdtpipe.repository.rows import Rows
from fdtpipe.structure.composition import Composition
from fdtpipe.system import all_vectors, equal_probabilities, random_vectors

_PROBES = 1_000  # Random vectors, on which versions are compared or a wide table is read.
_CLOSE_NATS = 3.0  # Versions that fit the rows this much worse than the best may still stand for the set.


def consensus(plausible: PlausibleTables, wide_learner: CoherentLearner) -> Composition:
    """The hierarchy with one table for each part. `wide_learner` fits those that have too many cells to list."""
    layout = plausible.layout
    declared = layout.declared
    rng = np.random.default_rng(wide_learner.seed)
    central = _central(plausible, rng)
    tables = dict(declared.known)
    rows_bind = not contradict(plausible.by_table, SURE)
    for part in declared.learned:
        if layout.is_wide(part):
            rows = _wide_rows(plausible, central, part, rng)
            tables[part] = wide_learner(rows).diagram()
        else:
            table = central.table(central.parts[part])
            if rows_bind:
                table = _within_bounds(table, plausible.by_table.local_rows(part))
            tables[part] = from_values(table)
    return Composition(declared.hierarchy, tables)


def _central(plausible: PlausibleTables, rng: np.random.Generator) -> Circuit:
    """The circuit in which each cell has its median over the versions.

    Hidden states may mean something else in each version. So a group that has them takes one version whole.
    """
    versions = plausible.versions
    middle = (len(plausible) - 1) // 2
    cells = np.sort(versions.cells, axis=0)[middle]
    if plausible.fits:
        probes = random_vectors(equal_probabilities(versions.sizes[: versions.n]), _PROBES, rng)
        tops = [versions.parts[group[-1]] for group in plausible.fits]
        states = np.array([versions.states(probes, version)[:, tops] for version in range(len(plausible))])
        for k, (group, fits) in enumerate(plausible.fits.items()):
            chosen = _most_typical(states[:, :, k], fits)
            group_cells = plausible.layout.cells_of(group)
            cells[group_cells] = versions.cells[chosen, group_cells]
    return versions.with_cells(cells[None])


def _most_typical(states: np.ndarray, fits: np.ndarray) -> int:
    """Of the versions that fit the rows best, the one whose states[version, probe] most often agree with the rest."""
    share_of_state = shares(states, states.max() + 1)
    agreement = share_of_state[np.arange(_PROBES), states].mean(axis=1)
    fits_well = fits >= fits.max() - _CLOSE_NATS
    return int(np.where(fits_well, agreement, -1).argmax())


def _within_bounds(table: np.ndarray, rows: Rows) -> np.ndarray:
    """The table, kept within what the sure rows imply."""
    points = clear_points(rows, SURE)
    vectors = all_vectors(rows.sizes)
    return np.clip(table.ravel(), points.lower(vectors), points.upper(vectors)).reshape(table.shape)


def _wide_rows(plausible: PlausibleTables, central: Circuit, part: int, rng: np.random.Generator) -> Rows:
    """The rows from which a wide table is learned.

    Hidden inputs are as the central version has them. Where the table's own rows cannot serve, that version's
    table gives the rows.
    """
    by_table = plausible.by_table
    hierarchy = by_table.hierarchy
    rows = by_table.local_rows(part)
    inputs = [central.parts[k] for k in hierarchy.inputs[part]]

    def input_states(taught: int) -> np.ndarray:
        """The states of this table's inputs, in the rows that teach the table `taught` through hidden states."""
        given = plausible.layout.given(by_table, taught, by_table.hidden(taught))
        return central.completed(given)[:, inputs]

    hidden = by_table.hidden(part)
    if len(hidden):
        vectors = input_states(part)
        columns = [np.vstack([rows.group(i), np.eye(size)[vectors[:, i]]]) for i, size in enumerate(rows.sizes)]
        index = np.append(by_table.direct(part), hidden)
        return by_table.rows_with(index, columns, part)
    if len(rows) and part not in plausible.jointly_learned:
        return rows
    probes = random_vectors(equal_probabilities(rows.sizes), _PROBES, rng)
    # Where the rows passed, the other tables rely on what it gives.
    passed = [input_states(above) for above in hierarchy.tables if len(by_table.hidden(above))]
    judged, _, _ = rows.hardened()
    vectors = np.vstack([probes, *passed, judged])
    states = plausible.layout.states(central, part, vectors)[0]
    targets = np.eye(hierarchy.sizes[part])[states]
    return replace(Rows.crisp(rows.sizes, vectors, targets), unordered=rows.unordered)
