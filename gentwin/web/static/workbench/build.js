// Steps 4 and 5: build the twin, follow the run, and go on to the display.

import { byId, element, setNotice, setText } from "../dom.js";
import { box, link, list, logState, paragraph, redraw, stateTag, summarise } from "./parts.js";
import { request } from "./server.js";
import { act, changed, onChange, readingOf, store } from "./store.js";

const POLL_MS = 1000;
const ENDINGS = {
  promoted: ["good", "Ready"],
  unchanged: ["good", "Nothing new"],
  rejected: ["open", "Not good enough to use"],
  waiting: ["open", "Needs more load steps"],
  cancelled: ["none", "Cancelled"],
  failed: ["bad", "Failed"],
};

const leftOut = new Set(JSON.parse(sessionStorage.getItem("left out")));
const isReady = (log) => !log.stored && readingOf(log)?.state === "ready";
const ticked = () => store.state.logs.filter((log) => isReady(log) && !leftOut.has(log.id));

function tickBox(name, attributes, state) {
  const input = Object.assign(element("input", { type: "checkbox" }), attributes);
  return element("label", {}, input, name, stateTag(state));
}

function logRow(log) {
  const checked = log.stored || ticked().includes(log);
  return tickBox(log.name, { id: `use-${log.id}`, value: log.id, checked, disabled: !isReady(log) }, logState(log));
}

function obstacle({ logs, inbox, nameplate }) {
  if (logs.some((log) => !log.stored && !readingOf(log))) return "The logs are being read.";
  if (!(ticked().length || inbox.length || logs.some(({ stored }) => stored))) return "It needs a log that is ready, from step 1.";
  return nameplate ? "" : "It needs the nameplate, from step 2.";
}

function outcomeView({ kind, title, findings = [], advice = [], has_report }) {
  return box(
    ENDINGS[kind][0],
    title,
    ...(findings.some(Boolean) ? [list(findings)] : []),
    ...(advice.length ? [element("b", {}, "What to do"), list(advice)] : []),
    ...(has_report ? [link("/workbench/build/report", "Open the report of this build", { target: "_blank" })] : []),
  );
}

function showRun({ running, phases, elapsed_s, lines, run_url, outcome }) {
  const finished = ["promoted", "rejected", "unchanged"].includes(outcome?.kind);
  const stateOf = (at) => (finished || at < phases.length - 1 ? "done" : running ? "now" : "stopped");
  redraw("phases", [phases, running, finished], () => phases.map((name, at) => element("li", { "data-state": stateOf(at) }, name)));
  setText("elapsed", `${running ? "Running for" : "It took"} ${Math.floor(elapsed_s / 60)} min ${Math.floor(elapsed_s % 60)} s`);
  Object.assign(byId("run-link"), { hidden: !run_url, href: run_url ?? "" });
  redraw("outcome", [outcome, phases], () => [outcome ? outcomeView(outcome) : box("busy", phases.at(-1))]);
  setText("run-lines", lines.join("\n"));
  byId("run-details").hidden = !lines.length;
}

onChange((state) => {
  const { logs, inbox, build, version } = state;
  const running = Boolean(build?.running);
  redraw("build-list", [logs, logs.map(logState), inbox], () => [
    ...logs.map(logRow),
    ...inbox.map((name) => tickBox(name, { checked: true, disabled: true }, ["none", "waits in data/inbox"])),
  ]);
  byId("build-logs").hidden = !(logs.length || inbox.length);
  byId("build-logs").disabled = running;
  Object.assign(byId("start-build"), { hidden: running, disabled: Boolean(obstacle(state)) });
  byId("cancel-build").hidden = !running;
  setText("build-note", running ? "" : obstacle(state) || "A log that has been taken in stays part of every later build.");
  byId("run").hidden = !build;
  if (build) showRun(build);
  byId("build-next").parentElement.hidden = !version;

  const [tone, words] = ENDINGS[build?.outcome?.kind] ?? (version ? ENDINGS.promoted : ["none", "Not built"]);
  summarise("build", running ? "none" : tone === "bad" ? "open" : tone, running ? "Running" : words);
  summarise("display", version ? "good" : "none", version ? `Version ${version} of the twin` : "Needs a twin");
  redraw("display-state", version, () => [
    version
      ? box("good", `Version ${version} of the twin is in use`, link("/display", "Open the display", { class: "button primary", target: "_blank" }))
      : box("none", "There is no twin yet", paragraph(link("#build", "Build it in step 4"), ".")),
  ]);
});

async function poll() {
  const { state } = store;
  if (!state?.build || (!state.build.running && state.build.run_url)) return;
  const build = await request("GET", "build");
  if (state !== store.state) return;
  if (state.build.running && !build?.running) return act(request("GET", "state"));
  state.build = build;
  changed();
}

function keepPolling() {
  poll()
    .catch(({ message }) => setNotice("trouble", message))
    .finally(() => setTimeout(keepPolling, POLL_MS));
}

async function press(id, asking, next) {
  byId(id).disabled = true;
  await act(asking);
  byId(id).disabled = false;
  changed();
  byId(next).focus();
}

byId("build-list").addEventListener("change", ({ target }) => {
  leftOut[target.checked ? "delete" : "add"](target.value);
  sessionStorage.setItem("left out", JSON.stringify([...leftOut]));
  changed();
});
byId("start-build").addEventListener("click", () =>
  press("start-build", request("POST", "build", { logs: ticked().map(({ id }) => id) }), "cancel-build"),
);
byId("cancel-build").addEventListener("click", () => press("cancel-build", request("DELETE", "build"), "start-build"));
keepPolling();
