// Answers hold the phase-to-neutral voltage. These copies show it line to line, by the server's ratio.

const VOLTAGE = "voltage_v";
const VOLTS = /(?<![\w.])(\d+(?:\.\d+)?)(?: to (\d+(?:\.\d+)?))? V\b/g;

export const hasVoltage = ({ outputs }) => outputs.some(({ name }) => name === VOLTAGE);

/** A copy in which the numbers, and lists of numbers, under `keys` are multiplied. */
function scaled(holder, keys, ratio) {
  if (!holder) return holder;
  const times = (value) => (Array.isArray(value) ? value.map(times) : value && value * ratio);
  return { ...holder, ...Object.fromEntries(keys.filter((key) => key in holder).map((key) => [key, times(holder[key])])) };
}

/** A sentence keeps its own figures, which agree with those of the command line and the record. */
function withLineVolts(text, ratio) {
  return text.replace(VOLTS, (whole, ...ends) => {
    const line = ends.slice(0, 2).filter(Boolean).map((volts) => Number((volts * ratio).toFixed(1)));
    return `${line.join(" to ")} V line / ${whole} phase`;
  });
}

export function lineModel(model) {
  const asLine = (output) => ({ ...scaled(output, ["base"], model.line_voltage_ratio), title: "Line voltage" });
  return { ...model, outputs: model.outputs.map((output) => (output.name === VOLTAGE ? asLine(output) : output)) };
}

export const lineMeasurements = (measurements, ratio) =>
  ({ ...measurements, samples: scaled(measurements.samples, [VOLTAGE], ratio) });

export function lineScreening(screening, ratio) {
  const { forecast, limits, steps, tightest, reasons } = screening;
  const extreme = (found) => scaled(found, ["value", "bound", "limit", "margin"], ratio);
  const figures = ({ lowest, highest, recovery, ...rest }) =>
    ({ ...rest, lowest: extreme(lowest), highest: extreme(highest), recovery: scaled(recovery, ["band"], ratio) });
  return {
    ...screening,
    forecast: scaled(forecast, [VOLTAGE, `${VOLTAGE}_low`, `${VOLTAGE}_high`], ratio),
    limits: { ...limits, [VOLTAGE]: scaled(limits[VOLTAGE], ["low", "high", "settled_range"], ratio) },
    steps: steps.map((step) => ({ ...step, outputs: { ...step.outputs, [VOLTAGE]: figures(step.outputs[VOLTAGE]) } })),
    tightest: tightest?.output === VOLTAGE ? scaled(tightest, ["margin"], ratio) : tightest,
    reasons: reasons.map((text) => withLineVolts(text, ratio)),
  };
}
