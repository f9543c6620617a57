// The state of the measurements, in words.

import { byId, setNotice, setText } from "./dom.js";
import { percent } from "./words.js";

export const isArriving = ({ state }) => state === "ready" || state === "warming_up";

export const feedName = ({ replay, simulated }) =>
  `${replay ? "Replayed" : "Live"}${simulated ? ", simulated" : ""} measurements`;

/** The newest value of each channel, or null if they are not fit to use. */
export function newest({ state, samples }, channels) {
  const values = channels.map(({ name }) => samples?.[name]?.at(-1));
  return state === "ready" && values.every(Number.isFinite) ? values : null;
}

export function liveWords(measurements, used = true) {
  const { state, message, coverage, basis, source } = measurements;
  if (state === "none") return source ? `${source}: ${message}` : "No measurements are arriving.";
  if (state === "stale") return `Stale, and not used. ${message}`;
  if (!used) return "Measurements are arriving, and are not used.";
  if (state === "warming_up") return message || "Warming up.";
  if (basis === "readings") return `${feedName(measurements)}. ${message}`;
  return `${feedName(measurements)}${coverage == null ? "" : `; lately ${percent(coverage)} inside the band`}.`;
}

export function showLiveState(measurements, used) {
  const { state, replay, warning } = measurements;
  byId("live-state").dataset.state = !used && isArriving(measurements) ? "unused" : state;
  setText("live-state", liveWords(measurements, used));
  setNotice("replay", replay && `Replay of ${replay}, not live`);
  setNotice("live-warning", warning);
  byId("use-live").disabled = state === "none" && !used;
}
