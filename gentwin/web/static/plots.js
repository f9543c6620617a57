// The load and each output on one time axis: measured before 0, forecast after.

import { byId, element } from "./dom.js";
import { colourOf, setsOf } from "./line-up.js";
import { thinned } from "./time-axis.js";
import { label } from "./words.js";

const [INK, MUTED, FORECAST, LIMIT, GRID] = ["#20262d", "#59636e", "#1f63a8", "#b3261e", "#eceef1"];
const UNTRUSTED = "#9aa1a9";
const SHOWN_PAST_S = 15;
const GAP = 0.08;
const CONFIG = { displayModeBar: false, showTips: false };

/** Plotly reads tags and entities in any text. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const curveAt = (rate_hz) => (columns, name, yaxis, line, more = {}) => ({
  type: "scatter", mode: "lines", ...thinned(columns.time_s, columns[name], rate_hz), yaxis, line,
  hovertemplate: "%{y:.5~r}<extra></extra>", ...more,
});

const level = (yref, y, color, dash) => ({
  type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line: { color, dash, width: 1.2 },
});

const caption = (text, x, y, more = {}) => ({
  text, x, y, xref: "paper", yref: "paper", showarrow: false, ...more,
});

function loadTraces(curve, commands, screening, samples, measuredColour) {
  return commands.flatMap(({ name }, index) => {
    const line = { color: index ? MUTED : INK, width: 1.6, dash: index ? "dot" : "solid" };
    const traces = samples?.[name] ? [curve(samples, name, "y", { ...line, color: measuredColour })] : [];
    if (!screening) return traces;
    const { forecast, start } = screening;
    const planned = { time_s: [0, ...forecast.time_s], load: [start[index], ...forecast[name]] };
    return [...traces, curve(planned, "load", "y", line)];
  });
}

/** Each step has its own band, around the value at which the set then settles. */
function recoveryTraces({ steps, screened_s }, name, yaxis) {
  const points = steps.flatMap(({ time_s, outputs }, index) => {
    const until_s = steps[index + 1]?.time_s ?? screened_s;
    const edges = (outputs[name].recovery?.band ?? []).filter(Number.isFinite);
    return edges.flatMap((y) => [[time_s, y], [until_s, y], [null, null]]);
  });
  if (!points.length) return [];
  return [{
    type: "scatter", mode: "lines", name: "recovery", yaxis, hoverinfo: "skip",
    x: points.map(([x]) => x), y: points.map(([, y]) => y), line: { color: MUTED, dash: "dot", width: 1.2 },
  }];
}

function forecastTraces(curve, { forecast, steps, verdict }, name, yaxis) {
  if (verdict === "out_of_support") {
    return [curve(forecast, name, yaxis, { color: UNTRUSTED, width: 1.4, dash: "dot" }, { hoverinfo: "skip", hovertemplate: null })];
  }
  const extremes = steps.flatMap(({ outputs }) => [outputs[name].lowest, outputs[name].highest]);
  const edge = { width: 0, color: FORECAST };
  return [
    curve(forecast, `${name}_low`, yaxis, edge),
    curve(forecast, `${name}_high`, yaxis, edge, { fill: "tonexty", fillcolor: "rgba(31,99,168,0.2)" }),
    curve(forecast, name, yaxis, { color: FORECAST, width: 1.8 }),
    {
      type: "scatter", mode: "markers", yaxis, hoverinfo: "skip",
      x: extremes.map(({ time_s }) => time_s),
      y: extremes.map(({ bound }) => bound),
      marker: {
        symbol: "line-ew", size: 9,
        line: { width: 2, color: extremes.map(({ crossing_s }) => (crossing_s === null ? FORECAST : LIMIT)) },
      },
    },
  ];
}

/** Dashes keep a sister set's curve from hiding its twin's. */
function setTraces(curve, model, { forecast, online, verdict }, yaxis) {
  return online.map((name, index) => curve(forecast, `${name}_${model.commands[0].name}`, yaxis, {
    color: verdict === "out_of_support" ? UNTRUSTED : colourOf(model, name), width: 1.6, dash: index % 2 ? "dash" : "solid",
  }, { name: "set" }));
}

function keyOfSet(model, name) {
  const line = element("i", { class: "line" });
  line.style.borderColor = colourOf(model, name);
  return element("li", {}, line, `Set ${name}`);
}

/** Either of `screening` and `measurements` may be null. */
export function drawPlots(model, screening, measurements) {
  const { commands, outputs } = model;
  const curve = curveAt(model.rate_hz);
  const samples = measurements?.samples?.time_s?.length ? measurements.samples : null;
  const stale = measurements?.state === "stale";
  const measuredColour = stale ? UNTRUSTED : INK;
  const isPlant = setsOf(model).length > 0;
  const panels = outputs.length + isPlant; // under that of the load
  const height = (1 - GAP * panels) / (panels + 0.6);
  const axis = (bottom, top) => ({ domain: [bottom, top], gridcolor: GRID, zeroline: false, fixedrange: true, nticks: 6, ticksuffix: " " });
  const heading = (text, top) =>
    caption(plain(text), 0, top, { xanchor: "left", yanchor: "bottom", font: { color: INK, size: 12 } });
  const stamp = (text, x, y, color) =>
    caption(text, x, y, { xanchor: "center", yanchor: "middle", bgcolor: "#fff", bordercolor: color, borderpad: 4, font: { color, size: 13 } });

  const traces = loadTraces(curve, commands, screening, samples, measuredColour);
  const loadNames = commands.map((command, index) => label(command) + (index ? " (dotted)" : ""));
  const layout = {
    margin: { l: 44, r: 10, t: 22, b: 38 },
    font: { family: "system-ui, sans-serif", size: 11, color: MUTED },
    showlegend: false, dragmode: false, hovermode: "x",
    width: byId("plots").clientWidth, height: byId("plots").clientHeight,
    xaxis: {
      anchor: `y${panels + 1}`, gridcolor: GRID, zeroline: Boolean(samples), zerolinecolor: MUTED,
      range: [samples ? -Math.max(SHOWN_PAST_S, 4 * model.settle_s) : 0, screening?.screened_s ?? 5], fixedrange: true,
      title: { text: stale ? "Seconds from the last measurement" : "Seconds from now", standoff: 6, font: { size: 11 } },
    },
    yaxis: { ...axis(1 - 0.6 * height, 1), rangemode: "tozero", nticks: 3 },
    annotations: [heading(loadNames.join("  ·  "), 1)],
    shapes: [],
  };
  const limits = screening?.limits ?? {};
  for (const [index, output] of outputs.entries()) {
    const yaxis = `y${index + 2}`;
    const bottom = (panels - 1 - index) * (height + GAP);
    layout[`yaxis${index + 2}`] = axis(bottom, bottom + height);
    layout.annotations.push(heading(label(output), bottom + height));
    const { low, high } = limits[output.name] ?? {};
    const levels = [low, high].filter(Number.isFinite);
    layout.shapes.push(...levels.map((y) => level(yaxis, y, LIMIT, "dash")));
    // Unseen points keep an empty plot in place, and its limits clear of the edges.
    const anchors = [output.base, ...levels];
    traces.push({ type: "scatter", mode: "markers", yaxis, x: anchors.map(() => 0), y: anchors, opacity: 0, hoverinfo: "skip" });
    if (samples) traces.push(curve(samples, output.name, yaxis, { color: measuredColour, width: 1.2 }));
    if (screening) {
      traces.push(...recoveryTraces(screening, output.name, yaxis), ...forecastTraces(curve, screening, output.name, yaxis));
    }
    if (stale) layout.annotations.push(stamp("Stale measurements: not used", 0.5, bottom + height / 2, LIMIT));
    if (screening?.verdict === "out_of_support") {
      // No scale, so that no figure is read off it. Measurements still need theirs.
      layout[`yaxis${index + 2}`].showticklabels = Boolean(samples);
      layout.annotations.push(stamp("Cannot be judged: do not rely on this curve", 0.5, bottom + height / 2, "#4f4a6b"));
    }
  }
  if (isPlant) {
    const yaxis = `y${panels + 1}`;
    layout[`yaxis${panels + 1}`] = { ...axis(0, height), showticklabels: screening?.verdict !== "out_of_support" };
    layout.annotations.push(heading(`Each set's ${label(commands[0])}`, height));
    traces.push({ type: "scatter", mode: "markers", yaxis, x: [0], y: [0], opacity: 0, hoverinfo: "skip" });
    if (screening) traces.push(...setTraces(curve, model, screening, yaxis));
    byId("key-sets").replaceChildren(...(screening?.online ?? []).map((name) => keyOfSet(model, name)));
  }
  byId("key-measured").hidden = !samples;
  byId("key-recovery").hidden = !traces.some(({ name }) => name === "recovery");
  Plotly.react(byId("plots"), traces, layout, CONFIG);
}
