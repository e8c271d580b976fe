// The numbers where tables give chances: factors that are multiplied two at a time. A factor is { shape, values },
// with its last axis changing fastest. The inputs' come first, then the tables', then the one that each step makes.

const product = (values) => values.reduce((total, value) => total * value, 1);

function tableFactor({ shape, chances, states }) {
  return { shape, values: chances ?? states.flatMap((state) => heldIn(state, shape.at(-1))) };
}

// A common cause's table that passes its member's state on as it is.
function passingFactor({ shape }) {
  const size = shape.at(-1);
  return tableFactor({ shape, states: indices(product(shape) / size).map((cell) => cell % size) });
}

// For each combination of all a step's axes, its place in a factor that has just these.
function placesIn(axes, sizes) {
  let places = [0];
  sizes.forEach((size, axis) => {
    const at = axes.indexOf(axis);
    const stride = at < 0 ? 0 : product(axes.slice(at + 1).map((later) => sizes[later]));
    places = places.flatMap((place) => indices(size).map((state) => place + state * stride));
  });
  return Int32Array.from(places);
}

// What each step multiplies and where that goes. It is worked out once.
function productsOf(network, factors) {
  const shapes = factors.map((factor) => factor.shape);
  return network.steps.map(([[a, b], first, second, kept]) => {
    const sizes = [];
    first.forEach((axis, k) => (sizes[axis] = shapes[a][k]));
    second.forEach((axis, k) => (sizes[axis] = shapes[b][k]));
    shapes.push(kept.map((axis) => sizes[axis]));
    const [inA, inB, inMade] = [first, second, kept].map((axes) => placesIn(axes, sizes));
    return { a, b, sizes, inA, inB, inMade, length: product(shapes.at(-1)) };
  });
}

// The first tables are those of the common causes, one for each entry of `isPinned`.
function factorsOf(network, p, isPinned) {
  const tables = network.tables.map((table, k) => (isPinned[k] ? passingFactor : tableFactor)(table));
  const factors = [...p.map((values) => ({ shape: [values.length], values })), ...tables];
  network.products ??= productsOf(network, factors);
  return factors;
}

// The chance of each level, and each input's score.
function eliminate(network, p, isPinned, utility) {
  const factors = factorsOf(network, p, isPinned);
  const values = factors.map((factor) => factor.values);
  for (const { a, b, inA, inB, inMade, length } of network.products) {
    const made = new Float64Array(length);
    inMade.forEach((place, k) => (made[place] += values[a][inA[k]] * values[b][inB[k]]));
    values.push(made);
  }
  const chances = [...values.at(-1)];

  // Going back through the steps gives what each entry of each factor adds to the worth, counted as in `scoresOf`.
  const slopes = values.map((each) => new Float64Array(each.length));
  slopes.at(-1).set(utility.map((worth) => worth - utility[greatestAt(chances)]));
  for (let step = network.products.length - 1; step >= 0; step--) {
    const { a, b, inA, inB, inMade } = network.products[step], slope = slopes[factors.length + step];
    inMade.forEach((place, k) => {
      slopes[a][inA[k]] += slope[place] * values[b][inB[k]];
      slopes[b][inB[k]] += slope[place] * values[a][inA[k]];
    });
  }
  const scores = p.map((own, i) => sum(own.map((chance, state) => chance * (slopes[i].at(-1) - slopes[i][state]))));
  return { chances, scores };
}
