// What the steps share: the server's state, each log's reading, and which log is in hand.

import { setNotice } from "../dom.js";
import { request } from "./server.js";

const readings = new Map();
const listeners = [];

export const store = { state: null, chosenId: sessionStorage.getItem("log") };
export const onChange = (listener) => listeners.push(listener);
export const changed = () => store.state && listeners.forEach((listener) => listener(store.state));

export function take(state) {
  store.state = state;
  changed();
}

export function choose(id) {
  sessionStorage.setItem("log", (store.chosenId = id));
}

export const chosenLog = () => store.state.logs.find(({ id }) => id === store.chosenId) ?? store.state.logs.at(-1);

/** Null until it has come. A stored log is read only when it is looked at: there may be hundreds. */
export function readingOf(log) {
  const key = `${log.id} ${store.state.revision}`;
  if (!readings.has(key) && (!log.stored || log === chosenLog())) {
    readings.set(key, null);
    request("GET", `logs/${log.id}`)
      .catch(({ message }) => ({ state: "unreadable", problems: [message], notes: [], answers: [], nameplate: {} }))
      .then((reading) => (readings.set(key, reading), changed()));
  }
  return readings.get(key) ?? null;
}

/** Take up the state that a request answers with, or show why it was refused. */
export async function act(asking) {
  try {
    const state = await asking;
    setNotice("trouble", null);
    take(state);
  } catch ({ message }) {
    setNotice("trouble", message);
  }
}
