// Offers a staged plan for each flagged step.

import { ask } from "./api.js";
import { byId, element } from "./dom.js";
import { loadOf, withStages } from "./plan.js";
import { seconds } from "./words.js";

const MAX_OFFERS = 4;

const isLate = (recovery) =>
  recovery?.limit_s != null && (recovery.bound_s ?? Infinity) > recovery.limit_s;

// A hold or a pulse ends at the load that it began with, so there is nothing to stage.
const isFlagged = (step) =>
  ["step", "ramp"].includes(step.kind) && Object.values(step.outputs).some(({ lowest, highest, recovery }) =>
    lowest.crossing_s !== null || highest.crossing_s !== null || isLate(recovery));

function flaggedSteps({ verdict, steps }, rows, present, commands) {
  // A search knows one line-up, and a trip changes it.
  if (rows.some(({ trip }) => trip)) return [];
  if (verdict === "caution") return steps.filter(isFlagged).slice(0, MAX_OFFERS);
  // Out of support no step is named, but a lone one may only be too large to take at once.
  if (verdict !== "out_of_support" || rows.length !== 1 || rows[0].pulse_s) return [];
  return [{ kind: "step", time_s: rows[0].time_s, before: present, after: loadOf(commands, rows[0]) }];
}

export class StagingOffers {
  #steps = [];

  constructor(editor, conditions, last) {
    Object.assign(this, { editor, conditions, last });
  }

  clear() {
    this.#steps = [];
    byId("offers").replaceChildren();
  }

  show(screening, model) {
    this.model = model;
    this.present = Object.fromEntries(model.commands.map(({ name }, i) => [name, screening.start[i]]));
    this.rows = screening.rows ?? this.editor.rows; // as absolute loads
    this.#steps = flaggedSteps(screening, this.rows, this.present, model.commands);
    const labels = this.#steps.map((step) => `Stage the ${step.kind} at ${seconds(step.time_s)}`);
    // Live answers come twice a second, and new buttons would lose the focus.
    if (labels.join("") === byId("offers").textContent) return;
    byId("offers").replaceChildren(...labels.map((text, index) => {
      const button = element("button", {}, text);
      button.addEventListener("click", () => this.#stage(this.#steps[index]));
      return button;
    }));
  }

  async #stage(step) {
    const { editor, conditions, model, present, rows } = this;
    const listed = (load) => model.commands.map(({ name }) => load[name]);
    editor.note("");
    const turn = this.last.begin("Looking for a staged plan…");
    try {
      const { live, limits, online, present: levels } = conditions.read(model);
      const fromNow = live && step.time_s < editor.rows[0].time_s + 1 / model.rate_hz;
      const origin = fromNow ? { live } : { start: listed(step.before), present: levels };
      const { found, message, thin, plan } = await ask("stage", { ...origin, limits, online, least_wait_s: conditions.leastWait_s(), to: listed(step.after) });
      if (!turn.isLast()) return;
      if (!found) throw new Error(message);
      const stages = plan.slice(1); // its first row is the load before
      if (stages.length === 1) {
        this.last.isThePlan();
        return editor.note("On its own that change passes in one step. Give it more time before and after.");
      }
      const wait = seconds(stages[1].time_s - stages[0].time_s);
      editor.replace(withStages(rows, present, step, stages, model),
        `Staged as ${stages.length} steps, ${wait} apart.${thin ? " Its margin is thin." : ""}`);
      byId("undo").focus();
    } catch (error) {
      if (!turn.isLast()) return;
      editor.note(error.message, true);
      turn.withhold(`Staging: ${error.message}`);
      byId("back-to-plan").focus();
    }
  }
}
