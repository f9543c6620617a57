// Step 3: the load-test report of the log in hand.

import { byId, element } from "../dom.js";
import { box, link, paragraph, redraw, summarise } from "./parts.js";
import { request } from "./server.js";
import { changed, choose, chosenLog, onChange } from "./store.js";

let asked = null;
let earlierId = "";

const option = ({ id, name }) => element("option", { value: id }, name);

function show(notice, address = null, query = "") {
  byId("report-verdict").replaceChildren(...(notice ? [notice] : []));
  byId("report-page").hidden = byId("report-actions").hidden = !address;
  if (!address) return;
  byId("save-report").href = `${address}/report.html${query}`;
  byId("save-steps").href = `${address}/steps.csv${query}`;
  // Setting its src would add to the history, and Back would no longer go back a step.
  byId("report-page").contentWindow.location.replace(byId("save-report").href);
}

async function assess(log, hasNameplate, question) {
  const query = earlierId ? `?earlier=${earlierId}` : "";
  show(box("busy", "Measuring each load step"));
  try {
    const { passed, headline } = await request("GET", `logs/${log.id}/report${query}`);
    if (asked !== question) return;
    const guessed = box("open", "The rating and the voltage are only guessed from the log", paragraph(link("#nameplate", "Enter the nameplate"), " before you sign this report."));
    show(hasNameplate ? null : guessed, `/workbench/logs/${log.id}`, query);
    summarise("report", passed ? "good" : "open", headline);
  } catch ({ message }) {
    if (asked !== question) return;
    show(box("bad", "No report can be made", paragraph(message)));
    summarise("report", "open", "None can be made");
  }
}

onChange(({ logs, revision, details, nameplate, version }) => {
  const log = chosenLog();
  const others = logs.filter((each) => each !== log);
  if (!others.some(({ id }) => id === earlierId)) earlierId = "";
  byId("report-tools").hidden = !log;
  redraw("assessed", logs, () => logs.map(option));
  redraw("earlier", others, () => [{ id: "", name: others.length ? "None" : "Drop its log in step 1" }, ...others].map(option));
  byId("assessed").value = log?.id;
  byId("earlier").value = earlierId;
  const question = JSON.stringify([log?.id, earlierId, revision, details, version]);
  if (question === asked) return;
  if (byId("report-step").hidden) {
    // A build changes what is drawn in the report, and not its verdict.
    if (asked && JSON.parse(asked)[0] !== log?.id) (asked = null), summarise("report", "none", "");
    return;
  }
  asked = question;
  if (log) assess(log, Boolean(nameplate), question);
  else show(box("none", "There is no log yet", paragraph(link("#logs", "Drop one in step 1"), ".")));
});

byId("assessed").addEventListener("change", ({ target }) => (choose(target.value), changed()));
byId("earlier").addEventListener("change", ({ target }) => ((earlierId = target.value), changed()));
byId("print-report").addEventListener("click", () => byId("report-page").contentWindow.print());
