// What the browser keeps over a reload, apart for each workspace. The page works without it.

export class Memory {
  constructor({ workspace_key }) {
    this.prefix = `gentwin:${workspace_key}:`;
  }

  /** Null unless something is stored that `isSound` accepts. */
  recall(name, isSound) {
    try {
      const stored = JSON.parse(localStorage.getItem(this.prefix + name));
      return stored !== null && isSound(stored) ? stored : null;
    } catch {
      return null;
    }
  }

  /** Null forgets. Says whether it worked; if not, the older value is gone too. */
  keep(name, value) {
    try {
      localStorage.removeItem(this.prefix + name);
      if (value !== null) localStorage.setItem(this.prefix + name, JSON.stringify(value));
      return true;
    } catch {
      return false;
    }
  }
}
