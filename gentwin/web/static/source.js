// What an answer starts from, in words beside the verdict.

import { setText } from "./dom.js";
import { feedName, isArriving } from "./live.js";
import { figure } from "./words.js";

const quantity = (value, unit) => `${String(value).replace("-", "−")} ${unit}`.trim();

/** The Q is the server's, once it has answered. */
function factorWords(text, read) {
  const [p_kw, factor] = text.split(",").map(parseFloat);
  const way = Math.abs(factor) === 1 ? "" : factor < 0 ? " leading" : " lagging";
  return `${quantity(p_kw, "kW")} at power factor ${Math.abs(factor)}${way}${read ? ` (${figure(read[1])} kvar)` : ""}`;
}

/** Typed figures are given back unrounded, so that the operator sees how they were read. */
function typedWords({ start, present = {} }, { commands, outputs }, read) {
  const load = Array.isArray(start) ? commands.map(({ unit }, index) => quantity(start[index], unit)).join(", ") : factorWords(start, read);
  const units = { ...Object.fromEntries(outputs.map(({ name, unit }) => [name, unit])), line_voltage_v: "V line to line" };
  const levels = Object.entries(present).map(([name, value]) => quantity(value, units[name]));
  return `Starts from the typed load: ${load}${levels.length ? `, at ${levels.join(" and ")}` : ""}.`;
}

/** `origin` holds `live`, or `start` and perhaps `present`, or neither while an entry is wanting. */
export function showSource(origin, model, measurements, read) {
  if (origin.live && measurements.basis === "readings") {
    return setText("source", "Starts from steady running at the measured load and level. The source is too slow for a history.");
  }
  if (origin.live) return setText("source", `Starts from ${feedName(measurements).toLowerCase()}.`);
  const typed = origin.start ? typedWords(origin, model, read) : "Starts from a typed load.";
  setText("source", isArriving(measurements) ? `${typed} The measurements are not used.` : typed);
}
