// What an answer starts from, in words beside the verdict.

import { setText } from "./dom.js";
import { feedName, isArriving } from "./live.js";

const quantity = (value, unit) => `${String(value).replace("-", "−")} ${unit}`.trim();

/** Typed figures are given back unrounded, so that the operator sees how they were read. */
function typedWords({ start, present = {} }, { commands, outputs }) {
  const load = commands.map(({ unit }, index) => quantity(start[index], unit)).join(", ");
  const levels = outputs.filter(({ name }) => name in present).map(({ name, unit }) => quantity(present[name], unit));
  return `Starts from the typed load: ${load}${levels.length ? `, at ${levels.join(" and ")}` : ""}.`;
}

/** `origin` holds `live`, or `start` and perhaps `present`, or neither while an entry is wanting. */
export function showSource(origin, model, measurements) {
  if (origin.live && measurements.basis === "readings") {
    return setText("source", "Starts from steady running at the measured load and level. The source is too slow for a history.");
  }
  if (origin.live) return setText("source", `Starts from ${feedName(measurements).toLowerCase()}.`);
  const typed = origin.start ? typedWords(origin, model) : "Starts from a typed load.";
  setText("source", isArriving(measurements) ? `${typed} The measurements are not used.` : typed);
}
