// What a plan is screened under: the present state, the limits and the horizon.

import { byId, element, setNotice } from "./dom.js";
import { LineUp } from "./line-up.js";
import { hasVoltage, lineModel } from "./line-volts.js";
import { numberFault, numberField, numberIn, written } from "./numbers.js";
import { FACTOR_RULE, hasReactive, isFactor, signedFactor, unitChoice } from "./reactive.js";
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

const configuredOf = ({ limits }) => JSON.stringify(limits);
const offers = (id, value) => [...byId(id).options].some((option) => option.value === value);

export class Conditions {
  constructor(model, memory, onEdit, onVolts) {
    const { commands, outputs } = model;
    Object.assign(this, { model, memory, commands, outputs, lineUp: new LineUp(model, onEdit) });
    this.loads = addFields("present-load", commands);
    this.levels = addFields("present-levels", outputs, { placeholder: "optional", inputmode: "decimal" });
    // Fields of their own, so that a measured load never lingers as though it had been typed.
    this.measured = addFields("measured-load", [...commands, ...outputs], { disabled: "" });
    this.fields = [...this.loads, ...this.levels, ...["use-live", "limits", "percent", "horizon"].map(byId)];
    this.unit = unitChoice("Present load: kvar or power factor");
    if (hasReactive(commands)) byId("present-load").append(this.unit);
    byId("volts-field").hidden = !hasVoltage(model);
    this.#recall();
    this.#relabel();
    for (const id of ["limits", "percent"]) byId(id).addEventListener("input", () => this.#keepLimits());
    for (const field of [this.unit, byId("volts")]) field.addEventListener("input", () => this.#relabel());
    for (const field of [...this.fields, this.unit]) field.addEventListener("input", onEdit);
    byId("volts").addEventListener("input", () => {
      memory.keep("volts", byId("volts").value);
      onVolts();
    });
  }

  /** Limits that were chosen in place of other configured ones than today's are not brought back. */
  #recall() {
    const limits = this.memory.recall("limits", ({ choice, percent, configured }) =>
      offers("limits", choice) && typeof percent === "string" && configured === configuredOf(this.model));
    if (limits) [byId("limits").value, byId("percent").value] = [limits.choice, limits.percent];
    byId("volts").value = this.memory.recall("volts", (value) => offers("volts", value)) ?? "phase";
  }

  #keepLimits() {
    const [choice, percent] = [byId("limits").value, byId("percent").value];
    this.memory.keep("limits", { choice, percent, configured: configuredOf(this.model) });
  }

  #relabel() {
    const name = (input, text) => (input.parentElement.firstChild.data = text);
    if (hasReactive(this.commands)) name(this.loads[1], this.unit.value === "kvar" ? label(this.commands[1]) : "Power factor");
    for (const [index, output] of (this.inLineVolts ? lineModel(this.model) : this.model).outputs.entries()) {
      for (const input of [this.levels[index], this.measured[this.commands.length + index]]) name(input, label(output));
    }
  }

  get inLineVolts() {
    return hasVoltage(this.model) && byId("volts").value === "line";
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
    const chosen = choice === "percent" ? `± ${byId("percent").value} % of nominal` : `preset ${choice}`;
    setNotice("chosen-limits", choice === "configured" ? null : `Limits: ${chosen}, as chosen on this page.`);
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
    const start = this.#start();
    const key = (name) => (name === "voltage_v" && this.inLineVolts ? "line_voltage_v" : name);
    const stated = this.outputs
      .map(({ name, title }, index) => [key(name), entered(this.levels[index], `Present ${title.toLowerCase()}`)])
      .filter(([, value]) => value !== null);
    return stated.length ? { start, present: Object.fromEntries(stated) } : { start };
  }

  /** With a power factor it is text, as on the command line. */
  #start() {
    const byFactor = this.unit.value !== "kvar";
    const typed = this.commands.map((command, index) => {
      const title = index && byFactor ? "power factor" : command.title;
      const load = entered(this.loads[index], `Present ${title}`);
      checked(this.loads[index], load !== null, `Give the present load: ${title} is empty.`);
      return load;
    });
    if (!byFactor) return typed;
    checked(this.loads[1], isFactor(typed[1]), `Present load: ${FACTOR_RULE}`);
    return `${typed[0]}kW,${signedFactor(typed[1], this.unit.value)}pf`;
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
