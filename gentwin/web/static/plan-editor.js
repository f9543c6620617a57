// The plan's table, its buttons and its upload.

import { readFile } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { setsOf } from "./line-up.js";
import { numberFault, numberField, numberIn, written } from "./numbers.js";
import { asSent, forgetKinds, planFault, rowEnd_s } from "./plan.js";
import { hasReactive, unitChoice } from "./reactive.js";
import { label } from "./words.js";

const MAX_SHOWN_ROWS = 200;
const KINDS_FORGOTTEN = "The edited plan no longer says which loads are motors or drives: all are taken to be like the test's.";
const FIRST_TIME_S = 1;
const NEW_ROWS = { step: {}, pulse: { pulse_s: 3 }, ramp: { ramp_s: 3 } };

function setUnit(row, unit) {
  if (unit === "kvar") delete row.factor;
  else row.factor = unit;
}

export class PlanEditor {
  rows = [{ time_s: FIRST_TIME_S }];
  #previous = null;
  #unit = "kvar"; // of a new row
  #typed = new WeakMap(); // by row, so that a refused text outlasts a redraw
  #body = byId("plan").tBodies[0];

  constructor(model, last, onEdit) {
    Object.assign(this, { model, last, onEdit });
    this.columns = [
      { name: "time_s", title: "Time", unit: "s" },
      ...model.commands,
      { name: "ramp_s", title: "Ramp", unit: "s", optional: true },
      { name: "pulse_s", title: "Pulse", unit: "s", optional: true },
    ];
    this.reactive = hasReactive(model.commands) ? model.commands[1] : null;
    const heads = this.columns.map((column) => column === this.reactive
      ? element("th", { scope: "col", class: "reactive" }, "Q or power factor")
      : element("th", { scope: "col" }, label(column)));
    byId("plan").tHead.append(element("tr", {}, element("th", { "aria-label": "Load or change" }), ...heads, element("th", { "aria-label": "Remove" })));
    for (const [kind, durations] of Object.entries(NEW_ROWS)) {
      byId(`add-${kind}`).addEventListener("click", () => this.#add(durations));
    }
    byId("add-trip").hidden = !setsOf(model).length;
    byId("add-trip").addEventListener("click", () => this.#addTrip());
    byId("upload").addEventListener("click", () => byId("plan-file").click());
    byId("plan-file").addEventListener("change", ({ target }) => this.#upload(target));
    byId("undo").addEventListener("click", () => this.replace(this.#previous, ""));
    this.#body.append(this.#tableRow(this.rows[0], 0));
  }

  replace(rows, note) {
    this.#previous = this.rows;
    byId("undo").hidden = !this.#previous.some((row) => row.trip || this.model.commands.some(({ name }) => name in row));
    this.rows = rows;
    this.#redraw(note);
  }

  /** For new rows, and those whose Q is still empty. */
  preferUnit(unit) {
    this.#unit = unit;
    for (const row of this.rows) if (!Number.isFinite(row.q_kvar)) setUnit(row, unit);
    this.#redraw();
  }

  note(text, refused = false) {
    const long = this.rows.length > MAX_SHOWN_ROWS;
    const rest = long ? ` The first ${MAX_SHOWN_ROWS} rows are shown; all are screened.` : "";
    setText("plan-note", text + rest);
    byId("plan-note").classList.toggle("refused", refused);
  }

  /** A copy of the rows. If one is wrong, its field is marked and an Error says why. */
  read() {
    const fault = this.#unreadable() ?? planFault(this.rows, this.model.commands);
    this.#body.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
    if (!fault) return this.rows.map((row) => asSent(row, this.model.commands));
    this.#field(fault.index, fault.column)?.setAttribute("aria-invalid", "true");
    throw new Error(fault.message);
  }

  #unreadable() {
    for (const [index, row] of this.rows.entries()) {
      for (const { name, title } of this.columns) {
        const fault = numberFault(this.#typed.get(row)?.[name] ?? "");
        if (fault) return { index, column: name, message: `Row ${index + 1}, ${title}: ${fault}` };
      }
    }
    return null;
  }

  #field(index, name) {
    const position = this.columns.findIndex((column) => column.name === name);
    return this.#body.rows[index]?.cells[position + 1]?.firstChild;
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
      const input = numberField({
        "aria-label": `Row ${index + 1}: ${label(column)}`,
        value: this.#typed.get(row)?.[column.name] ?? (column.optional && !value ? "" : written(value)),
      });
      input.addEventListener("input", () => {
        this.#typed.set(row, { ...this.#typed.get(row), [column.name]: input.value });
        row[column.name] = numberIn(input.value, column.optional ? 0 : NaN);
        const isLoad = this.model.commands.includes(column);
        this.note(isLoad && forgetKinds(this.rows) ? KINDS_FORGOTTEN : "");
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
    const kind = element("button", { class: "kind", "aria-label": `Row ${index + 1} is a change` });
    const showKind = () => {
      kind.textContent = row.add ? "add" : "to";
      kind.setAttribute("aria-pressed", Boolean(row.add));
    };
    showKind();
    kind.addEventListener("click", () => {
      if (row.add) delete row.add;
      else row.add = true;
      showKind();
      this.onEdit();
    });
    const cells = [kind, ...fields, remove].map((field) => element("td", {}, field));
    if (this.reactive) this.#addUnitChoice(row, index, fields[this.columns.indexOf(this.reactive)]);
    if (row.trip) {
      const choice = this.#tripChoice(row, index);
      // It takes the place of the ramp and the pulse, or else stands under them.
      if (row.ramp_s || row.pulse_s) cells.at(-3).append(choice);
      else cells.splice(-3, 2, element("td", { colspan: 2 }, choice));
      for (const field of fields.slice(1, -2)) field.placeholder = "stays";
    }
    return element("tr", {}, ...cells);
  }

  #addUnitChoice(row, index, field) {
    const choice = unitChoice(`Row ${index + 1}: kvar or power factor`, row.factor);
    const name = () => field.setAttribute("aria-label", `Row ${index + 1}: ${row.factor ? "Power factor" : label(this.reactive)}`);
    name();
    choice.addEventListener("input", () => {
      setUnit(row, (this.#unit = choice.value));
      name();
      this.note(forgetKinds(this.rows) ? KINDS_FORGOTTEN : "");
      this.onEdit();
    });
    field.parentElement.className = "reactive";
    field.after(choice);
  }

  #tripChoice(row, index) {
    const options = [...new Set([...setsOf(this.model), row.trip])].map((name) => element("option", { value: name }, `Trip ${name}`));
    const choice = element("select", { "aria-label": `Row ${index + 1}: set that trips` }, ...options);
    choice.value = row.trip;
    choice.addEventListener("input", () => {
      row.trip = choice.value;
      this.onEdit();
    });
    return choice;
  }

  /** It takes the place of a lone row that is still empty. */
  #addTrip() {
    const isBlank = (row) => !row.trip && !this.columns.slice(1).some(({ name }) => Number.isFinite(row[name]));
    if (this.rows.length === 1 && isBlank(this.rows[0])) this.rows = [];
    const tripped = this.rows.flatMap(({ trip }) => trip?.split(",") ?? []);
    const running = [...byId("sets").querySelectorAll(":checked")].map(({ value }) => value);
    this.#add({ trip: running.find((name) => !tripped.includes(name)) ?? setsOf(this.model)[0] });
    this.#body.lastChild.querySelector("td:not(.reactive) select")?.focus();
  }

  /** A row for when the last has settled. Its load is left empty: the page invents none. */
  #add(durations) {
    const { commands, settle_s } = this.model;
    const last = this.rows.at(-1);
    this.rows.push({ time_s: last ? Math.ceil(rowEnd_s(last) + settle_s) : FIRST_TIME_S, ...durations });
    setUnit(this.rows.at(-1), this.#unit);
    this.#redraw();
    this.#field(this.rows.length - 1, commands[0].name)?.focus();
  }

  async #upload(input) {
    const [file] = input.files;
    if (!file) return;
    const turn = this.last.begin(`Reading ${file.name}…`);
    try {
      const { plan } = await readFile("plan", file);
      if (!turn.isLast()) return this.note(`${file.name} is not used, since you have asked something else.`);
      this.replace(plan, `Read ${plan.length} ${plan.length === 1 ? "row" : "rows"} from ${file.name}.`);
    } catch (error) {
      this.note(`The plan is unchanged. ${error.message}`, true);
      turn.withhold(error.message);
    } finally {
      input.value = ""; // or the same file, once mended, would raise no change
    }
  }
}
