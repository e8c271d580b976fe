// Diagnosis by a diagram. Its variables are the inputs, the pins, and the seen state of each member of a common cause
// and of each dependent component. Where those states do not fit the inputs, its value is past the last level.

const FEW_DIGITS = 1e-5; // A difference below this share of its terms is summed anew.

function diagramPosterior(system, p, pinned, atLevel) {
  const { seen, diagram = system.diagram } = system.diagnosis, isSeen = new Set(seen);
  const inputs = [...p, ...pinsOf(system, pinned).map((pin) => heldIn(pin, 2))];

  // An input's chances, given its own evidence. A seen state that may be weighs 1.
  function weightsOf(known) {
    const weights = [...inputs];
    seen.forEach((variable, i) => {
      const allowed = allowedStates(p[i].length, known.get(i));
      weights[variable] = variable === i ? normalized(p[i].map((chance, state) => chance * allowed[state])) : allowed;
    });
    return weights;
  }

  // Under each node, the weight of all ways to the level, or that of the `likeliest` vector.
  function below(weights, likeliest = false) {
    const values = new Float64Array(diagram.length);
    diagram.forEach((node, k) => {
      if (!Array.isArray(node)) {
        values[k] = atLevel[node] ?? 0;
        return;
      }
      const own = weights[node[0]], takesBest = likeliest && isSeen.has(node[0]);
      for (let state = 0; state < own.length; state++) {
        const term = own[state] * values[node[1 + state]];
        values[k] = takesBest ? Math.max(values[k], term) : values[k] + term;
      }
    });
    return values;
  }

  function marginals(known) {
    const weights = weightsOf(known), mean = below(weights), total = mean.at(-1);
    if (!total || !weights.every(sum)) return null;
    const reach = reachOf(diagram, weights), tested = weights.map((own) => own.map(() => 0));
    diagram.forEach((node, k) => {
      for (let branch = 1; branch < node.length; branch++) tested[node[0]][branch - 1] += reach[k] * mean[node[branch]];
    });
    return seen.map((variable, i) => {
      const own = weights[variable], held = tested[variable];
      let skipped = 0; // Every path to a level tests every seen state that is no input.
      if (variable === i) {
        skipped = total - sum(own.map((weight, state) => weight * held[state]));
        const isFaint = own.some((weight, state) => weight && held[state] + skipped < FEW_DIGITS * total);
        if (isFaint) skipped = below(weights.with(variable, own.map(() => 0))).at(-1);
      }
      return normalized(own.map((weight, state) => weight * (held[state] + skipped)));
    });
  }

  // Each vector follows the best branches, and queues every other one that it passes.
  function explanations(known) {
    const weights = weightsOf(known), total = below(weights).at(-1);
    // As shares of the likeliest state's, so that a variable that a path skips counts as 1.
    const peaks = weights.map((own, variable) => (isSeen.has(variable) ? Math.max(...own) : 1));
    const shares = weights.map((own, variable) => normalized(own, peaks[variable])), best = below(shares, true);
    const queue = [{ weight: best.at(-1), at: diagram.length - 1, earlier: [], nShared: 0, own: [] }], found = [];
    while (queue.length && found.length < EXPLANATIONS) {
      const { weight, at, earlier, nShared, own } = popHeaviest(queue);
      const choices = [...earlier.slice(0, nShared), ...own];
      const branch = (variable, children) => {
        const terms = shares[variable].map((share, state) => share * best[children[state]]), chosen = greatestAt(terms);
        terms.forEach((term, state) => {
          if (!term || state === chosen || !isSeen.has(variable)) return;
          const start = { earlier: choices, nShared: choices.length, own: [[variable, state]] };
          queue.push({ weight: weight * (term / terms[chosen]), at: children[state], ...start });
        });
        choices.push([variable, chosen]);
        return children[chosen];
      };
      let node = at;
      while (Array.isArray(diagram[node])) node = branch(diagram[node][0], diagram[node].slice(1));
      const tested = new Map(choices);
      for (const variable of seen) if (!tested.has(variable)) branch(variable, shares[variable].map(() => node));
      const states = new Map(choices);
      found.push({ vector: seen.map((variable) => states.get(variable)), probability: (weight / total) * product(peaks) });
    }
    return found;
  }

  return { marginals, explanations };
}
