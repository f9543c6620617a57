// The limits, and each step's extremes and recovery, as numbers.

import { byId, element, setText } from "./dom.js";
import { rounded, seconds } from "./words.js";

const MAX_SHOWN_STEPS = 50;

const value = (number) => String(rounded(number, 4)).replace("-", "−");

function limitWords({ low, high, recovery_s, durations, settled_range, droop_percent }, { title, unit }) {
  const range = [low !== null && `from ${value(low)}`, high !== null && `to ${value(high)}`].filter(Boolean);
  const parts = [
    range.length && `${range.join(" ")} ${unit}`,
    recovery_s && `recovery in ${seconds(recovery_s)}`,
    settled_range && `settled ${settled_range.map((edge) => (edge === null ? "open" : value(edge))).join(" to ")} ${unit}`,
    settled_range && droop_percent && `plus up to ${droop_percent} % droop`,
    durations.length && `${durations.length} by duration`,
  ];
  return `${title}: ${parts.filter(Boolean).join(", ")}.`;
}

function extremeCell({ value: forecast, bound, margin }) {
  return element("td", margin !== null && margin < 0 ? { class: "beyond" } : {}, `${value(forecast)} (${value(bound)})`);
}

function recoveryCell(recovery) {
  if (!recovery) return element("td", {}, "no band set");
  const [point, bound] = [recovery.time_s, recovery.bound_s].map((s) => (s === null ? "unknown" : seconds(s)));
  const late = recovery.limit_s !== null && (recovery.bound_s ?? Infinity) > recovery.limit_s;
  return element("td", late ? { class: "beyond" } : {}, `${point} (${bound})`);
}

/** Null empties them. */
export function showFigures(screening, { outputs }) {
  const limited = outputs.filter(({ name }) => screening?.limits[name]);
  setText("limit-values", limited.map((output) => limitWords(screening.limits[output.name], output)).join("\n"));
  const all = screening?.steps ?? [];
  const steps = all.filter(({ kind }) => kind !== "hold" || all.length === 1).slice(0, MAX_SHOWN_STEPS);
  byId("figures").hidden = !steps.length;
  byId("figures").querySelector("tbody").replaceChildren(...steps.flatMap((step) =>
    outputs.map(({ name, title, unit }, index) => {
      const { lowest, highest, recovery } = step.outputs[name];
      const heads = [index ? "" : seconds(step.time_s), `${title}, ${unit}`].map((text) => element("td", {}, text));
      return element("tr", {}, ...heads, extremeCell(lowest), extremeCell(highest), recoveryCell(recovery));
    })));
}
