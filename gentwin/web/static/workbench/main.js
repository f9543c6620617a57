// Starts the workbench, and shows the step that the address names.

import { byId, setText } from "../dom.js";
import { request } from "./server.js";
import { act, changed, onChange, store } from "./store.js";
import "./logs.js";
import "./nameplate.js";
import "./report.js";
import "./build.js";

const STEPS = ["logs", "nameplate", "report", "build", "display"];

function showStep() {
  const named = STEPS.find((step) => location.hash === `#${step}`);
  const shown = named ?? (store.state?.build ? "build" : "logs");
  if (!named) history.replaceState(null, "", `#${shown}`);
  for (const step of STEPS) {
    byId(`${step}-step`).hidden = step !== shown;
    byId(`${step}-summary`).parentElement.ariaCurrent = step === shown ? "step" : null;
  }
  byId("sheet").scrollTop = 0;
  byId(`${shown}-step`).querySelector("h2").focus();
  changed();
}

onChange(({ name, folder }) => {
  setText("folder", name);
  byId("folder").title = folder;
});
await act(request("GET", "state"));
showStep();
addEventListener("hashchange", showStep);
// The files may have been changed from a terminal or another tab meanwhile.
document.addEventListener("visibilitychange", () => document.hidden || act(request("GET", "state")));
