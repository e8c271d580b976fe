// The controls and the results of the diagnosis. What is known is evidence: it changes no probability that was set.

// `onChange` is called when the reader has picked an outcome or a state.
function diagnosisPanel(system, onChange) {
  const happened = byId("happened"), known = new Map();
  let rows; // They are made when first needed.

  function knownControl({ title, states }, i) {
    const select = element("select", {}, element("option", { value: "" }, "not known"),
      states.map((name, state) => element("option", { value: state }, name)));
    select.setAttribute("aria-label", `Known: ${title}`);
    select.onchange = () => {
      if (select.value === "") known.delete(i);
      else known.set(i, Number(select.value));
      onChange();
    };
    const chances = element("div", {});
    const row = element("div", { className: "finding", hidden: system.switches.includes(i) },
      element("label", {}, element("span", {}, title), select), chances);
    return { row, select, chances };
  }

  function stateLines(i, chances, usual) {
    return chances.map((probability, state) => {
      const bar = element("div", { className: "bar" });
      bar.style.width = `${100 * probability}%`;
      return element("div", { className: "likely", data: { of: i, state, probability } },
        element("span", {}, system.components[i].states[state], bar),
        element("b", {}, percent(probability)),
        element("span", {}, `usually ${percent(usual[state])}`));
    });
  }

  function explanationRow({ vector, probability }) {
    const shortfalls = system.components.flatMap(({ title, states, ordered }, i) => {
      const isBest = ordered && vector[i] === states.length - 1;
      return isBest || system.switches.includes(i) ? [] : `${title}: ${states[vector[i]]}`;
    });
    const words = shortfalls.join("; ") || "Everything was at its best";
    return { data: { explanation: vector.join(" "), share: probability }, cells: [words, percent(probability)] };
  }

  function findings(posterior, marginals) {
    const check = checkNext(posterior, known, marginals), explanations = posterior.explanations(known);
    const advice = check === undefined
      ? element("p", {}, "No component is left in doubt.")
      : element("p", { data: { check } }, "Check next: ", element("b", {}, system.components[check].title),
        ". Its state would tell most about the others.");
    const isCutShort = !explanations.length || explanations.some((each) => each.unproved);
    const note = `What is not named was at its best.${isCutShort ? " The search was cut short, so there may be likelier ones." : ""}`;
    const listed = table(["The likeliest explanations", "Chance"], explanations.map(explanationRow));
    return [advice, listed, element("p", { className: "muted" }, note)];
  }

  function refusal(posterior, level, isChanged) {
    const states = [...known].map(([i, state]) => `${system.components[i].title} is ${system.components[i].states[state]}`);
    const when = posterior.marginals(new Map()) ? ` while ${states.join(", ")}` : "";
    const under = isChanged ? "what is set above" : "these probabilities";
    return element("p", { className: "warnings" },
      `This cannot happen: with ${under}, the outcome is never ${quoted(system.levels[level])}${when}.`);
  }

  function show(p, pinned, isChanged) {
    byId("diagnosed").hidden = !isInUse();
    byId("diagnosis").classList.toggle("used", isInUse());
    if (!isInUse()) return;
    if (!rows) {
      rows = system.components.map(knownControl);
      byId("known").append(...rows.map((each) => each.row));
    }
    const level = Number(happened.value);
    const posterior = posteriorOf(system, p, pinned, heldIn(level, system.levels.length));
    const marginals = posterior.marginals(known);
    const usual = posteriorOf(system, p, pinned, system.levels.map(() => 1)).marginals(new Map());
    rows.forEach(({ row, select, chances }, i) => {
      select.value = known.get(i) ?? "";
      row.classList.toggle("known", known.has(i));
      chances.replaceChildren(...(marginals && !known.has(i) ? stateLines(i, marginals[i], usual[i]) : []));
    });
    byId("findings").replaceChildren(...(marginals ? findings(posterior, marginals) : [refusal(posterior, level, isChanged)]));
  }

  const isInUse = () => happened.value !== "";
  happened.append(...system.levels.map((name, level) => element("option", { value: level }, name)));
  happened.onchange = onChange;
  byId("forget").onclick = () => {
    known.clear();
    happened.value = "";
    onChange();
  };
  return { show, isInUse };
}
