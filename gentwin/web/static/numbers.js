// Numbers as the operator types them. A browser's own number field drops a comma without a word.

import { element } from "./dom.js";

const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
const MAYBE_GROUPED = /^([+-]?[1-9]\d{0,2})([.,])(\d{3})$/;
// To one who writes a decimal comma, a point may mark thousands too.
const WRITES_COMMA = [undefined, ...navigator.languages].some((tag) => {
  try {
    return (0.5).toLocaleString(tag).includes(",");
  } catch {
    return true; // an unknown language gets the stricter rule
  }
});

const tidied = (text) => text.trim().replace("−", "-");
const valueOf = (text) => Number(text.replace(",", "."));

/** Why a text cannot be read, or null. An empty one has no fault. */
export function numberFault(typed) {
  const text = tidied(typed);
  if (!text) return null;
  if (!NUMBER.test(text) || !Number.isFinite(valueOf(text))) {
    return `“${text}” is not a number. Use digits and at most one decimal point or comma.`;
  }
  const [, whole, mark, rest] = MAYBE_GROUPED.exec(text) ?? [];
  if (mark !== "," && !(mark && WRITES_COMMA)) return null;
  return `“${text}” can be read in two ways. Write ${whole}${rest} or ${written(valueOf(text))}.`;
}

/** An empty text gives `blank`, and one with a fault gives NaN. */
export function numberIn(typed, blank = NaN) {
  if (numberFault(typed)) return NaN;
  return tidied(typed) ? valueOf(tidied(typed)) : blank;
}

/** A text that reads back as this number. */
export function written(value) {
  if (!Number.isFinite(value)) return "";
  return WRITES_COMMA && MAYBE_GROUPED.test(String(value)) ? `${value}0` : String(value);
}

export const numberField = (attributes = {}) =>
  element("input", { type: "text", autocomplete: "off", spellcheck: "false", ...attributes });
