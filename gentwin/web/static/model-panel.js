// What the model is, how well it did on held-out data, and where it applies.

import { byId, fact, setNotice, setText } from "./dom.js";
import { setsOf } from "./line-up.js";
import { age, capitalised, figure, percent, seconds } from "./words.js";

/** To the third digit of the rating, so that a meter's noise at no load reads 0. */
const amount = (value, base) => figure(Number(value.toFixed(Math.max(2 - Math.floor(Math.log10(Math.abs(base))), 0))));

const ranges = (commands, bounds) =>
  commands.map(({ name, unit, base }) => `${bounds[name].map((edge) => amount(edge, base)).join(" to ")} ${unit}`).join("\n");

function scopeFacts(commands, { rating, loads, steps, least_spacing_s, longest_horizon_s }) {
  if (rating) {
    return [
      fact("Answers for", `Loads up to ${figure(rating.kw)} kW and ${figure(rating.kva)} kVA\nWider bounds beyond the test`),
      fact("Tested loads", ranges(commands, loads)),
      fact("Tested steps", ranges(commands, steps)),
    ];
  }
  return [
    fact("Answers for loads of", ranges(commands, loads)),
    fact("Answers for steps of", ranges(commands, steps)),
    fact("Answers for", `Steps ${seconds(least_spacing_s)} or more apart\nHorizon up to ${seconds(longest_horizon_s)}`),
  ];
}

function lastCheck(check) {
  if (!check) return "None yet";
  const when = new Date(check.at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const conclusion = capitalised(check.conclusion.replaceAll("_", " "));
  return `${conclusion}, ${percent(check.joint_coverage)} inside the band\n${when}`;
}

function plantFacts({ members, simulated, support: { rating } }) {
  return [
    ...Object.entries(members).map(([name, version]) => fact(`Set ${name}`, `Version ${version}`)),
    fact("Model and evidence", `Joined from solo tests\n${simulated ? "Simulated" : "Measured"} data`),
    fact("Answers for", `With all on line, up to ${figure(rating.kw)} kW and ${figure(rating.kva)} kVA\nWider bounds for the joining`),
  ];
}

export function showModel(model) {
  setText("generator", model.name);
  setText("band-name", `${figure(100 * model.coverage)} % band`);
  setNotice("model-warning", model.warning);
  byId("simulated").hidden = !model.simulated;
  byId("report").hidden = !model.report;
  if (model.report) byId("report").href = model.report;
  byId("model-facts").replaceChildren(...(setsOf(model).length ? plantFacts(model) : twinFacts(model)));
}

function twinFacts(model) {
  const { commands, support, test } = model;
  const interval = `${percent(test.joint_coverage_low)} to ${percent(test.joint_coverage_high)}`;
  return [
    fact("In use", `Version ${model.version}, ${age(model.age_s)} old\n${model.simulated ? "Simulated" : "Measured"} data`),
    fact("Model and evidence", `${capitalised(model.kind)} model\n${capitalised(model.evidence_text)}`),
    fact(`As scored, against a target of ${figure(100 * model.coverage)} %`,
      `Band held ${percent(test.joint_coverage)} (${interval})\nBounds held in ${percent(test.extremes_coverage)} of steps`),
    ...scopeFacts(commands, support),
    fact("Last check", lastCheck(model.last_check)),
  ];
}

export function announceVersions(before, now) {
  const pairs = setsOf(now).map((name) => [`Set ${name}:`, before.members[name], now.members[name]]);
  const changes = (pairs.length ? pairs : [["Model", before.version, now.version]]).filter(([, old, next]) => old !== next);
  if (!changes.length) return;
  const time = new Date().toLocaleTimeString([], { timeStyle: "short" });
  setNotice("new-version", changes.map(([whose, old, next]) =>
    `${whose} version ${next} replaced version ${old} at ${time}. Answers now come from it.`).join(" "));
}
