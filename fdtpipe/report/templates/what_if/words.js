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

// With enough digits that nothing short of certain reads as 0% or 100%. A small chance reads as "1 in 150,000".
function percent(share) {
  if (share >= 1 - 1e-13 || share === 0) return `${Math.round(100 * share)}%`;
  if (share < 1e-3) return `1 in ${(1 / share).toLocaleString("en-US", { maximumSignificantDigits: 2 })}`;
  let decimals = 1;
  while (Math.min(share, 1 - share) * 10 ** (decimals + 2) < 9.5) decimals++;
  return `${(100 * share).toFixed(decimals)}%`;
}

function figure(value) {
  const rounded = Number(value.toPrecision(4));
  return rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

const quoted = (name) => `“${name}”`;
