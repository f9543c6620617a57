// A log's columns as a table: how each was read, and its trace over the whole log.

import { element, shape } from "../dom.js";
import { figure } from "./parts.js";

const WIDTH = 1000;
const HEIGHT = 100;

function ticksBetween(first, last) {
  if (!(last > first)) return [];
  const decade = 10 ** Math.floor(Math.log10((last - first) / 8));
  const step = decade * [1, 2, 5, 10].find((size) => (last - first) / (decade * size) <= 10);
  const ticks = [];
  for (let at = Math.ceil(first / step); at * step <= last && ticks.length < 12; at++) ticks.push(at * step);
  return ticks;
}

/** The area between the lowest and highest values. It breaks at gaps and at blank cells. */
function envelope({ low, high, min, max }, time_s, gaps, x) {
  const y = (value) => (max > min ? 3 + ((HEIGHT - 6) * (max - value)) / (max - min) : HEIGHT / 2);
  const runs = [[]];
  time_s.forEach((at_s, at) => {
    const known = low[at] !== null && high[at] !== null && at_s !== null;
    if (!known || gaps.some((gap) => time_s[at - 1] <= gap.at_s && gap.at_s < at_s)) runs.push([]);
    if (known) runs.at(-1).push(at);
  });
  const points = (run, side) => run.map((at) => `${x(time_s[at]).toFixed(1)},${y(side[at]).toFixed(1)}`);
  const outline = (run) => `M${[...points(run, high), ...points(run, low).reverse()].join("L")}h0.5Z`;
  return runs.filter((run) => run.length).map(outline).join("");
}

export function tracesTable({ columns, time_s, time_column, gaps }) {
  const [first, last] = [Math.min(...time_s), Math.max(...time_s)];
  const x = (at_s) => (WIDTH * (at_s - first)) / (last - first || 1);
  const ticks = ticksBetween(first, last);
  const trace = (column) =>
    shape(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": `Trace of ${column.name}` },
      ...ticks.map((tick) => shape("line", { x1: x(tick), x2: x(tick), y1: 0, y2: HEIGHT })),
      shape("path", { d: envelope(column, time_s, gaps, x) }),
    );
  const end = (value, unit) => element("span", {}, value === null ? "" : `${figure(value)} ${unit}`);
  const otherwise = columns.some(({ read_as }) => read_as) ? "not used" : "not settled";
  const row = (column) =>
    element(
      "tr",
      { class: column.read_as ? "used" : "unused" },
      element("th", { scope: "row" }, column.name),
      element("td", {}, column.read_as ?? otherwise),
      element("td", { class: "range" }, element("div", {}, end(column.max, column.unit), end(column.min, column.unit))),
      element("td", {}, column.low ? trace(column) : ""),
    );
  const labels = ticks.map((tick) => shape("text", { x: `${(100 * x(tick)) / WIDTH}%`, y: 13 }, String(Number(tick.toPrecision(12)))));
  const timed = time_column !== null;
  return element(
    "table",
    { class: "traces", "aria-label": "Columns" },
    element("thead", {}, element("tr", {}, ...["Column", "Read as", "Range", "Over the whole log"].map((text) => element("th", {}, text)))),
    element("tbody", {}, ...columns.map(row)),
    element(
      "tfoot",
      {},
      element(
        "tr",
        {},
        element("th", { scope: "row" }, time_column ?? ""),
        element("th", { colspan: 2 }, timed ? "time, in seconds" : "row"),
        element("td", {}, shape("svg", { "aria-hidden": true }, ...labels)),
      ),
    ),
  );
}
