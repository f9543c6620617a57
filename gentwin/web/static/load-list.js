// A list of loads: press one to screen it, or ask for the order of all.

import { ask, readFile } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { showChoices } from "./load-choices.js";
import { figure, seconds } from "./words.js";

const SEARCHING = "Looking for the quickest order…";
const UNSETTLED = "The load list can be read in more than one way. Choose how.";

/** As changes, so that the plan still means the same loads when the present one moves. */
function asChanges(plan) {
  const names = Object.keys(plan[0]).filter((name) => name !== "time_s");
  const change = (row, before) => names.map((name) => [name, Number((row[name] - before[name]).toFixed(4))]);
  return plan.slice(1).map((row, index) => ({ time_s: row.time_s, ...Object.fromEntries(change(row, plan[index])), add: true }));
}

const isText = (value) => typeof value === "string";
const isChoice = ({ title, option, value }) => ["sheet", "only", "column"].includes(option) && [title, value].every(isText);
const isStoredList = ({ name, content, opened, choices }) => [name, content, opened].every(isText) && choices.every(isChoice);

async function storable(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

/** A list is its `file`, when that was `opened`, and the `choices` by which it is read. */
export class LoadList {
  #loads = [];
  #asked = null; // the last list that was sent to be read

  constructor(editor, conditions, last, memory) {
    Object.assign(this, { editor, conditions, last, memory });
    byId("open-loads").addEventListener("click", () => byId("loads-file").click());
    byId("loads-file").addEventListener("change", ({ target }) => this.#open(target));
    byId("find-sequence").addEventListener("click", () => this.#findSequence());
    byId("close-loads").addEventListener("click", () => this.#close());
    this.#recall();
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
    await this.#read({ file, opened: new Date().toISOString(), choices: [] }, this.last.begin());
    input.value = "";
  }

  /** The file is kept, and not its loads, so that it is always today's server that reads it. */
  #recall() {
    const stored = this.memory.recall("loads", (found) => isStoredList(found) && atob(found.content));
    if (!stored) return;
    const { name, content, opened, choices } = stored;
    const file = new File([Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))], name);
    byId("close-loads").hidden = false;
    this.#read({ file, opened, choices, recalled: true }, null);
  }

  #close() {
    this.#asked = null;
    this.memory.keep("loads", null);
    this.#show(null, { loads: [], plans: [], assumptions: [], questions: [] });
    this.#note("");
  }

  /** A list that cannot be read leaves the last one as it is. A recalled one has no `turn`. */
  async #read(list, turn) {
    const { file, opened, choices } = (this.#asked = list);
    try {
      const options = [["ask", true], ...choices.map(({ option, value }) => [option, value])];
      const found = await readFile("loads", file, options);
      const content = await storable(file);
      if (list !== this.#asked) return;
      const kept = this.memory.keep("loads", { name: file.name, content, opened, choices });
      this.#show(list, found);
      const next = found.loads.length ? "Press a load to screen it on top of the present load." : UNSETTLED;
      this.#note(kept ? next : `${next} The browser cannot keep this list over a reload.`);
      if (!found.loads.length) turn?.withhold(UNSETTLED);
      // An earlier failure is outdated, but that is no reason to bring back an earlier pass.
      else if (this.last.cause !== null) turn?.withhold("Press a load, or Find sequence.");
    } catch (error) {
      if (list !== this.#asked) return;
      this.#note(error.message, true);
      turn?.withhold(error.message);
    }
  }

  #show(list, { loads, plans, assumptions, questions }) {
    const reread = (choices) => this.#read({ ...list, choices }, this.last.begin());
    const when = list?.recalled && new Date(list.opened).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    this.#loads = loads;
    setText("loads-name", when ? `${list.file.name}, as it was on ${when}. If the file has changed, open it again.` : list?.file.name ?? "");
    showChoices(list?.choices ?? [], questions, reread);
    byId("load-buttons").replaceChildren(...loads.map((load, index) => this.#button(load, plans[index])));
    byId("find-sequence").hidden = !loads.length;
    byId("close-loads").hidden = !list;
    setText("assumptions", assumptions.join(" "));
    this.forgetOrder();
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
