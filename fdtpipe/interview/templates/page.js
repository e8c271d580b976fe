// Sends the page's forms, and shows the pieces that come back. The server holds all the state.
"use strict";

const byId = (id) => document.getElementById(id);
const GONE =
  "The interview's server does not answer. All that was shown as saved is on disk. " +
  "Start `fdtpipe interview` again, and open its new address.";
const OUTDATED = 409;

class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

async function send(path, fields) {
  let response, text;
  try {
    response = await fetch(path + location.search, fields && { method: "POST", body: new URLSearchParams(fields) });
    text = await response.text();
  } catch {
    throw new Refusal(GONE);
  }
  if (!response.ok) throw new Refusal(text, response.status);
  return text;
}

// Each piece fills the element of the same id. The server has escaped the users' text.
function show(html) {
  const pieces = document.createElement("template");
  pieces.innerHTML = html;
  for (const piece of pieces.content.children) byId(piece.id).replaceChildren(...piece.childNodes);
}

// One thing at a time: the controls are off meanwhile, and a long wait says what it is for.
async function exclusively(what, work) {
  const waiting = byId("waiting"), focused = document.activeElement, start = Date.now();
  const timer = setInterval(async () => {
    const { begun = 0, done = 0 } = await send("progress").then(JSON.parse, () => ({}));
    const doing = begun > done ? `Compiling, which is done only once: ${done} functions so far.` : what;
    waiting.lastElementChild.textContent = `${doing} ${Math.round((Date.now() - start) / 1000)} s`;
    waiting.hidden = !byId("step").disabled;
  }, 700);
  byId("step").disabled = byId("build").disabled = true;
  byId("trouble").textContent = "";
  let next = focused;
  try {
    next = await work();
  } catch (error) {
    byId("trouble").textContent = error.message;
  }
  clearInterval(timer);
  waiting.hidden = true;
  byId("step").disabled = byId("build").disabled = false;
  next?.focus();
}

// A remark is kept in the tab as it is typed, so that a reload or an undo brings it back.
// A check of the same situation has a draft of its own, since the earlier remark would give it away.
function draftName(form) {
  const { part, vector, rows_before } = form.elements;
  return [location.search, part.value, vector.value, rows_before.value].join(" ");
}

function keepDraft(form) {
  sessionStorage.setItem(draftName(form), form.elements.remark.value);
}

// The heading takes the focus, so that a stray Enter answers nothing.
async function showStep() {
  show(await send("step"));
  const question = byId("question");
  if (question) question.elements.remark.value = sessionStorage.getItem(draftName(question)) ?? "";
  showFigures();
  return byId("step").querySelector("h2");
}

let figuresWanted = false, figuresComing = false;

async function showFigures() {
  figuresWanted = true;
  if (figuresComing) return;
  figuresComing = true;
  while (figuresWanted) {
    figuresWanted = false;
    await send("figures").then(show, (error) => {
      byId("stop").textContent = "";
      byId("figures").textContent = error.message;
    });
  }
  figuresComing = false;
}

async function act(action, fields) {
  try {
    await send(action, fields);
  } catch (error) {
    if (error.status !== OUTDATED) throw error.status ? new Refusal(`Not saved: ${error.message}`) : error;
    byId("trouble").textContent = error.message;
  }
  byId("report").replaceChildren(); // It no longer has every answer.
  return showStep();
}

async function buildReport() {
  show(await send("report", {}));
  return byId("report").querySelector("a");
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (byId("step").disabled) return;
  const action = event.submitter.getAttribute("formaction") ?? event.target.getAttribute("action");
  const fields = new FormData(event.target);
  if (event.submitter.name) fields.set(event.submitter.name, event.submitter.value);
  if (action === "undo") keepDraft(byId("last-remark"));
  if (action === "report") exclusively("Building the report.", buildReport);
  else exclusively("Choosing the next question.", () => act(action, fields));
});

// The second click of a double click would land on the next question.
document.addEventListener("click", (event) => {
  if (event.detail > 1 && event.target.closest("button")) event.preventDefault();
});

document.addEventListener("input", ({ target }) => {
  if (target.form?.id !== "question") return;
  keepDraft(target.form);
  if (!target.closest("#split")) return;
  const sum = [...byId("split").querySelectorAll("input")].reduce((total, each) => total + Number(each.value), 0);
  byId("sum").textContent = sum === 100 ? "They add up to 100." : `They add up to ${sum}, and must add up to 100.`;
});

// Slovak and French keyboards give their digits only with Shift, so the digit row counts by its place.
// So do the letters of another script, such as Cyrillic. A Latin letter counts as it is printed.
function keyOf({ key, code, shiftKey }) {
  if (/^[0-9a-z]$/i.test(key)) return key.toLowerCase();
  if (/^Digit[0-9]$/.test(code) && !shiftKey) return code.at(-1);
  if (/^Key[A-Z]$/.test(code) && /^(?!\p{Script=Latin})\p{Letter}$/u.test(key)) return code.at(-1).toLowerCase();
  return "";
}

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.getModifierState("AltGraph") || event.isComposing) return;
  if (event.target.matches("input:not([type=radio])")) return keyInField(event);
  if (!byId("step").disabled && keyForChances(event, keyOf(event))) return event.preventDefault();
  const control = document.querySelector(`[data-key="${keyOf(event)}"]`);
  if (!control) return;
  event.preventDefault();
  if (event.repeat) return;
  if (control.matches("input:not([type=radio])")) return control.focus();
  control.click();
  if (control.matches("#split[open] summary")) byId("split").querySelector("input").focus();
});

// Left to the browser, Enter in a field would press the question's first button, and so give the worst level.
function keyInField(event) {
  const inQuestion = event.target.form?.id === "question";
  if (event.key === "Enter" && event.target.matches(".often input")) {
    event.preventDefault();
    goOnFrom(event.target);
  } else if (event.key === "Escape" || (event.key === "Enter" && inQuestion)) {
    event.preventDefault();
    if (event.key === "Enter" && event.target.closest("#split")) byId("save-split").click();
    else byId("step").querySelector("h2").focus();
  } else if (event.target.type === "number" && /[0-9]/.test(keyOf(event)) && keyOf(event) !== event.key) {
    event.preventDefault();
    document.execCommand("insertText", false, keyOf(event));
  }
}

exclusively("Getting ready.", showStep);
