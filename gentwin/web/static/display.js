// Joins the panels: each edit, measurement and new model leads to the right question.

import { Conditions } from "./conditions.js";
import { byId } from "./dom.js";
import { downloadForecast, downloadRecord } from "./download.js";
import { showFigures } from "./figures.js";
import { HeadroomMap } from "./headroom-map.js";
import { LastQuestion } from "./last-question.js";
import { LatestAnswer } from "./latest.js";
import { setsOf } from "./line-up.js";
import { lineMeasurements, lineModel, lineScreening } from "./line-volts.js";
import { isArriving, liveWords, newest, showLiveState } from "./live.js";
import { LoadList } from "./load-list.js";
import { Memory } from "./memory.js";
import { announceVersions, showModel } from "./model-panel.js";
import { PlanEditor } from "./plan-editor.js";
import { drawPlots } from "./plots.js";
import { showSource } from "./source.js";
import { StagingOffers } from "./staging.js";
import { showNoVerdict, showVerdict } from "./verdict.js";
import { describeLoad } from "./words.js";

const HEADROOM_DELAY_MS = 350;
const LIVE_HEADROOM_MS = 3000;
const MOVED_SHARE = 0.02; // of a command's base
const ANSWER_PARTS = ["plots", "remarks", "figures"];
const SAVES = ["download", "record"];

const markBusy = (...ids) => ids.forEach((id) => byId(id).setAttribute("aria-busy", "true"));
const channelsOf = (model) => JSON.stringify([model.workspace_key, model.outputs, model.commands, setsOf(model)]);

export class Display {
  #screening = null;
  #origin = {}; // of the answer that is shown, or else of the entries
  #outage = null;
  #mapped_ms = 0;

  constructor(model, measurements) {
    Object.assign(this, { model, measurements });
    this.last = new LastQuestion(() => this.#ask());
    const edited = () => this.last.isThePlan();
    const memory = new Memory(model);
    this.conditions = new Conditions(model, memory, edited, () => this.#ask(true, false));
    this.editor = new PlanEditor(model, this.last, () => {
      this.loads.forgetOrder();
      edited();
    });
    this.loads = new LoadList(this.editor, this.conditions, this.last, memory);
    this.conditions.unit.addEventListener("input", ({ target }) => this.editor.preferUnit(target.value));
    this.offers = new StagingOffers(this.editor, this.conditions, this.last);
    this.map = new HeadroomMap(model.commands, (load) => this.#planStepTo(load));
    this.screen = new LatestAnswer("screen", {
      onWait: () => {
        markBusy("verdict", ...ANSWER_PARTS);
        for (const id of SAVES) byId(id).disabled = true;
        byId("offers").inert = true;
      },
      onAnswer: (screening, question) => this.#showScreening(screening, question),
      onFailure: (cause, question) => this.#showNothing(cause, question),
    });
    this.headroom = new LatestAnswer("headroom", {
      delay_ms: HEADROOM_DELAY_MS,
      onWait: () => this.map.wait(),
      onAnswer: (headroom) => this.map.show(headroom),
      onFailure: (cause) => this.map.clear(cause),
    });
    byId("back-to-plan").addEventListener("click", () => {
      this.editor.note("");
      edited();
    });
    byId("download").addEventListener("click", () => downloadForecast(this.#screening, this.model));
    byId("record").addEventListener("click", () =>
      downloadRecord({ ...this.#origin, include_forecast: false }).catch(({ message }) => this.editor.note(message, true)));
    if (isArriving(measurements)) this.conditions.useMeasurementsUnlessTyped();
    showModel(model);
    this.#ask();
    new ResizeObserver(() => this.#draw()).observe(byId("plots"));
  }

  takeModel(model) {
    const before = this.model;
    // The editor's columns and the plots belong to one workspace and its channels.
    if (channelsOf(model) !== channelsOf(before)) return location.reload();
    this.model = this.editor.model = this.conditions.model = model;
    showModel(model);
    announceVersions(before, model);
    const basis = ({ version, limits, revision }) => JSON.stringify([version, limits, revision]);
    if (basis(model) !== basis(before)) this.#ask(true);
  }

  takeMeasurements(measurements) {
    const outage = this.#outage;
    // Unless they are ready, the cause that is shown holds an age, which runs on.
    const changed = measurements.state !== "ready" || this.measurements.state !== "ready";
    const news = measurements.newest_s !== this.measurements.newest_s;
    if (isArriving(measurements) && !isArriving(this.measurements)) this.conditions.useMeasurementsUnlessTyped();
    this.measurements = measurements;
    this.#outage = null;
    this.#showFeed();
    if (outage || (changed && this.conditions.live)) this.#ask();
    if (!this.conditions.live || measurements.state !== "ready") return;
    if (!this.#screening) this.#draw();
    // With nothing new, the answer would be the same, or a refusal as the feed goes stale.
    if (!news) return;
    this.screen.renew();
    if (this.#loadHasMoved()) this.#ask(false, true);
    else if (performance.now() - this.#mapped_ms > LIVE_HEADROOM_MS) {
      this.#mapped_ms = performance.now();
      this.headroom.renew();
    }
  }

  loseServer(cause) {
    this.#outage = cause;
    this.#ask();
  }

  /** `force` asks again though the question is the same, and `remap` does so for the map alone. */
  #ask(force = false, remap = force) {
    let conditions = { live: this.conditions.live };
    this.#showFeed();
    byId("back-to-plan").hidden = this.last.cause === null || this.last.pending;
    try {
      conditions = this.conditions.read(this.model);
      if (this.#outage) throw new Error(this.#outage);
      if (conditions.live && this.measurements.state !== "ready") throw new Error(liveWords(this.measurements));
      this.headroom.ask(conditions, remap);
    } catch ({ message }) {
      this.headroom.withdraw();
      this.map.clear(message);
      return this.#withdraw(message, conditions);
    }
    if (this.last.cause !== null) return this.#withdraw(this.last.cause, conditions);
    try {
      this.screen.ask({ ...conditions, plan: this.editor.read(), include_forecast: true }, force);
    } catch ({ message }) {
      this.#withdraw(message, conditions);
    }
  }

  #withdraw(cause, origin) {
    this.screen.withdraw();
    this.#showNothing(cause, origin);
  }

  #planStepTo(load) {
    // The map is of steps taken now, which matters only when the start is measured.
    const time_s = this.conditions.live ? 0 : 1;
    this.editor.replace([{ time_s, ...load }], `From the map: one step to ${describeLoad(this.model.commands, load)}.`);
  }

  #showScreening(screening, origin) {
    this.#origin = origin;
    this.#screening = screening;
    const shown = this.#shown();
    showVerdict(shown.screening, shown.model);
    this.offers.show(screening, this.model);
    byId("offers").inert = false;
    this.#showPlots();
  }

  /** Once the measured load has moved, the map is of steps from a load that is gone. */
  #loadHasMoved() {
    const { commands } = this.model;
    const [now, mapped] = [newest(this.measurements, commands), this.map.load];
    return now && mapped && commands.some(({ base }, i) => Math.abs(now[i] - mapped[i]) > MOVED_SHARE * base);
  }

  #showFeed() {
    const shown = this.#shown(null).measurements;
    const measurements = this.#outage ? { ...shown, state: "none" } : shown;
    showLiveState(measurements, this.conditions.live);
    this.conditions.showMeasured(newest(measurements, [...this.model.commands, ...this.model.outputs]));
    showSource(this.#origin, this.model, measurements, this.#screening?.start);
  }

  #showNothing(cause, origin) {
    this.#origin = origin;
    this.#screening = null;
    showNoVerdict(cause);
    if (this.last.pending) markBusy("verdict");
    this.offers.clear();
    this.#showPlots();
  }

  #showPlots() {
    for (const id of SAVES) byId(id).disabled = !this.#screening;
    const { screening, model } = this.#shown();
    showFigures(screening, model);
    for (const id of ANSWER_PARTS) byId(id).setAttribute("aria-busy", "false");
    this.#showFeed();
    this.#draw();
  }

  #draw() {
    const { model, screening, measurements } = this.#shown();
    drawPlots(model, screening, this.conditions.live && !this.#outage ? measurements : null);
  }

  /** With voltages as the operator has chosen to read them. */
  #shown(screening = this.#screening) {
    const { model, measurements } = this;
    if (!this.conditions.inLineVolts) return { model, screening, measurements };
    const ratio = model.line_voltage_ratio;
    return {
      model: lineModel(model),
      screening: screening && lineScreening(screening, ratio),
      measurements: lineMeasurements(measurements, ratio),
    };
  }
}
