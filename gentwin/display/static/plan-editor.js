// The plan's table, its buttons and its upload.

import { readPlan } from "./api.js";
import { byId, element, numberIn, setText } from "./dom.js";
import { loadOf, planFault, rowEnd_s } from "./plan.js";
import { label, rounded } from "./words.js";

const MAX_SHOWN_ROWS = 200;
const NEW_ROWS = { step: {}, pulse: { pulse_s: 3 }, ramp: { ramp_s: 3 } };

export class PlanEditor {
  rows = [];
  #previous = null;
  #body = byId("plan").tBodies[0];

  constructor(model, presentLoad, onEdit) {
    Object.assign(this, { model, presentLoad, onEdit });
    this.columns = [
      { name: "time_s", title: "Time", unit: "s" },
      ...model.commands,
      { name: "ramp_s", title: "Ramp", unit: "s", optional: true },
      { name: "pulse_s", title: "Pulse", unit: "s", optional: true },
    ];
    const heads = this.columns.map((column) => element("th", { scope: "col" }, label(column)));
    byId("plan").tHead.append(element("tr", {}, ...heads, element("th", { "aria-label": "Remove" })));
    for (const [kind, durations] of Object.entries(NEW_ROWS)) {
      byId(`add-${kind}`).addEventListener("click", () => this.#add(durations));
    }
    byId("upload").addEventListener("click", () => byId("plan-file").click());
    byId("plan-file").addEventListener("change", ({ target }) => this.#upload(target));
    byId("undo").addEventListener("click", () => this.replace(this.#previous, ""));
  }

  replace(rows, note) {
    this.#previous = this.rows;
    byId("undo").hidden = !this.#previous.length;
    this.rows = rows;
    this.#redraw(note);
  }

  note(text, refused = false) {
    const long = this.rows.length > MAX_SHOWN_ROWS;
    const rest = long ? ` The first ${MAX_SHOWN_ROWS} rows are shown; all are screened.` : "";
    setText("plan-note", text + rest);
    byId("plan-note").classList.toggle("refused", refused);
  }

  /** A copy of the rows. If one is wrong, its field is marked and an Error says why. */
  read() {
    const fault = planFault(this.rows, this.model.commands);
    this.#body.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
    if (!fault) return this.rows.map((row) => ({ ...row }));
    this.#field(fault.index, fault.column)?.setAttribute("aria-invalid", "true");
    throw new Error(fault.message);
  }

  #field(index, name) {
    const position = this.columns.findIndex((column) => column.name === name);
    return this.#body.rows[index]?.cells[position].firstChild;
  }

  #redraw(note = "") {
    const shown = this.rows.slice(0, MAX_SHOWN_ROWS);
    this.#body.replaceChildren(...shown.map((row, index) => this.#tableRow(row, index)));
    this.note(note);
    this.onEdit();
  }

  #tableRow(row, index) {
    const fields = this.columns.map((column) => {
      const value = row[column.name];
      const input = element("input", {
        type: "number",
        step: "any",
        "aria-label": `Row ${index + 1}: ${label(column)}`,
        value: !Number.isFinite(value) || (column.optional && !value) ? "" : value,
      });
      input.addEventListener("input", () => {
        row[column.name] = numberIn(input, column.optional ? 0 : NaN);
        this.note("");
        this.onEdit();
      });
      return input;
    });
    const remove = element("button", { class: "quiet", "aria-label": `Remove row ${index + 1}` }, "×");
    remove.addEventListener("click", () => {
      this.rows.splice(index, 1);
      this.#redraw();
      (this.#field(index, "time_s") ?? byId("add-step")).focus();
    });
    return element("tr", {}, ...[...fields, remove].map((field) => element("td", {}, field)));
  }

  /** A modest change after the last has settled, towards the middle of the trained loads. */
  #add(durations) {
    const { commands, support, settle_s } = this.model;
    const last = this.rows.at(-1);
    const load = loadOf(commands, this.rows.findLast((row) => !row.pulse_s) ?? this.presentLoad());
    const { name } = commands[0];
    const [low, high] = support.loads[name];
    load[name] = rounded(load[name] + (load[name] < (low + high) / 2 ? 0.15 : -0.15) * (high - low));
    const time_s = last ? Math.ceil(rowEnd_s(last) + settle_s) : 1;
    this.rows.push({ time_s, ...load, ...durations });
    this.#redraw();
    this.#field(this.rows.length - 1, name)?.focus();
  }

  async #upload(input) {
    const [file] = input.files;
    if (!file) return;
    try {
      const { plan } = await readPlan(file);
      this.replace(plan, `Read ${plan.length} ${plan.length === 1 ? "row" : "rows"} from ${file.name}.`);
    } catch (error) {
      this.note(`The plan is unchanged. ${error.message}`, true);
    }
    input.value = ""; // or the same file, once mended, would raise no change
  }
}
