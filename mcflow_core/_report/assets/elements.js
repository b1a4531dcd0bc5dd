// Helpers that create DOM elements and format numbers, for all the other scripts of a report page.
// page.py concatenates the scripts, so they share one scope. main.js is the entry point.

// A string among the children becomes a text node, so a user's name is never parsed as markup.
// Falsy children are skipped, which lets callers write `condition && element`.
function fillElement(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(element.style, value);
    else if (name.startsWith("on")) element[name] = value;
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

function html(tag, attributes = {}, ...children) {
  return fillElement(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return fillElement(element, attributes, children);
}

const byId = (id) => document.getElementById(id);
const remark = (...text) => html("p", { class: "quiet" }, ...text);
const nameButton = (text, onclick) => html("button", { class: "plain name", onclick }, text);
const rankBadge = (rank) => html("span", { class: "rank" }, String(rank));

// Returns a horizontal bar that is filled to this share. `kind` is an extra CSS class.
function meter(share, kind = "") {
  const width = `${100 * Math.min(1, share)}%`;
  return html("span", { class: `meter ${kind}` }, html("span", { style: { width } }));
}

const FRACTIONAL = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 6 });
const LARGE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 1 });

// Infinity stands for the absence of a limit, and NaN for a figure that does not apply.
function formatNumber(number) {
  if (Number.isNaN(number)) return "–";
  if (number === Infinity) return "no limit";
  const size = Math.abs(number);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return number.toExponential(3);
  return (size < 1e5 ? FRACTIONAL : LARGE).format(number);
}

// Formats a percentage. Rounding never turns "nearly all" into 100%, or "a little" into 0%.
function formatShare(share) {
  if (!Number.isFinite(share)) return "–";
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share > 0.999 && share < 1 - 1e-6) return ">99.9%";
  return `${LARGE.format(100 * share)}%`;
}

const counted = (count, one, many = `${one}s`) =>
  `${formatNumber(count)} ${count === 1 ? one : many}`;
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
