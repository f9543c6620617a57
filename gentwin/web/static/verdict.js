// The verdict, its tightest margin and its reasons.

import { byId, element, setText } from "./dom.js";
import { VERDICT_TITLES, capitalised, figure, seconds } from "./words.js";

const REMARK_KINDS = ["level", "phases"];

function marginWords({ verdict, tightest }, outputs) {
  if (verdict === "out_of_support") return "The model has no evidence here.\nThis is not a pass.";
  if (!tightest) return "";
  const { title } = outputs.find(({ name }) => name === tightest.output);
  const size = `${figure(Math.abs(tightest.margin))} ${tightest.unit}`;
  const place = tightest.margin < 0 ? "beyond" : "inside";
  return `Tightest margin: ${size} ${place}\nthe ${tightest.side} ${title.toLowerCase()} limit, at ${seconds(tightest.time_s)}`;
}

function show(verdict, title, margin, reasons, remarks = []) {
  byId("verdict").dataset.verdict = verdict;
  byId("verdict").setAttribute("aria-busy", "false");
  setText("verdict-title", title);
  setText("margin", margin);
  byId("reasons").replaceChildren(...reasons.map((text) => element("li", {}, capitalised(text))));
  byId("remarks").replaceChildren(...remarks.map(({ kind, text }) => element("li", { "data-kind": kind }, text)));
  document.title = `${title} · gentwin`;
}

export function showVerdict(screening, model) {
  const { verdict } = screening;
  const findings = screening.reasons.map((text, index) => ({ text, kind: screening.reason_kinds[index] }));
  const remarks = findings.filter(({ kind }) => REMARK_KINDS.includes(kind));
  // The headline already gives the margin, and the remarks stand under the forecast.
  const reasons = findings.filter(({ kind }) => kind !== "margin" && !REMARK_KINDS.includes(kind));
  show(verdict, VERDICT_TITLES[verdict], marginWords(screening, model.outputs), reasons.map(({ text }) => text), remarks);
}

export const showNoVerdict = (cause) => show("none", "No verdict", "", [cause]);
