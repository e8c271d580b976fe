// What the page says once every component has a state.

const SOURCES = {
  observed: "A row gives this very situation.",
  implied: "The rows imply it, if a better state never harms.",
  inferred: "It is inferred.",
  conflict: "The sure rows rule it out, so the model is at odds with them.",
};
const MOST_DIFFERENCES = 6;

// `choose(component, state)` makes one of the single changes.
function describeSituation(system, vector, pinned, choose) {
  const level = levelOf(system, vector, pinned);
  const own = acting(system, vector, pinned);
  const changes = singleChanges(system, vector, pinned);
  const heading = `With these states, the outcome is ${quoted(system.levels[level])}`;
  return [
    element("h3", { data: { outcome: level } }, heading),
    ...(system.evidence ? howSure(system, own, level) : [element("p", {}, "That follows from the known structure.")]),
    ...describeSubsystems(system, own),
    ...describeChanges(system, "raise", changes.filter((change) => change.level > level), choose),
    ...describeChanges(system, "lower", changes.filter((change) => change.level < level), choose),
  ];
}

function howSure(system, vector, level) {
  const { belief, rows, consistent } = system.evidence, said = [];
  if (belief) {
    const confidence = confidenceIn(system, vector, level);
    said.push(element("p", { data: { confidence } }, `The model's confidence in that is ${percent(confidence)}.`));
  } else {
    said.push(element("p", {}, "This page does not hold the model's confidence, which it has room for only on smaller systems."));
  }
  if (!rows) return [...said, element("p", {}, "This page does not hold the rows: they are too many, or were missing.")];
  const found = wholeBearing(system, vector), { lower, upper } = found, source = sourceOf(found, level);
  const doubt = consistent ? "" : " Some rows contradict each other, so any of them may be wrong.";
  said.push(element("p", { data: { source, lower, upper } }, sourceInWords(found, source, system.levels) + doubt));
  return [...said, listRows(found, vector, system.components, system.levels)];
}

function sourceInWords({ lower, upper }, source, levels) {
  const [least, most] = [levels[lower], levels[upper]].map(quoted);
  const range = lower === upper ? `only ${least}` : `anything from ${least} to ${most}`;
  return SOURCES[source] + (source === "inferred" || source === "conflict" ? ` The sure rows allow ${range}.` : "");
}

// `parts` are the table's inputs, and `levels` its own states.
function listRows({ same, floor, ceiling, nearest }, vector, parts, levels) {
  const line = (opening, row) => {
    const others = row.vector.flatMap((s, i) => (s === vector[i] ? [] : `${parts[i].title} is ${parts[i].states[s]}`));
    const rest = others.length > MOST_DIFFERENCES ? ` and ${others.length - MOST_DIFFERENCES} more differ` : "";
    const when = others.length ? ` when ${others.slice(0, MOST_DIFFERENCES).join(", ")}${rest}` : "";
    const more = row.more ? `, as ${row.more > 1 ? "do" : "does"} ${row.more} more` : "";
    const says = `${row.sure ? "says" : "leans to"} ${quoted(levels[row.level])}`;
    return element("li", {}, `${opening}: ${row.place} ${says}${when}${more}.`);
  };
  return element("ul", { className: "muted" }, [
    ...same.map((row) => line("The same situation", row)),
    floor?.distance ? line("A worse situation", floor) : null,
    ceiling?.distance ? line("A better situation", ceiling) : null,
    ...nearest.map((row) => line("A near situation", row)),
  ]);
}

// Each table's state, and for a learned one the rows behind it.
function describeSubsystems(system, vector) {
  const { tables } = system, parts = [...system.components.slice(0, system.own), ...tables];
  const states = statesOfParts(tables, tables.map((each) => each.diagram), vector);
  const lines = tables.map(({ title, inputs, states: names }, k) => {
    const state = states[system.own + k], rows = system.evidence?.tableRows?.[k], data = { table: k, state };
    if (!rows) return element("p", { data }, `${title}: ${names[state]}`);
    const given = inputs.map((i) => states[i]);
    const found = bearingRows(rows, given, inputs.map((i) => parts[i].ordered !== false), names.length);
    const source = sourceOf(found, state);
    return element("details", { data },
      element("summary", {}, `${title}: ${names[state]} (${source})`),
      element("p", { className: "muted" }, sourceInWords(found, source, names)),
      listRows(found, given, inputs.map((i) => parts[i]), names));
  });
  return lines.length ? [element("h3", {}, "Table by table"), element("div", { className: "tables" }, lines)] : [];
}

function describeChanges(system, verb, changes, choose) {
  if (!changes.length) return [element("p", {}, `No single change would ${verb} it.`)];
  const line = ({ component, state, level }) => {
    const { title, states } = system.components[component];
    const button = element("button", { onclick: () => choose(component, state) }, `${title}: ${states[state]}`);
    return element("li", { data: { verb, component, state, level } }, button, ` gives ${quoted(system.levels[level])}`);
  };
  const heading = element("h3", {}, `Single changes that would ${verb} it`);
  return [heading, element("ul", { className: "changes" }, changes.map(line))];
}
