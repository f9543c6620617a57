// Starts the display, and polls for measurements and for a new model.

import { get } from "./api.js";
import { Display } from "./display.js";
import { showNoVerdict } from "./verdict.js";

const POLL_MS = 500;
const MODEL_POLL_MS = 5000;

let display = null;
let modelRead_ms = 0;

async function poll() {
  let measurements, model;
  try {
    measurements = await get("measurements");
    const due = performance.now() - modelRead_ms > MODEL_POLL_MS;
    if (due || measurements.version !== display?.model.version) model = await get("model");
  } catch ({ message }) {
    return display ? display.loseServer(message) : showNoVerdict(message);
  }
  display ??= new Display(model, measurements);
  display.takeMeasurements(measurements);
  if (model) {
    modelRead_ms = performance.now();
    display.takeModel(model);
  }
}

function keepPolling() {
  poll().finally(() => setTimeout(keepPolling, POLL_MS));
}

keepPolling();
