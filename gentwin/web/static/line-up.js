// A plant's sets: which are on line, and the colour of each in the plots.

import { byId, element } from "./dom.js";

const COLOURS = ["#8a528b", "#2d8a7c", "#c4771c", "#5b6ee1", "#7a5c3a", "#c2508a", "#6b8e23", "#68717a"];

/** None unless several are joined. */
export const setsOf = (model) => (model.evidence === "joined" ? Object.keys(model.members) : []);

export const colourOf = (model, name) => COLOURS[setsOf(model).indexOf(name)];

export class LineUp {
  constructor(model, onEdit) {
    this.boxes = setsOf(model).map((name) => element("input", { type: "checkbox", autocomplete: "off", checked: "", value: name }));
    byId("line-up").hidden = !this.boxes.length;
    byId("sets").append(...this.boxes.map((box) => element("label", { class: "inline" }, box, box.value)));
    for (const box of this.boxes) box.addEventListener("input", onEdit);
  }

  /** Its part of a question. */
  read() {
    if (!this.boxes.length) return {};
    const online = this.boxes.filter(({ checked }) => checked).map(({ value }) => value);
    if (!online.length) throw new Error("Put one or more sets on line.");
    return { online };
  }
}
