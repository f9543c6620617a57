// Step 2: the nameplate, the limits and the report's details.

import { byId, element, setText } from "../dom.js";
import { figure, redraw, summarise, typedNumber } from "./parts.js";
import { request } from "./server.js";
import { chosenLog, onChange, readingOf, store, take } from "./store.js";

const PLATE = ["volts", "frequency_hz", "kw", "kva"];
const PERCENTS = { voltage_v: "voltage-percent", frequency_hz: "frequency-percent" };
const LEAST_USUAL_FACTOR = 0.75;

let typedIn = false; // what was typed and not yet saved is never overwritten

function say(text, refused = false) {
  setText("forms-note", text);
  byId("forms-note").classList.toggle("refused", refused);
}

function detailField({ key, title, hint, multiline, value }) {
  const input = element(multiline ? "textarea" : "input", { name: key, ...(multiline ? { rows: 3, placeholder: hint } : { type: "text" }) });
  input.value = value;
  return element("label", {}, `${title} `, input);
}

function fill({ nameplate, limits, details }) {
  const log = chosenLog();
  const plate = nameplate ?? (log && readingOf(log)?.nameplate) ?? {};
  for (const key of [...PLATE, "poles"]) byId(key).value = plate[key] ?? "";
  byId("between").value = "line";
  byId("limits-kept").hidden = limits.chosen !== null;
  byId("limits").value = typeof limits.chosen === "string" ? limits.chosen : limits.chosen ? "percent" : "kept";
  for (const [name, id] of Object.entries(PERCENTS)) byId(id).value = limits.chosen?.[name] ?? byId(id).value;
  const isLong = ({ multiline, value }) => multiline || value.includes("\n");
  redraw("details", details, () => details.filter((each) => !isLong(each)).map(detailField));
  redraw("long-details", details, () => details.filter(isLong).map((each) => detailField({ ...each, multiline: true })));
}

function explain() {
  const { nameplate, limits } = store.state;
  const factor = byId("kw").value / byId("kva").value;
  const unusual = factor < LEAST_USUAL_FACTOR || factor > 1 ? " That is unusual: check both." : "";
  const guessed = !nameplate && !typedIn && byId("volts").value ? "The voltage and frequency are taken from the log. Check them against the plate." : "";
  setText("plate-note", factor > 0 && factor < Infinity ? `The rated power factor is ${factor.toFixed(2)}.${unusual}` : guessed);
  const kind = byId("limits").value;
  for (const label of document.querySelectorAll(".percent")) label.hidden = kind !== "percent";
  const notes = { kept: limits.written, percent: "Either side of nominal. Recovery times can be added in params.yaml." };
  setText("limits-note", notes[kind] ?? "The figures of these classes are second-hand. Passing one is no claim of compliance.");
}

function typedNameplate() {
  const kind = byId("limits").value;
  const numbers = (ids) => Object.fromEntries(ids.map(([key, id]) => [key, typedNumber(byId(id))]));
  return {
    ...numbers(PLATE.map((key) => [key, key])),
    line_to_line: byId("between").value === "line",
    poles: byId("poles").value.trim() ? typedNumber(byId("poles")) : null,
    limits: kind === "percent" ? numbers(Object.entries(PERCENTS)) : kind === "kept" ? null : kind,
  };
}

onChange((state) => {
  const { nameplate, build } = state;
  if (!typedIn) fill(state);
  explain();
  byId("plate").disabled = byId("limit-fields").disabled = Boolean(build?.running);
  if (build?.running) setText("plate-note", "The nameplate and limits cannot change while the twin is being built.");
  const words = nameplate && `${figure(nameplate.volts)} V, ${figure(nameplate.frequency_hz)} Hz, ${figure(nameplate.kw)} kW`;
  summarise("nameplate", typedIn ? "open" : nameplate ? "good" : "none", typedIn ? "Not saved yet" : (words ?? "Not entered"));
});

byId("forms").addEventListener("input", () => {
  typedIn = true;
  explain();
  say("");
  summarise("nameplate", "open", "Not saved yet");
});
byId("forms").addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    const details = Object.fromEntries(new FormData(event.target));
    const state = await request("PUT", "settings", { nameplate: byId("plate").disabled ? null : typedNameplate(), details });
    typedIn = false;
    take(state);
    say("Saved in params.yaml and details.yaml.");
    location.hash = "#report";
  } catch ({ message }) {
    say(message, true);
  }
});
addEventListener("beforeunload", (event) => typedIn && event.preventDefault());
