// A load's reactive part is typed in kvar or as a power factor. Only the server converts.

import { element } from "./dom.js";

const UNITS = { kvar: "kvar", lagging: "pf lag", leading: "pf lead" };

export const FACTOR_RULE = "give a power factor above 0 and up to 1.";

export const hasReactive = (commands) => commands.map(({ name }) => name).join() === "p_kw,q_kvar";

export const isFactor = (typed) => typed > 0 && typed <= 1;

/** As the server takes it: negative if it leads. */
export const signedFactor = (typed, unit) => (unit === "leading" ? -typed : typed);

export function unitChoice(name, unit = "kvar") {
  const options = Object.entries(UNITS).map(([value, text]) => element("option", { value }, text));
  const choice = element("select", { "aria-label": name, autocomplete: "off" }, ...options);
  choice.value = unit;
  return choice;
}
