// The verdict, its tightest margin and its reasons.

import { byId, element, setText } from "./dom.js";
import { VERDICT_TITLES, capitalised, figure, seconds } from "./words.js";

function marginWords({ verdict, tightest }, outputs) {
  if (verdict === "out_of_support") return "The model has no evidence here.\nThis is not a pass.";
  if (!tightest) return "";
  const { title } = outputs.find(({ name }) => name === tightest.output);
  const size = `${figure(Math.abs(tightest.margin))} ${tightest.unit}`;
  const place = tightest.margin < 0 ? "beyond" : "inside";
  return `Tightest margin: ${size} ${place}\nthe ${tightest.side} ${title.toLowerCase()} limit, at ${seconds(tightest.time_s)}`;
}

function show(verdict, title, margin, reasons) {
  byId("verdict").dataset.verdict = verdict;
  byId("verdict").setAttribute("aria-busy", "false");
  setText("verdict-title", title);
  setText("margin", margin);
  byId("reasons").replaceChildren(...reasons.map((text) => element("li", {}, capitalised(text))));
  document.title = `${title} · gentwin`;
}

export function showVerdict(screening, model) {
  const { verdict } = screening;
  // The headline already gives the margin.
  const reasons = screening.reasons.filter((text) => !text.startsWith("The tightest margin"));
  show(verdict, VERDICT_TITLES[verdict], marginWords(screening, model.outputs), reasons);
}

export const showNoVerdict = (cause) => show("none", "No verdict", "", [cause]);
