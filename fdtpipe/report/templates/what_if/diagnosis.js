// Diagnosis: the components' states as the system sees them, given the outcome and what is known.
// `known` maps components to states. A posterior gives `marginals(known)`, which is null if the evidence cannot
// happen, and `explanations(known)`, each of them { vector, probability }.

const EXPLANATIONS = 5, CANDIDATES = 20;
const rounded = (bits) => Number(bits.toFixed(9));
const normalized = (values, total = sum(values)) => values.map((value) => value && value / total);
const allowedStates = (size, state) => (state === undefined ? Array(size).fill(1) : heldIn(state, size));
const entropy = (chances) => -sum(chances.map((chance) => chance && chance * Math.log2(chance)));

// atLevel[level] is 1 for the levels that fit what happened.
function posteriorOf(system, p, pinned, atLevel) {
  return (system.network ? networkPosterior : diagramPosterior)(system, withVariants(system, p), pinned, atLevel);
}

// Of the components most in doubt, the one with the greatest sum of mutual information with each other one.
function checkNext(posterior, known, marginals) {
  const entropies = marginals.map(entropy);
  const candidates = indices(marginals.length)
    .filter((i) => stateIn(marginals[i]) < 0)
    .sort((a, b) => rounded(entropies[b]) - rounded(entropies[a]))
    .slice(0, CANDIDATES);
  const information = candidates.map((i) => rounded(sum(marginals[i].map((chance, state) => {
    const after = chance && posterior.marginals(new Map([...known, [i, state]]));
    return after ? chance * sum(after.map((own, k) => (k === i ? 0 : entropies[k] - entropy(own)))) : 0;
  }))));
  return candidates[greatestAt(information)];
}

// Takes out the entry with the greatest `weight`, and of equal ones the newest.
function popHeaviest(queue) {
  let heaviest = 0;
  queue.forEach((entry, k) => entry.weight >= queue[heaviest].weight && (heaviest = k));
  return queue.splice(heaviest, 1)[0];
}
