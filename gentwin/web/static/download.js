// The forecast as a CSV file, and the screening as a page to print.

import { ask } from "./api.js";
import { element } from "./dom.js";
import { afterJumps } from "./time-axis.js";

/** A spreadsheet would run a name that begins like a formula. */
function heading(name) {
  const inert = /^[=+\-@\t\r]/.test(name) ? `'${name}` : name;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export function downloadForecast({ forecast, version, verdict, evidence, members }, { simulated, rate_hz }) {
  const columns = Object.values(forecast);
  const rows = forecast.time_s.map((_, index) => columns.map((column) => column[index]).join(","));
  const text = [Object.keys(forecast).map(heading).join(","), ...rows, ""].join("\n");
  // The name carries the caveats, which a plain table has no place for.
  const cut = afterJumps(forecast.time_s, rate_hz).length ? "-holds-cut" : "";
  const versions = evidence === "joined" ? Object.entries(members).map(([name, own]) => `${name}-v${own}`).join("-") : `v${version}`;
  const download = `forecast-${versions}-${verdict}${simulated ? "-simulated" : ""}${cut}.csv`;
  save(text, "text/csv", download);
}

export async function downloadRecord(question) {
  const stamp = new Date().toISOString().slice(0, 19).replaceAll(":", "");
  save(await ask("record", question), "text/html", `screening-${stamp}Z.html`);
}

function save(text, type, download) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
