// Step 1: take files, show how each log is read, and settle what is open.

import { byId, element, setNotice, setText } from "../dom.js";
import { box, button, figure, list, logState, paragraph, redraw, stateTag, summarise, typedNumber } from "./parts.js";
import { request, upload } from "./server.js";
import { act, changed, choose, chosenLog, onChange, readingOf, store } from "./store.js";
import { tracesTable } from "./traces.js";

const gigabytes = (bytes) => `${figure(bytes / 1e9)} GB`;

async function send(files) {
  if (!files.length || !store.state) return;
  const limit = store.state.upload_limit_bytes;
  if (files.reduce((sum, { size }) => sum + size, 0) > limit) {
    return setNotice("trouble", `The files are over the limit of ${gigabytes(limit)}. Cut out the test itself, or copy the log into data/inbox.`);
  }
  location.hash = "#logs";
  const bar = Object.assign(byId("upload-progress"), { hidden: false, value: 0 });
  await act(upload(files, (share) => (bar.value = share)).then((state) => (choose(state.added.at(-1)), state)));
  bar.hidden = true;
}

function questionForm(log, { text, choices }) {
  const select = element("select", { id: "choice", "aria-label": "Answer", required: "" }, element("option", { value: "" }, "Choose…"));
  select.append(...choices.map(({ label }, at) => element("option", { value: at }, label)));
  const factor = element("input", { type: "text", inputmode: "decimal" });
  const factorField = element("label", { hidden: "" }, "Multiply by ", factor);
  const written = element("p", { class: "note" });
  const form = element("form", {}, paragraph(text), select, factorField, written, element("button", { class: "primary" }, "Use this answer"));
  select.addEventListener("change", () => {
    const choice = choices[select.value];
    factorField.hidden = !choice?.factor;
    factor.value = choice?.factor ?? "";
    written.replaceChildren(...(choice && !choice.factor ? ["The rule for params.yaml: ", element("code", {}, choice.rule)] : []));
  });
  const answer = async (choice) =>
    request("POST", `logs/${log.id}/answers`, { rule: choice.rule, factor: choice.factor && typedNumber(factor) });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(answer(choices[select.value])).then(() => byId(`log-${log.id}`)?.focus());
  });
  return form;
}

function findings(log, { state, question, problems }) {
  if (state === "question") {
    const otherwise = problems.length ? [element("details", {}, element("summary", {}, "It is none of these"), ...problems.map((text) => paragraph(text)))] : [];
    return box("open", "A question about this log", questionForm(log, question), ...otherwise);
  }
  if (state === "unreadable") return box("bad", "This file cannot be read as a log", ...problems.map((text) => paragraph(text)));
  if (state === "unfit") return box("open", "A twin cannot be built from this log as it is", list(problems), paragraph("A wrong nameplate in step 2 can be the cause. The load-test report may still be made."));
  return null;
}

function facts({ format, samples, rate_hz, duration_s, gap_count, simulated }) {
  const length = duration_s >= 120 ? `${(duration_s / 60).toFixed(1)} min` : duration_s && `${figure(duration_s)} s`;
  const gaps = gap_count && `${gap_count} gap${gap_count > 1 ? "s" : ""}`;
  const rows = `${samples.toLocaleString("en")} rows${rate_hz ? ` at ${figure(rate_hz)} Hz` : ""}`;
  return [format, rows, length, gaps, simulated ? "simulated data" : "taken as measured data"].filter(Boolean).join(" · ");
}

function discard(log) {
  if (confirm(`Remove the workbench's copy of ${log.files.join(" and ")}?`)) act(request("DELETE", `logs/${log.id}`));
}

function readingView(log, reading) {
  const { contents, notes = [], answers = [] } = reading ?? {};
  const forget = () => act(request("DELETE", `logs/${log.id}/answers`));
  return [
    element(
      "div",
      { class: "title" },
      element("h3", {}, log.files.join(" + ")),
      element("span", { class: "note" }, contents ? facts(contents) : ""),
      log.stored ? "" : button("Remove this log", () => discard(log), { class: "quiet", id: "discard" }),
    ),
    reading ? findings(log, reading) : box("busy", "Reading the log"),
    contents?.columns.length && tracesTable(contents),
    answers.length && paragraph(`Your answers: ${answers.map(({ label }) => label).join(". ")}. `, button("Forget them", forget, { class: "quiet" })),
    notes.length && list(notes, { class: "notes", "aria-label": "What was recognised or assumed" }),
  ];
}

onChange(({ logs, upload_limit_bytes }) => {
  const log = chosenLog();
  const reading = log && readingOf(log);
  setText("upload-limit", gigabytes(upload_limit_bytes));
  byId("drop").classList.toggle("alone", !log);
  byId("no-logs").hidden = Boolean(log);
  byId("logs-next").parentElement.hidden = !log;
  redraw("log-list", [logs, logs.map(logState), log], () =>
    logs.map((each) => {
      const node = button(each.name, () => (choose(each.id), changed()), { id: `log-${each.id}`, "aria-pressed": each === log });
      node.append(" ", stateTag(logState(each)));
      return node;
    }),
  );
  redraw("reading", [log, reading && store.state.revision], () => (log ? readingView(log, reading) : []));
  const [tone, words] = log ? logState(log) : [];
  summarise("logs", tone === "bad" ? "open" : tone, log ? `${log.name}: ${words}` : "None yet");
});

byId("choose").addEventListener("click", () => byId("files").click());
byId("files").addEventListener("change", ({ target }) => {
  send([...target.files]);
  target.value = "";
});
for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", kind === "dragover");
    if (kind === "drop") send([...event.dataTransfer.files]);
  });
}
