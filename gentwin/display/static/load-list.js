// A list of loads: press one to screen it, or ask for the order of all.

import { ask, readFile } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { figure, seconds } from "./words.js";

/** As changes, so that the plan still means the same loads when the present one moves. */
function asChanges(plan, commands) {
  const change = (row, before) => commands.map(({ name }) => [name, Number((row[name] - before[name]).toFixed(4))]);
  return plan.slice(1).map((row, index) => ({ time_s: row.time_s, ...Object.fromEntries(change(row, plan[index])), add: true }));
}

export class LoadList {
  #loads = [];

  constructor(editor, conditions) {
    Object.assign(this, { editor, conditions });
    byId("open-loads").addEventListener("click", () => byId("loads-file").click());
    byId("loads-file").addEventListener("change", ({ target }) => this.#open(target));
    byId("find-sequence").addEventListener("click", () => this.#findSequence());
  }

  /** The order that is shown belongs to one plan. */
  forgetOrder() {
    byId("order").replaceChildren();
  }

  #note(text, refused = false) {
    setText("loads-note", text);
    byId("loads-note").classList.toggle("refused", refused);
  }

  async #open(input) {
    const [file] = input.files;
    if (!file) return;
    try {
      const { loads, plans, assumptions } = await readFile("loads", file);
      this.#loads = loads;
      byId("load-buttons").replaceChildren(...loads.map((load, index) => this.#button(load, plans[index])));
      byId("find-sequence").hidden = false;
      setText("assumptions", assumptions.join(" "));
      this.#note("Press a load to screen it on top of the present load.");
      this.forgetOrder();
    } catch (error) {
      this.#note(error.message, true);
    }
    input.value = "";
  }

  #button({ name, kw }, rows) {
    const button = element("button", {}, `${name}, ${figure(kw)} kW`);
    button.addEventListener("click", () => this.editor.replace(structuredClone(rows), `Adds ${name} to the present load.`));
    return button;
  }

  async #findSequence() {
    const { editor, conditions } = this;
    const question = () => ({ ...conditions.read(editor.model), least_wait_s: conditions.leastWait_s(), loads: this.#loads });
    byId("find-sequence").disabled = true;
    this.forgetOrder();
    this.#note("Looking for the quickest order…");
    try {
      const asked = question();
      const { found, message, plan, groups } = await ask("sequence", asked);
      if (JSON.stringify(asked) !== JSON.stringify(question())) return this.#note("The entries have changed. Ask again.");
      this.#note(found ? "" : message, !found);
      if (!found) return;
      editor.replace(asChanges(plan, editor.model.commands), message);
      byId("order").replaceChildren(...groups.map(({ time_s, names }) => element("li", {}, `${seconds(time_s)}: ${names.join(", ")}`)));
    } catch (error) {
      this.#note(error.message, true);
    } finally {
      byId("find-sequence").disabled = false;
    }
  }
}
