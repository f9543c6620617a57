// What a plan is screened under: the present load, the limits and the horizon.

import { byId, element, numberIn } from "./dom.js";
import { label, rounded } from "./words.js";

function checked(input, valid, message) {
  if (valid) return;
  input.setAttribute("aria-invalid", "true");
  throw new Error(message);
}

export class Conditions {
  constructor(commands, load, onEdit) {
    this.commands = commands;
    this.inputs = commands.map(({ name }) =>
      element("input", { type: "number", step: "any", value: load[name] }));
    byId("present-load").append(
      ...commands.map((command, index) => element("label", {}, label(command), this.inputs[index])));
    this.fields = [...this.inputs, ...["use-live", "limits", "percent", "horizon"].map(byId)];
    for (const field of this.fields) field.addEventListener("input", onEdit);
  }

  get live() {
    return byId("use-live").checked;
  }

  get presentLoad() {
    return Object.fromEntries(this.commands.map(({ name }, i) => [name, numberIn(this.inputs[i])]));
  }

  showMeasuredLoad(load) {
    for (const [index, input] of this.inputs.entries()) input.value = rounded(load[index], 4);
  }

  /** The fields that all questions share. If one is wrong, it is marked and an Error says why. */
  read(model) {
    const choice = byId("limits").value;
    byId("percent-field").hidden = choice !== "percent";
    byId("preset-note").hidden = ["percent", "configured"].includes(choice);
    for (const input of this.inputs) input.disabled = this.live;
    for (const field of this.fields) field.removeAttribute("aria-invalid");
    return { ...this.#origin(), ...this.#limits(choice, model), ...this.#horizon() };
  }

  #origin() {
    if (this.live) return { live: true };
    const start = this.inputs.map((input) => numberIn(input));
    for (const [index, { title }] of this.commands.entries()) {
      checked(this.inputs[index], Number.isFinite(start[index]), `Present load: give a number for ${title}.`);
    }
    return { start };
  }

  #limits(choice, model) {
    if (choice === "configured") {
      checked(byId("limits"), model.limits, `${model.limits_error} Or choose other limits.`);
      return {};
    }
    if (choice !== "percent") return { limits: choice };
    const percent = numberIn(byId("percent"));
    checked(byId("percent"), percent >= 0.001 && percent <= 100, "Give limits of 0.001 to 100 %.");
    return { limits: `${percent}%` };
  }

  #horizon() {
    const horizon_s = numberIn(byId("horizon"), null);
    if (horizon_s === null) return {};
    checked(byId("horizon"), horizon_s > 0, "Give a horizon above 0 s, or leave it empty.");
    return { horizon_s };
  }
}
