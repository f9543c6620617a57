// Decides whose turn it is in the banner: the plan's, or that of a search or an upload.

export class LastQuestion {
  cause = null; // why the plan's verdict is withheld, if it is
  pending = false;
  #turn = 0;

  constructor(onChange) {
    this.onChange = onChange;
  }

  /** Each edit asks about the plan, and so outdates whatever is still awaited. */
  isThePlan() {
    this.#turn += 1;
    this.#show(null);
  }

  /** Once something else has been asked, `withhold` does nothing. With no `waiting`, the banner stays meanwhile. */
  begin(waiting) {
    const turn = ++this.#turn;
    const isLast = () => turn === this.#turn;
    if (waiting) this.#show(waiting, true);
    return { isLast, withhold: (cause) => isLast() && this.#show(cause) };
  }

  #show(cause, pending = false) {
    Object.assign(this, { cause, pending });
    this.onChange();
  }
}
