// Elements and figures. Users' text only ever becomes a text node.

const byId = (id) => document.getElementById(`what-if-${id}`);

function element(tag, properties, ...children) {
  const { data = {}, ...rest } = properties;
  const made = Object.assign(document.createElement(tag), rest);
  Object.assign(made.dataset, data);
  made.append(...children.flat().filter((child) => child !== null));
  return made;
}

// The first column holds words. A row is { data, cells }.
function table(header, rows) {
  const line = (tag, cells, data) =>
    element("tr", { data }, cells.map((cell, k) => element(tag, { className: k ? "" : "text" }, cell)));
  const body = element("tbody", {}, rows.map(({ cells, data }) => line("td", cells, data)));
  return element("table", {}, element("thead", {}, line("th", header)), body);
}

// To two significant digits, as "1 in 150,000" or "1 in 2.5 billion".
function oneIn(share) {
  const count = Number((1 / share).toPrecision(2));
  if (count >= 1e15) return `1 in ${count.toExponential(1).replace("e+", " x 10^")}`;
  return `1 in ${count.toLocaleString("en-US", count < 1e9 ? {} : { notation: "compact", compactDisplay: "long" })}`;
}

// As `percent` of the Python package: nothing short of certain reads as 0% or 100%.
function percent(share) {
  if (share >= 1 - 1e-13 || share <= 0) return share > 0 ? "100%" : "0%";
  if (share < 1e-3) return oneIn(share);
  if (1 - share < 0.95e-5) return `all but ${oneIn(1 - share)}`;
  let decimals = 1;
  while (Math.min(share, 1 - share) * 10 ** (decimals + 2) < 9.5) decimals++;
  return `${(100 * share).toFixed(decimals)}%`;
}

function figure(value) {
  const rounded = Number(value.toPrecision(4));
  return rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

const quoted = (name) => `“${name}”`;
