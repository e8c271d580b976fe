// Diagnosis where tables give chances: the steps of network.js, forward and then back. An explanation sums over the
// `hidden` axes of each step, and takes the greatest over the others.

const SEARCH_WORK = 200_000_000, STEP_WORK = 100, FEWEST_SPLITS = 30; // The first two are in products.

// Sums `term(k)` over the combinations k of all the axes, into a factor that has just the kept ones. If some axes are
// `hidden`, it sums only over those. The places are worked out once.
function reducer(sizes, kept, hidden = indices(sizes.length)) {
  const maximized = indices(sizes.length).filter((axis) => !kept.includes(axis) && !hidden.includes(axis));
  const volume = (axes) => product(axes.map((axis) => sizes[axis]));
  const places = placesIn([...maximized, ...kept], sizes), length = volume(kept);
  return (term) => {
    const sums = new Float64Array(volume(maximized) * length);
    for (let k = 0; k < places.length; k++) sums[places[k]] += term(k);
    for (let k = length; k < sums.length; k++) sums[k % length] = Math.max(sums[k % length], sums[k]);
    return sums.subarray(0, length);
  };
}

// For the sums and for the likeliest vector: what reduces each step's product, and each seen node's factor.
function reducersOf({ network, diagnosis }, factors) {
  return [false, true].map((likeliest) => ({
    steps: network.steps.map(([, first, second, kept], step) => {
      const hidden = likeliest ? diagnosis.hidden[step] : undefined;
      const [toA, toB, toMade] = [first, second, kept].map((axes) => reducer(network.products[step].sizes, axes, hidden));
      return { toA, toB, toMade };
    }),
    states: diagnosis.seen.map((node, i) => {
      const { shape } = factors[node];
      return reducer(shape, [shape.length - 1], likeliest ? diagnosis.hiddenInputs[i] : undefined);
    }),
  }));
}

function networkPosterior(system, p, pinned, atLevel) {
  const { network, diagnosis } = system, { seen } = diagnosis;
  const factors = factorsOf(network, p, pinnedCauses(system, pinned));
  const [bySum, byLikeliest] = (diagnosis.reducers ??= reducersOf(system, factors));
  const regionOf = (known) => seen.map((_, i) => allowedStates(p[i].length, known.get(i)));

  // region[component][state] is 1 for the states that are allowed.
  function forward(region, { steps }) {
    const values = factors.map((factor) => factor.values);
    seen.forEach((node, i) => (values[node] = values[node].map((value, k) => value * region[i][k % p[i].length])));
    network.products.forEach(({ a, b, inA, inB }, step) => {
      values.push(steps[step].toMade((k) => values[a][inA[k]] * values[b][inB[k]]));
    });
    return values;
  }

  // Each state's chance together with the evidence, or a bound on that of its likeliest vector.
  function byState(region, reducers) {
    const values = forward(region, reducers), slopes = [];
    slopes[values.length - 1] = atLevel;
    for (let step = network.products.length - 1; step >= 0; step--) {
      const { a, b, inA, inB, inMade } = network.products[step], slope = slopes[factors.length + step];
      slopes[a] = reducers.steps[step].toA((k) => slope[inMade[k]] * values[b][inB[k]]);
      slopes[b] = reducers.steps[step].toB((k) => slope[inMade[k]] * values[a][inA[k]]);
    }
    return seen.map((node, i) => [...reducers.states[i]((k) => slopes[node][k] * values[node][k])]);
  }

  function marginals(known) {
    const joint = byState(regionOf(known), bySum);
    return joint.every(sum) ? joint.map((own) => normalized(own)) : null;
  }

  // A best-first search. A region is queued as its likeliest vector, and as a bound on all its others.
  function explanations(known) {
    const chanceOf = (region) => sum(forward(region, bySum).at(-1).map((chance, level) => chance * atLevel[level]));
    const total = chanceOf(regionOf(known)), queue = [], found = [];
    const push = (chance, entry) => chance > 0 && queue.push({ weight: Number(chance.toPrecision(10)), chance, ...entry });
    const open = (region, settled) => {
      const bounds = byState(region, byLikeliest);
      const vector = settled ?? bounds.map((own, i) => greatestAt(own.map((bound, s) => (region[i][s] ? bound : -1))));
      const others = bounds.map((own, i) => own.with(vector[i], 0));
      const component = greatestAt(others.map((own) => Math.max(...own))), state = greatestAt(others[component]);
      push(others[component][state], { vector, region, component, state });
      if (!settled) push(chanceOf(regionOf(new Map(vector.entries()))), { vector });
    };
    open(regionOf(known));
    const work = sum(network.products.map(({ inMade }) => inMade.length + STEP_WORK));
    let splitsLeft = Math.max(FEWEST_SPLITS, SEARCH_WORK / (8 * work));
    while (queue.length && found.length < EXPLANATIONS) {
      const { chance, vector, region, component, state } = popHeaviest(queue);
      if (!region) {
        found.push({ vector, probability: chance / total, unproved: splitsLeft < 0 });
      } else if (--splitsLeft >= 0) {
        open(region.with(component, region[component].with(state, 0)), vector);
        open(region.with(component, heldIn(state, p[component].length)));
      }
    }
    return found;
  }

  return { marginals, explanations };
}
