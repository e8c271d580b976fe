// A what-if as an [[actions]] entry of the config.

function tomlKey(name) {
  if (/^[A-Za-z0-9_-]+$/.test(name)) return name;
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `"${name.replace(/["\\]/g, "\\$&").replace(/[\u0000-\u001f\u007f-\u00a0\u2028\u2029]/g, escaped)}"`;
}

// With 12 digits, which hides rounding. Where that would make a chance 1, it keeps them all.
function tomlNumber(value) {
  const short = Number(value.toPrecision(12));
  return String(short === 1 && 1 - value > 1e-15 ? value : short);
}

// The common causes by their switches. `takes` has the events of each member, and `states` where they take it.
function groupsOf(system) {
  const groups = new Map();
  for (const [event, groupSwitch, input, state] of system.causes) {
    if (!groups.has(groupSwitch)) groups.set(groupSwitch, { takes: new Map(), states: new Map() });
    const { takes, states } = groups.get(groupSwitch), member = system.owners[input];
    takes.set(member, new Set([...(takes.get(member) ?? []), event]));
    states.set(member, state);
  }
  return groups;
}

// A member's probabilities with the shared events, as the config takes them. With two states, the chances add up.
function withSharedFailures(own, state, shared) {
  if (own.length === 2) {
    const fails = Math.min(1, own[0] + sum(shared));
    return [fails, 1 - fails];
  }
  const spared = product(shared.map((chance) => 1 - chance)), struck = (1 - spared) * sum(own.slice(state + 1));
  return own.map((chance, s) => (s > state ? chance * spared : s === state ? chance + struck : chance));
}

// The entry's `text`, and the common causes for which it is `inexact`. `changed` lists the components.
function actionOf(system, p, changed, pinned) {
  const probabilities = new Map(changed.map((i) => [i, p[i]])), betas = new Map(), inexact = [];
  for (const [groupSwitch, { takes, states }] of groupsOf(system)) {
    const members = [...takes.keys()], events = new Set([groupSwitch, ...members.flatMap((i) => [...takes.get(i)])]);
    if (!changed.some((i) => takes.has(i) || events.has(i))) continue;
    events.forEach((event) => probabilities.delete(event));
    const occurs = (event) => p[event][0] * (event === groupSwitch ? 1 : p[groupSwitch][0]);
    const totals = members.map((i) => {
      return pinned.has(i) ? p[i] : withSharedFailures(p[i], states.get(i), [...takes.get(i)].map(occurs));
    });
    // A list would cut a dependent member from its parent, so it gets one only if the reader has done that.
    const follows = (i) => system.components[i].parent && !changed.includes(i);
    members.forEach((i, k) => follows(i) || probabilities.set(i, totals[k]));
    // The config gives the event a share of the failures of the member that fails least.
    const least = Math.min(...members.map((i, k) => sum(totals[k].slice(0, states.get(i) + 1))));
    if (events.size === 1) betas.set(groupSwitch, least && Math.min(1, occurs(groupSwitch) / least));
    const isOff = (i) => pinned.has(i) || follows(i) || (p[i].length === 2 && p[i][0] + occurs(groupSwitch) > 1);
    if (events.size > 1 || members.some(isOff)) inexact.push(system.components[groupSwitch].name);
  }
  const line = (key, values, written) => {
    const pairs = [...values].sort(([a], [b]) => a - b)
      .map(([i, value]) => `${tomlKey(system.components[i].name)} = ${written(value)}`);
    return pairs.length ? `${key} = {${pairs.join(", ")}}\n` : "";
  };
  const lists = line("probabilities", probabilities, (chances) => `[${chances.map(tomlNumber).join(", ")}]`);
  return { text: `[[actions]]\nname = "what if"\n${lists}${line("beta", betas, tomlNumber)}`, inexact };
}
