// The state of the measurements, in words.

import { byId, setNotice, setText } from "./dom.js";
import { age, percent } from "./words.js";

export function liveWords({ state, message, age_s, coverage, replay, simulated }) {
  if (state === "none") return "No measurements are arriving.";
  if (state === "stale") return `Stale: the last measurement is ${age(age_s)} old, so it is not used.`;
  if (state === "warming_up") return message || "Warming up.";
  const source = `${replay ? "Replayed" : "Live"}${simulated ? ", simulated" : ""} measurements`;
  return coverage == null ? `${source}.` : `${source}; recent coverage ${percent(coverage)}.`;
}

export function showLiveState(measurements) {
  const { state, replay, warning } = measurements;
  byId("live-state").dataset.state = state;
  setText("live-state", liveWords(measurements));
  setNotice("replay", replay && `Replay of ${replay}, not live`);
  setNotice("live-warning", warning);
  byId("use-live").disabled = state === "none" && !byId("use-live").checked;
}
