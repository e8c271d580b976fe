// The answer to a table of chances: what usually happens, and then how often each other state does.
// The scale and the keyboard both fill the current field. After the last, the answer is sent.

const openFields = (box) => [...box.querySelectorAll(".often:not([hidden]) input")];
const currentField = (box) => box.querySelector(".often.current input");

function makeCurrent(field) {
  const box = field.closest(".how-often");
  for (const row of box.querySelectorAll(".often")) row.classList.toggle("current", row.contains(field));
  field.closest(".often").after(box.querySelector(".scale"));
}

function chooseUsual(box, state) {
  for (const row of box.querySelectorAll(".often")) row.hidden = row.dataset.state === state;
  box.querySelector(".others").hidden = false;
  makeCurrent(openFields(box)[0]);
}

// Back to the choice of the usual state, where there is one.
function startOver(box) {
  const chosen = box.querySelector("[name=usual]:checked");
  if (!chosen) return;
  chosen.checked = false;
  box.querySelector(".others").hidden = true;
}

// Nothing is sent while a field is empty, since a state that was overlooked must not count as "never".
function goOnFrom(field) {
  if (!field.value.trim()) return;
  const box = field.closest(".how-often");
  const fields = openFields(box);
  const next = fields[fields.indexOf(field) + 1] ?? fields.find((each) => !each.value.trim());
  if (!next) return box.querySelector(".save-often").click();
  makeCurrent(next);
  box.querySelector(".scale").focus();
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function moveOnScale(scale, [across, down]) {
  const marks = [...scale.children];
  const from = marks.indexOf(document.activeElement);
  const width = marks.filter((mark) => mark.offsetTop === marks[0].offsetTop).length;
  marks[from < 0 ? 0 : from + across + down * width]?.focus();
}

// Whether the key was one for the chances. Once the usual state is chosen, a digit begins a typed chance.
function keyForChances(event, key) {
  const box = event.target.closest(".how-often") ?? document.querySelector("#question .how-often");
  if (!box || box.querySelector(".others").hidden) return false;
  const mark = box.querySelector(`[data-mark="${key}"]`);
  if (event.key in ARROWS && event.target.name !== "usual") {
    moveOnScale(box.querySelector(".scale"), ARROWS[event.key]);
  } else if (event.key === "Escape") {
    startOver(box);
  } else if (event.repeat) {
    return /[0-9]/.test(key);
  } else if (mark) {
    mark.click();
  } else if (/[0-9]/.test(key) || event.key === ".") {
    currentField(box).focus();
    currentField(box).value = key || "0.";
  } else {
    return false;
  }
  return true;
}

document.addEventListener("click", (event) => {
  const box = event.target.closest(".how-often");
  if (!box) return;
  if (event.target.name === "usual") chooseUsual(box, event.target.value);
  const mark = event.target.closest(".scale button");
  if (!mark || event.detail > 1) return;
  currentField(box).value = mark.value;
  goOnFrom(currentField(box));
});

document.addEventListener("focusin", ({ target }) => {
  if (target.matches(".often input")) makeCurrent(target);
});
