const EXAMPLES = 5;
/** A response leaves just before its log records do, and reaches us a little later still. */
const LAST_MOMENTS_MS = 250;

/** What became of each request, to be set against the access log. */
export class Ledger {
  outcomes = { right: 0, refused: 0, broken: 0, wrong: 0, hung: 0 };
  examples = [];
  slowest = { seconds: 0, request: "" };
  #sentAt = [];
  #answeredAt = new Map();
  #timesLogged = new Map();
  #workerDeaths = [];

  issue() {
    return this.#sentAt.push(performance.now()) - 1;
  }

  settle(serial, outcome, describe) {
    this.outcomes[outcome]++;
    const seconds = (performance.now() - this.#sentAt[serial]) / 1000;
    if (seconds > this.slowest.seconds) this.slowest = { seconds, request: describe() };
    if (outcome !== "broken" && outcome !== "hung") this.#answeredAt.set(serial, performance.now());
    if ((outcome === "wrong" || outcome === "hung") && this.examples.length < EXAMPLES)
      this.examples.push(`${outcome}: ${describe()}`);
  }

  noteLogged(serial) {
    this.#timesLogged.set(serial, (this.#timesLogged.get(serial) ?? 0) + 1);
  }

  noteWorkerDeath() {
    this.#workerDeaths.push(performance.now());
  }

  audit() {
    const wasCutOff = ([serial, answeredAt]) =>
      this.#workerDeaths.some((death) => this.#sentAt[serial] <= death && answeredAt >= death - LAST_MOMENTS_MS);
    const unlogged = [...this.#answeredAt].filter((entry) => !this.#timesLogged.has(entry[0]) && !wasCutOff(entry));
    const doubled = [...this.#timesLogged.values()].filter((times) => times > 1);
    return { answered: this.#answeredAt.size, unlogged: unlogged.length, doubled: doubled.length };
  }
}
