// What a plan is screened under: the present state, the limits and the horizon.

import { byId, element } from "./dom.js";
import { LineUp } from "./line-up.js";
import { numberFault, numberField, numberIn, written } from "./numbers.js";
import { label, rounded } from "./words.js";

function checked(input, valid, message) {
  if (valid) return;
  input.setAttribute("aria-invalid", "true");
  throw new Error(message);
}

/** Null if the field is empty. */
function entered(input, name) {
  const fault = numberFault(input.value);
  checked(input, !fault, `${name}: ${fault}`);
  return numberIn(input.value, null);
}

function addFields(id, channels, attributes) {
  const inputs = channels.map(() => numberField(attributes));
  byId(id).append(...channels.map((channel, index) => element("label", {}, label(channel), inputs[index])));
  return inputs;
}

export class Conditions {
  constructor(model, onEdit) {
    const { commands, outputs } = model;
    Object.assign(this, { commands, outputs, lineUp: new LineUp(model, onEdit) });
    this.loads = addFields("present-load", commands);
    this.levels = addFields("present-levels", outputs, { placeholder: "optional", inputmode: "decimal" });
    // Fields of their own, so that a measured load never lingers as though it had been typed.
    this.measured = addFields("measured-load", [...commands, ...outputs], { disabled: "" });
    this.fields = [...this.loads, ...this.levels, ...["use-live", "limits", "percent", "horizon"].map(byId)];
    for (const field of this.fields) field.addEventListener("input", onEdit);
  }

  get live() {
    return byId("use-live").checked;
  }

  useMeasurementsUnlessTyped() {
    if ([...this.loads, ...this.levels].every(({ value }) => !value.trim())) byId("use-live").checked = true;
  }

  /** The commands, then the outputs. Null empties the fields. */
  showMeasured(values) {
    for (const [index, input] of this.measured.entries()) input.value = values ? written(rounded(values[index], 4)) : "";
  }

  /** The fields that all questions share. If one is wrong, it is marked and an Error says why. */
  read(model) {
    const choice = byId("limits").value;
    byId("percent-field").hidden = choice !== "percent";
    byId("preset-note").hidden = ["percent", "configured"].includes(choice);
    byId("typed").hidden = this.live;
    byId("measured-load").hidden = !this.live;
    for (const field of this.fields) field.removeAttribute("aria-invalid");
    return { ...this.lineUp.read(), ...this.#origin(), ...this.#limits(choice, model), ...this.#horizon() };
  }

  leastWait_s() {
    byId("least-wait").removeAttribute("aria-invalid");
    return entered(byId("least-wait"), "Least wait") ?? 0;
  }

  #origin() {
    if (this.live) return { live: true };
    const start = this.commands.map(({ title }, index) => {
      const load = entered(this.loads[index], `Present ${title}`);
      checked(this.loads[index], load !== null, `Give the present load: ${title} is empty.`);
      return load;
    });
    const stated = this.outputs
      .map(({ name, title }, index) => [name, entered(this.levels[index], `Present ${title.toLowerCase()}`)])
      .filter(([, value]) => value !== null);
    return stated.length ? { start, present: Object.fromEntries(stated) } : { start };
  }

  #limits(choice, model) {
    if (choice === "configured") {
      checked(byId("limits"), model.limits, `${model.limits_error} Or choose other limits.`);
      return {};
    }
    if (choice !== "percent") return { limits: choice };
    const percent = entered(byId("percent"), "Limits");
    checked(byId("percent"), percent >= 0.001 && percent <= 100, "Give limits of 0.001 to 100 %.");
    return { limits: `${percent}%` };
  }

  #horizon() {
    const horizon_s = entered(byId("horizon"), "Horizon");
    if (horizon_s === null) return {};
    checked(byId("horizon"), horizon_s > 0, "Give a horizon above 0 s, or leave it empty.");
    return { horizon_s };
  }
}
