// The controls, and the tables that follow them. The one state is p[component][state].

const MOST_LEVELS = 12, MOST_RANKED = 8;
const system = JSON.parse(byId("data").textContent);
const assumed = system.components.map((each) => each.p);
const before = analyse(system, assumed, new Set());
const p = [...assumed];
const entered = p.map(() => []); // For each component, the states whose chances the reader gave, the latest first.

// A change is [component, chances], and then its `entered` states if it has any.
function change(changes) {
  for (const [i, chances, states = []] of changes) {
    p[i] = chances;
    entered[i] = states;
    controls[i].refresh();
  }
  showResults();
}

function choose(i, state) {
  change([[i, heldIn(state, p[i].length)]]);
}

// A slider and a field, both in percent. The one in use is left as the reader has it.
function chanceControl(i, state) {
  const { title, states } = system.components[i];
  const inputs = [["range", 1], ["number", "any"]].map(([type, step]) => {
    const input = element("input", { type, step, min: 0, max: 100, data: { state } });
    input.setAttribute("aria-label", `${title}: ${states[state]}, in percent`);
    input.oninput = () => {
      if (!input.value || !input.validity.valid) return;
      const chances = moved(p[i], state, input.valueAsNumber / 100, assumed[i], entered[i]);
      change([[i, chances, [state, ...entered[i].filter((other) => other !== state)]]]);
    };
    input.onblur = () => refresh();
    return input;
  });
  const refresh = () => {
    for (const input of inputs.filter((each) => each !== document.activeElement)) {
      input.value = Number((100 * p[i][state]).toPrecision(10));
    }
  };
  return { row: element("div", { className: "chance" }, element("span", {}, states[state]), inputs, "%"), refresh };
}

function componentControl({ title, states, parent }, i) {
  const movedOption = element("option", { value: "moved", hidden: true }, "as moved");
  const select = element("select", {}, element("option", { value: "" }, "as assumed"), movedOption,
    states.map((name, state) => element("option", { value: state }, name)));
  select.setAttribute("aria-label", title);
  select.onchange = () => (select.value === "" ? change([[i, assumed[i]]]) : choose(i, Number(select.value)));
  const chances = states.map((_, state) => chanceControl(i, state)), summary = element("summary", {});
  const row = element("div", { className: "component", data: { component: i } },
    element("label", {}, element("span", {}, title), select),
    element("details", {}, summary, chances.map((each) => each.row)));
  const refresh = () => {
    select.value = p[i] === assumed[i] ? "" : stateIn(p[i]) < 0 ? "moved" : stateIn(p[i]);
    const shares = states.slice(0, 6).map((name, state) => `${name} ${percent(p[i][state])}`).join(", ");
    summary.textContent = parent && p[i] === assumed[i] ? `depends on ${parent}` : shares;
    row.classList.toggle("set", p[i] !== assumed[i]);
    chances.forEach((each) => each.refresh());
  };
  return { row, refresh };
}

// The best level first. Of many levels, the most probable.
function outcomesTable(chances) {
  const weight = (level) => Math.max(chances[level], before.chances[level]);
  const shown = indices(chances.length).sort((a, b) => weight(b) - weight(a)).slice(0, MOST_LEVELS);
  return table(["Outcome", "Now", "As assumed"], shown.sort((a, b) => b - a).map((level) => {
    const bar = element("div", { className: "bar" });
    Object.assign(bar.style, { width: `${100 * chances[level]}%`, background: system.colours[level] });
    const cells = [[system.levels[level], bar], element("b", {}, percent(chances[level]))];
    return { data: { level, chance: chances[level] }, cells: [...cells, percent(before.chances[level])] };
  }));
}

function rankingTable(ranking) {
  const ranks = new Map(before.ranking.map(({ component, rank }) => [component, rank]));
  const rows = ranking.filter(({ score }) => score).slice(0, MOST_RANKED).map(({ component, score, rank }) => ({
    data: { component, score, rank },
    cells: [system.components[component].title, figure(score), element("b", {}, rank), ranks.get(component)],
  }));
  if (!rows.length) return element("p", { className: "muted" }, "To improve any one component would change nothing.");
  return table(["What to improve", "Score", "Rank", "As assumed"], rows);
}

// What was changed: in words, for print, and as an entry of the config.
function showChanges(changed, pinned) {
  const inWords = ({ states }, chances) => states.map((name, state) => `${name} ${percent(chances[state])}`).join(", ");
  byId("changed").replaceChildren(...changed.map((i) => {
    const component = system.components[i];
    const now = pinned.has(i) ? component.states[stateIn(p[i])] : inWords(component, p[i]);
    const was = component.parent ? `it depends on ${component.parent}` : inWords(component, assumed[i]);
    return element("li", {}, element("b", {}, component.title), ` is set to ${now}. As assumed: ${was}.`);
  }));
  const { text, inexact } = actionOf(system, p, changed, pinned);
  byId("action").hidden = !changed.length;
  byId("entry").textContent = text;
  byId("copied").textContent = "";
  byId("inexact").hidden = !inexact.length;
  byId("inexact-causes").textContent = inexact.map(quoted).join(", ");
}

// A page that is opened as a file may be denied the clipboard.
async function copyEntry() {
  getSelection().selectAllChildren(byId("entry"));
  try {
    await navigator.clipboard.writeText(byId("entry").textContent);
    byId("copied").textContent = "Copied.";
  } catch {
    byId("copied").textContent = "It is selected: copy it with your keyboard or menu.";
  }
}

function showResults() {
  const vector = p.map(stateIn);
  const open = vector.filter((state) => state < 0);
  const pinned = new Set(indices(p.length).filter((i) => vector[i] >= 0 && p[i] !== assumed[i]));
  const { chances, ranking } = analyse(system, p, pinned);
  byId("outcomes").replaceChildren(outcomesTable(chances));
  byId("ranking").replaceChildren(rankingTable(ranking));
  const goal = system.network ? "the chances in one situation" : "what one situation gives and why";
  const hint = open.length
    ? `Give every component a state, to see ${goal} (${open.length} to go).`
    : "Even with these states, the outcome is left to chance. The table above has the chances.";
  const followChange = (component, state) => {
    choose(component, state);
    byId("situation").focus();
  };
  const situation = open.length || system.network
    ? [element("p", { className: "muted" }, hint)]
    : describeSituation(system, vector, pinned, followChange);
  byId("situation").replaceChildren(...situation);
  byId("situation").classList.toggle("hint", open.length > 0);

  const changed = indices(p.length).filter((i) => p[i] !== assumed[i]);
  showChanges(changed, pinned);
  diagnosis?.show(p, pinned, changed.length > 0);
  byId("setting").classList.toggle("used", changed.length > 0);
  byId("section").classList.toggle("used", changed.length > 0 || Boolean(diagnosis?.isInUse()));
}

const controls = system.components.map(componentControl);
byId("components").append(...controls.map((each) => each.row));
const diagnosis = system.diagnosis && diagnosisPanel(system, showResults);
byId("copy").onclick = copyEntry;
byId("reset").onclick = () => change(assumed.entries());
byId("best").onclick = () => {
  const best = (i) => (system.components[i].ordered ? p[i].length - 1 : greatestAt(p[i]));
  change(indices(p.length).filter((i) => stateIn(p[i]) < 0).map((i) => [i, heldIn(best(i), p[i].length)]));
};
change(assumed.entries());
byId("panel").hidden = false;
