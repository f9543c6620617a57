// A load list's questions, each with its choices, and the choices made so far.

import { byId, element } from "./dom.js";

const MAX_SHOWN_QUESTIONS = 8;

function undoButton(choice, onUndo) {
  const button = element("button", { "aria-label": `Undo: ${choice.title}` }, `${choice.title} ×`);
  button.addEventListener("click", onUndo);
  return button;
}

function questionField({ text, choices, open }, onChoose) {
  const options = choices.map(({ title }, index) => element("option", { value: index }, title));
  const select = element("select", { "aria-label": text }, element("option", { value: "" }, "Choose…"), ...options);
  select.addEventListener("change", () => {
    const choice = choices[select.value];
    select.value = ""; // it may be refused, and then the question stands
    if (choice) onChoose(choice);
  });
  return element("label", open ? { class: "open" } : {}, text, select);
}

/** `onChange` gets all the choices that are then to hold. */
export function showChoices(made, questions, onChange) {
  // The later choices answered questions about that sheet.
  const without = (choice) => (choice.option === "sheet" ? [] : made.filter((other) => other !== choice));
  byId("load-choices").replaceChildren(...made.map((choice) => undoButton(choice, () => onChange(without(choice)))));
  byId("load-questions").replaceChildren(...questions.slice(0, MAX_SHOWN_QUESTIONS).map((question) =>
    questionField(question, (choice) => onChange([...made, choice]))));
}
