// A list of loads: press one to screen it, or ask for the order of all.

import { ask, readFile } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { figure, seconds } from "./words.js";

const SEARCHING = "Looking for the quickest order…";

/** As changes, so that the plan still means the same loads when the present one moves. */
function asChanges(plan) {
  const names = Object.keys(plan[0]).filter((name) => name !== "time_s");
  const change = (row, before) => names.map((name) => [name, Number((row[name] - before[name]).toFixed(4))]);
  return plan.slice(1).map((row, index) => ({ time_s: row.time_s, ...Object.fromEntries(change(row, plan[index])), add: true }));
}

export class LoadList {
  #loads = [];
  #file = null; // the last that was chosen

  constructor(editor, conditions, last) {
    Object.assign(this, { editor, conditions, last });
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
    this.#file = file;
    const turn = this.last.begin();
    try {
      const { loads, plans, assumptions } = await readFile("loads", file);
      if (file !== this.#file) return;
      this.#loads = loads;
      byId("load-buttons").replaceChildren(...loads.map((load, index) => this.#button(load, plans[index])));
      byId("find-sequence").hidden = false;
      setText("assumptions", assumptions.join(" "));
      this.#note("Press a load to screen it on top of the present load.");
      this.forgetOrder();
      // An earlier failure is outdated, but that is no reason to bring back an earlier pass.
      if (this.last.cause !== null) turn.withhold("Press a load, or Find sequence.");
    } catch (error) {
      if (file !== this.#file) return;
      this.#note(error.message, true);
      turn.withhold(error.message);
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
    this.#note(SEARCHING);
    const turn = this.last.begin(SEARCHING);
    try {
      const asked = question();
      const { found, message, plan, groups } = await ask("sequence", asked);
      const outdated = !turn.isLast() || JSON.stringify(asked) !== JSON.stringify(question());
      if (outdated) throw new Error("The entries have changed. Ask again.");
      if (!found) throw new Error(message);
      this.#note("");
      editor.replace(asChanges(plan), message);
      byId("order").replaceChildren(...groups.map(({ time_s, names }) => element("li", {}, `${seconds(time_s)}: ${names.join(", ")}`)));
    } catch (error) {
      this.#note(error.message, true);
      turn.withhold(`Find sequence: ${error.message}`);
    } finally {
      byId("find-sequence").disabled = false;
    }
  }
}
