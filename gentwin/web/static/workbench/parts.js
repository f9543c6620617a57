// Small pieces that several steps show.

import { byId, element, setText } from "../dom.js";
import { readingOf } from "./store.js";

const LOG_STATES = {
  ready: ["good", "ready"],
  question: ["open", "has a question"],
  unfit: ["open", "not fit for a twin"],
  unreadable: ["bad", "cannot be read"],
};
const drawn = new Map();

export const box = (tone, title, ...content) =>
  element("div", { class: "box", "data-tone": tone }, element("h3", {}, title), ...content);
export const paragraph = (...content) => element("p", {}, ...content);
export const list = (texts, attributes = {}) => element("ul", attributes, ...texts.map((text) => element("li", {}, text)));
export const link = (href, text, attributes = {}) => element("a", { href, ...attributes }, text);
export const figure = (value) => value.toLocaleString("en", { maximumSignificantDigits: 5 });

export function button(text, onClick, attributes = {}) {
  const node = element("button", { type: "button", ...attributes }, text);
  node.addEventListener("click", onClick);
  return node;
}

export function logState(log) {
  if (log.stored) return ["good", "taken in"];
  return LOG_STATES[readingOf(log)?.state] ?? ["none", "being read"];
}

export const stateTag = ([tone, words]) => element("span", { class: "state", "data-tone": tone }, words);

export function summarise(step, tone, text) {
  setText(`${step}-summary`, text);
  byId(`${step}-summary`).parentElement.dataset.tone = tone;
}

/** Draw anew only when `basis` has changed, so that the focus and what was typed stay. */
export function redraw(id, basis, draw) {
  const key = JSON.stringify(basis);
  if (drawn.get(id) === key) return;
  drawn.set(id, key);
  const focused = document.activeElement?.id;
  byId(id).replaceChildren(...draw().filter(Boolean));
  if (focused) byId(focused)?.focus();
}

/** With a point or a comma as the decimal mark. "1,250" may be either of two numbers, so it is none. */
export function typedNumber(input) {
  const text = input.value.trim();
  const doubtful = /^[1-9]\d{0,2},\d{3}$/.test(text);
  const value = text && !doubtful ? Number(text.replace(",", ".")) : NaN;
  input.setAttribute("aria-invalid", !Number.isFinite(value));
  if (Number.isFinite(value)) return value;
  input.focus();
  throw new Error(`${input.labels[0].textContent.trim()}: type a plain number, such as 1250 or 62.5.`);
}
