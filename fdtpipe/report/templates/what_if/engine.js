// The numbers: passes over a decision diagram. A terminal is its value, any other node is [component, ...children],
// and the root is last.
"use strict";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const indices = (count) => Array.from({ length: count }, (_, k) => k);
const heldIn = (state, size) => indices(size).map((s) => Number(s === state));
const greatestAt = (values) => values.indexOf(Math.max(...values));

// The state that a component is sure to be in, or -1.
const stateIn = (chances) => (chances.filter(Boolean).length === 1 ? chances.findIndex(Boolean) : -1);

function evaluate(diagram, vector) {
  let node = diagram.at(-1);
  while (Array.isArray(node)) node = diagram[node[1 + vector[node[0]]]];
  return node;
}

// The probability of passing each node, under p[component][state].
function reachOf(diagram, p) {
  const reach = new Float64Array(diagram.length);
  reach[diagram.length - 1] = 1;
  for (let k = diagram.length - 1; k >= 0; k--) {
    const node = diagram[k];
    if (Array.isArray(node)) p[node[0]].forEach((chance, state) => (reach[node[1 + state]] += reach[k] * chance));
  }
  return reach;
}

function chancesOf(diagram, p, nLevels) {
  const reach = reachOf(diagram, p), chances = Array(nLevels).fill(0);
  diagram.forEach((node, k) => Array.isArray(node) || (chances[node] += reach[k]));
  return chances;
}

// For each component, the gain in expected utility if it were always in its best state.
function scoresOf(diagram, p, utility, chances) {
  // Worth is counted from the likeliest level, so that a rare failure is not lost beside a number near 1.
  const usual = utility[greatestAt(chances)];
  const reach = reachOf(diagram, p), mean = new Float64Array(diagram.length), scores = p.map(() => 0);
  diagram.forEach((node, k) => {
    if (!Array.isArray(node)) {
      mean[k] = utility[node] - usual;
      return;
    }
    const best = mean[node.at(-1)];
    p[node[0]].forEach((chance, state) => {
      mean[k] += chance * mean[node[1 + state]];
      scores[node[0]] += reach[k] * chance * (best - mean[node[1 + state]]);
    });
  });
  return scores;
}

// The components that have an order, by falling score. Scores that differ only by rounding share a rank.
function rankingOf(components, scores) {
  const ranking = indices(scores.length)
    .filter((i) => components[i].ordered)
    .map((i) => ({ component: i, score: scores[i], rounded: Number(scores[i].toPrecision(10)) }))
    .sort((a, b) => b.rounded - a.rounded);
  ranking.forEach((row, k) => (row.rank = k && row.rounded === ranking[k - 1].rounded ? ranking[k - 1].rank : k + 1));
  return ranking;
}

// The diagram's last inputs: for each member of a common cause, 1 if it is pinned, so that no event moves it.
const pinsOf = (system, pinned) => system.members.map((member) => Number(pinned.has(system.owners[member])));

// A dependent component has a variant for each state of its parent. Once the reader changes it, they all follow.
function withVariants(system, p) {
  const isAsAssumed = (owner) => p[owner] === system.components[owner].p;
  const owners = system.owners.slice(p.length);
  return [...p, ...system.variants.map((own, k) => (isAsAssumed(owners[k]) ? own : p[owners[k]]))];
}

function byDiagram(system, p, pinned) {
  const inputs = [...p, ...pinsOf(system, pinned).map((pin) => heldIn(pin, 2))];
  const chances = chancesOf(system.diagram, inputs, system.levels.length);
  return { chances, scores: scoresOf(system.diagram, inputs, system.utility, chances) };
}

const pinnedCauses = (system, pinned) => system.causes.map(([, , member]) => pinned.has(system.owners[member]));

function byNetwork(system, p, pinned) {
  return eliminate(system.network, p, pinnedCauses(system, pinned), system.utility);
}

// `pinned` is the set of the components that the reader has put in a state.
function analyse(system, p, pinned) {
  const { chances, scores } = (system.network ? byNetwork : byDiagram)(system, withVariants(system, p), pinned);
  const totals = p.map(() => 0);
  system.owners.forEach((owner, input) => (totals[owner] += scores[input]));
  return { chances, ranking: rankingOf(system.components, totals) };
}

function levelOf(system, vector, pinned) {
  return evaluate(system.diagram, [...system.owners.map((owner) => vector[owner]), ...pinsOf(system, pinned)]);
}

const ROUNDING = 1e-15;

// One state gets this chance. Those that were `entered` before keep theirs, the latest first, while there is room and
// some state is left to take the rest. The others share that as they did, or else as in `fallback`, or else equally.
function moved(chances, state, chance, fallback, entered) {
  const kept = new Map([[state, chance]]);
  let rest = 1 - chance;
  for (const other of entered) {
    if (other === state || kept.size === chances.length - 1 || chances[other] > rest + ROUNDING) continue;
    kept.set(other, chances[other]);
    rest = rest - chances[other] < ROUNDING ? 0 : rest - chances[other];
  }
  const others = (values) => values.map((value, s) => (kept.has(s) ? 0 : value));
  const shares = [chances, fallback, chances.map(() => 1)].map(others).find((values) => sum(values) > 0);
  return shares.map((share, s) => kept.get(s) ?? (rest * share) / sum(shares));
}

// Every change of one component's state that gives another level.
function singleChanges(system, vector, pinned) {
  const level = levelOf(system, vector, pinned);
  const after = ({ component, state }) => levelOf(system, vector.with(component, state), new Set([...pinned, component]));
  return system.components
    .flatMap(({ states }, component) => states.map((_, state) => ({ component, state })))
    .map((change) => ({ ...change, level: after(change) }))
    .filter((change) => change.level !== level);
}

// The states of the system's own components, once the common causes have acted.
function acting(system, vector, pinned) {
  const states = vector.slice(0, system.own);
  for (const [event, groupSwitch, input, state] of system.causes) {
    const member = system.owners[input];
    const occurs = vector[event] === 0 && vector[groupSwitch] === 0;
    if (occurs && !pinned.has(member)) states[member] = Math.min(states[member], state);
  }
  return states;
}

// The states of all parts: the components, the subsystems and last the outcome, with a diagram for each table.
function statesOfParts(tables, diagrams, vector) {
  const states = [...vector];
  tables.forEach(({ inputs }, k) => states.push(evaluate(diagrams[k], inputs.map((i) => states[i]))));
  return states;
}
