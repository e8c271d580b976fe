// How sure one situation's level is, and which rows that rests on.

const NEAREST_ROWS = 3;
const LEAD = 0.996; // As in `led_by` of the Python package.

// The rows of one table that bear on a vector, and the least and the greatest level that they leave it.
function bearingRows(rows, vector, ordered, nLevels) {
  const distance = (row) => sum(row.vector.map((state, i) => Math.abs(state - vector[i])));
  const lies = (way) => (row) =>
    row.binds && row.vector.every((state, i) => state === vector[i] || (ordered[i] && way * (state - vector[i]) > 0));
  const near = rows.map((row) => ({ ...row, distance: distance(row) })).sort((a, b) => a.distance - b.distance);
  const floor = near.filter(lies(-1)).filter((row) => row.level > 0).sort((a, b) => b.level - a.level)[0];
  const ceiling = near.filter(lies(1)).filter((row) => row.level < nLevels - 1).sort((a, b) => a.level - b.level)[0];
  const same = near.filter((row) => !row.distance), lower = floor?.level ?? 0, upper = ceiling?.level ?? nLevels - 1;
  const others = near.filter((row) => row.distance && row !== floor && row !== ceiling);
  const nearest = lower < upper ? others.slice(0, NEAREST_ROWS) : [];
  return { same, floor, ceiling, nearest, lower, upper, observed: same.some((row) => row.sure) };
}

function sourceOf({ lower, upper, observed }, level) {
  if (level < lower || level > upper) return "conflict";
  return observed ? "observed" : lower === upper ? "implied" : "inferred";
}

// As `bearingRows`, for the whole system. In a hierarchy, the tables' own bounds come first.
function wholeBearing(system, vector) {
  const { rows, bounds } = system.evidence;
  const found = bearingRows(rows, vector, system.components.map((each) => each.ordered), system.levels.length);
  if (!bounds) return found;
  const [least, most] = bounds.map((diagrams) => statesOfParts(system.tables, diagrams, vector).at(-1));
  const within = (level) => Math.min(Math.max(level, least), most);
  return { ...found, lower: within(found.lower), upper: within(found.upper) };
}

// The model's belief in the level that it gives.
function confidenceIn(system, vector, level) {
  const { diagrams, tree, trees, versions } = system.evidence.belief;
  const certain = vector.map((state, i) => heldIn(state, system.components[i].states.length));
  if (diagrams) return shares(diagrams.map((diagram) => evaluate(diagram, vector)))[level];
  if (tree) return treeChances(tree, certain, system.levels.length)[level];
  const chances = trees ? throughTrees(system.tables, trees, certain) : versionChances(versions, vector);
  if (greatestAt(chances) === level) return chances[level];
  const top = (chances[level] + Math.max(...chances)) / 2;
  return shares(chances.map((chance, j) => (j === level ? top : Math.min(chance, top * LEAD))))[level];
}

function shares(values) {
  const total = sum(values);
  return values.map((value) => value / total);
}

function treeChances(tree, memberships, nLevels) {
  const chances = Array(nLevels).fill(0), waiting = [[tree[0], 1]];
  while (waiting.length) {
    const [{ confidence, input, first }, weight] = waiting.pop();
    if (confidence) confidence.forEach((each, level) => (chances[level] += weight * each));
    else memberships[input].forEach((each, state) => each && waiting.push([tree[first + state], weight * each]));
  }
  return shares(chances);
}

// Each tree takes the confidences of those under it as memberships.
function throughTrees(tables, trees, certain) {
  const chances = [...certain];
  tables.forEach(({ inputs, states, diagram }, k) => {
    const given = inputs.map((i) => chances[i]);
    chances.push(trees[k] ? treeChances(trees[k], given, states.length) : chancesOf(diagram, given, states.length));
  });
  return chances.at(-1);
}

// The share of the plausible versions that give each level. A version has all its tables end to end.
function versionChances({ sizes, inputs, cells }, vector) {
  const counts = Array(sizes.at(-1)).fill(0);
  for (const version of cells) {
    const states = [...vector];
    let start = 0;
    for (const own of inputs.slice(vector.length)) {
      states.push(version[start + own.reduce((cell, i) => cell * sizes[i] + states[i], 0)]);
      start += own.reduce((count, i) => count * sizes[i], 1);
    }
    counts[states.at(-1)]++;
  }
  return shares(counts);
}
