// The map of single steps from the present load. A click or Enter picks one.

import { byId, fact, setText, shape } from "./dom.js";
import { VERDICT_TITLES, capitalised, describeLoad, figure, label, rounded } from "./words.js";

// In the units of the map's viewBox.
const AREA = { left: 42, top: 4, width: 242, height: 162 };
const MOVES = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const SHIFT_CELLS = 5;
const HINT = "Click a load to plan a step to it from the ring, or use the arrow keys and Enter.";

const clamped = (index, count) => Math.min(Math.max(index, 0), count - 1);

/** How far along an axis a load lies, from 0 to 1, with each cell centred on its own load. */
const shareOf = (axis, load) =>
  axis.length === 1 ? 0.5 : (((load - axis[0]) / (axis.at(-1) - axis[0])) * (axis.length - 1) + 0.5) / axis.length;

function ticks(axis) {
  const span = axis.at(-1) - axis[0];
  const decade = 10 ** Math.floor(Math.log10(span / 6));
  const step = [1, 2, 5, 10].find((factor) => span / (factor * decade) <= 6) * decade;
  const first = Math.ceil(axis[0] / step - 1e-9);
  return Array.from({ length: Math.floor(axis.at(-1) / step) - first + 1 }, (_, i) => (first + i) * step);
}

export class HeadroomMap {
  #grid = null;
  #cursor = null;
  #outdated = false;

  constructor(commands, onPick) {
    Object.assign(this, { commands, onPick });
    const map = byId("map");
    map.addEventListener("pointermove", (event) => this.#point(event));
    map.addEventListener("click", (event) => this.#point(event) && this.#pick());
    map.addEventListener("keydown", (event) => this.#press(event));
  }

  /** The load from which the map's steps are taken, or null if there is no map to rely on. */
  get load() {
    return this.#grid && !this.#outdated ? this.#grid.present : null;
  }

  /** The question has changed: the old map stays, faded, but gives no verdict. */
  wait() {
    this.#outdated = true;
    byId("headroom").setAttribute("aria-busy", "true");
    setText("map-readout", "Working out the map…");
  }

  clear(cause) {
    this.#grid = this.#cursor = null;
    setText("map-readout", "");
    byId("headroom").setAttribute("aria-busy", "false");
    byId("map-drawing").replaceChildren(shape("text", { x: 145, y: 95 }, "No map"));
    byId("map-cursor").removeAttribute("width");
    byId("reaches").replaceChildren(fact("Cause", cause));
  }

  show({ start, map, along, up, down, reactive }) {
    const axes = this.commands.map(({ name }) => map.changes[name].map((change) => start[name] + change));
    const planar = axes.length > 1;
    const columns = (values) => (planar ? values : values.map((value) => [value]));
    this.#grid = {
      axes: [axes[0], axes[1] ?? [0]],
      verdicts: columns(map.verdicts),
      margins: columns(map.margin_percent),
      present: this.commands.map(({ name }) => start[name]),
    };
    byId("headroom").setAttribute("aria-busy", "false");
    byId("map-drawing").replaceChildren(...this.#cells(), ...this.#scales());
    const first = along ? [along.up, along.down] : [];
    const others = [up, down].filter((reach, index) => JSON.stringify(reach.change) !== JSON.stringify(first[index]?.change));
    byId("reaches").replaceChildren(...[...first, ...others, ...reactive].map((reach) => {
      const { name, unit } = this.commands[1 + Math.floor(reactive.indexOf(reach) / 2)];
      const bound = (reach.bounded_by === "limit" ? "limit" : "end of range") + (reach.beyond_test ? ", untested" : "");
      const row = fact(capitalised(reach.direction), `${figure(Math.abs(reach.change[name]))} ${unit} (${bound})`);
      row.title = reach.reason;
      return row;
    }));
    this.#outdated = false;
    if (this.#cursor) this.#moveTo(this.#cursor.map((cell, index) => clamped(cell, this.#grid.axes[index].length)));
    else setText("map-readout", HINT);
  }

  #box(column, row, rows = 1) {
    const [across, upwards] = this.#grid.axes;
    const [width, height] = [AREA.width / across.length, AREA.height / upwards.length];
    return { x: AREA.left + column * width, y: AREA.top + AREA.height - (row + rows) * height, width, height: rows * height };
  }

  /** One rectangle for each run of equal verdicts in a column. */
  *#cells() {
    for (const [column, verdicts] of this.#grid.verdicts.entries()) {
      let first = 0;
      for (const [row, verdict] of verdicts.entries()) {
        if (verdicts[row + 1] === verdict) continue;
        yield shape("rect", { class: verdict, ...this.#box(column, first, row + 1 - first) });
        first = row + 1;
      }
    }
  }

  *#scales() {
    const { axes, present } = this.#grid;
    const bottom = AREA.top + AREA.height;
    const x = (load) => AREA.left + AREA.width * shareOf(axes[0], load);
    const y = (load) => bottom - AREA.height * shareOf(axes[1], load);
    for (const load of ticks(axes[0])) yield shape("text", { x: x(load), y: bottom + 13 }, figure(load));
    yield shape("text", { x: AREA.left + AREA.width / 2, y: bottom + 28 }, label(this.commands[0]));
    if (this.commands.length > 1) {
      for (const load of ticks(axes[1])) yield shape("text", { x: 29, y: y(load) + 4 }, figure(load));
      yield shape("text", { transform: `translate(11 ${AREA.top + AREA.height / 2}) rotate(-90)` }, label(this.commands[1]));
    }
    yield shape("circle", { cx: x(present[0]), cy: y(present[1]), r: 4 });
  }

  #cellAt(shares) {
    return this.#grid.axes.map(({ length }, index) => clamped(Math.floor(shares[index] * length), length));
  }

  /** Moves the cursor under the pointer, and says whether that is on the map. */
  #point({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(byId("map").getScreenCTM().inverse());
    const shares = [(x - AREA.left) / AREA.width, 1 - (y - AREA.top) / AREA.height];
    if (!this.#grid || shares.some((share) => share < 0 || share > 1)) return false;
    this.#moveTo(this.#cellAt(shares));
    return true;
  }

  #press(event) {
    const move = MOVES[event.key];
    if (!this.#grid || !(move || event.key === "Enter" || event.key === " ")) return;
    event.preventDefault();
    const { axes, present } = this.#grid;
    const from = this.#cursor ?? this.#cellAt(axes.map((axis, index) => shareOf(axis, present[index])));
    const stride = event.shiftKey ? SHIFT_CELLS : 1;
    this.#moveTo(from.map((cell, index) => clamped(cell + stride * (move?.[index] ?? 0), axes[index].length)));
    if (!move) this.#pick();
  }

  #moveTo([column, row]) {
    this.#cursor = [column, row];
    for (const [name, value] of Object.entries(this.#box(column, row))) byId("map-cursor").setAttribute(name, value);
    if (this.#outdated) return;
    const [verdict, margin] = [this.#grid.verdicts[column][row], this.#grid.margins[column][row]];
    const spare = verdict === "out_of_support" || margin === null ? "" : `, margin ${figure(margin)} % of nominal`;
    setText("map-readout", `To ${describeLoad(this.commands, this.#target())}: ${VERDICT_TITLES[verdict].toLowerCase()}${spare}.`);
  }

  #target() {
    const value = (index) => rounded(Number(this.#grid.axes[index][this.#cursor[index]].toFixed(9)), 4);
    return Object.fromEntries(this.commands.map(({ name }, index) => [name, value(index)]));
  }

  #pick() {
    this.onPick(this.#target());
  }
}
