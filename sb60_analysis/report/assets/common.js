// The scripts of this folder are joined into one module, in the order that page.py gives.

const $ = (id) => document.getElementById(id);

function unpack(key, value) {
  if (typeof value?.f32 !== "string") return value;
  const text = atob(value.f32);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

const DATA = JSON.parse($("data").textContent, unpack);
const IS_PICTURE = location.hash === "#picture";
const HAS_MOUSE = !matchMedia("(pointer: coarse)").matches;

// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a51a3", "#3d3d3d"];
const INK = "#1b2430", FAINT = "#5b6675", RULE = "#e6e9ee", GREY = "#b9c0ca", BAD = "#c2182b";
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: FAINT };
const CONFIG = { displayModeBar: false, responsive: true, scrollZoom: false, showTips: false };

const colourOf = (index) => COLOURS[index % COLOURS.length];

// Plotly reads some HTML in its labels, and names come from users' files.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function element(tag, parent, text = "") {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  return made;
}

// A row of buttons of which one is pressed.
function offerChoices(parent, labels, choose) {
  const buttons = labels.map((label) => element("button", parent, label));
  const press = (index) => buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === index));
  buttons.forEach((button, index) => button.addEventListener("click", () => { press(index); choose(index); }));
  press(0);
}

function keyEntry(parent, tag, colour, name, note) {
  const entry = element(tag, parent);
  element("i", entry).style.background = colour;
  element("span", entry, name);
  if (note) element("small", entry, note);
  return entry;
}

// The index of the last of the ascending `values` that is not above `value`, or 0.
function lastAtOrBefore(values, value) {
  let low = 0, high = values.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= value) low = middle; else high = middle;
  }
  return low;
}
