// Keeps one answer in step with a changing question.

import { NoAnswerError, ask } from "./api.js";

const RETRY_MS = 2000;

/** One request at a time. An answer to a question that has since changed is dropped. */
export class LatestAnswer {
  #question = null;
  #edition = 0;
  #running = false;
  #failed = false;
  #timer = null;

  constructor(path, { onWait, onAnswer, onFailure, delay_ms = 0 }) {
    Object.assign(this, { path, onWait, onAnswer, onFailure, delay_ms });
  }

  /** The same question again is ignored, unless `force` says that its answer may differ. */
  ask(question, force = false) {
    const same = JSON.stringify(question) === JSON.stringify(this.#question);
    if (same && !force && !this.#failed) return;
    this.withdraw();
    this.#question = question;
    this.onWait();
    this.#timer = setTimeout(() => {
      this.#timer = null;
      this.#send();
    }, this.delay_ms);
  }

  /** Ask again while the present answer stays up, as measurements move on. */
  renew() {
    this.#send();
  }

  withdraw() {
    clearTimeout(this.#timer);
    this.#question = this.#timer = null;
    this.#failed = false;
    this.#edition += 1;
  }

  async #send() {
    if (this.#running || this.#timer || !this.#question) return;
    const edition = this.#edition;
    this.#running = true;
    const outcome = await ask(this.path, this.#question).catch((error) => error);
    this.#running = false;
    if (edition !== this.#edition) return this.#send();
    if (outcome instanceof NoAnswerError) setTimeout(() => this.renew(), RETRY_MS);
    this.#failed = outcome instanceof Error;
    if (this.#failed) this.onFailure(outcome.message, this.#question);
    else this.onAnswer(outcome, this.#question);
  }
}
