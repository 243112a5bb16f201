import type { Fetch } from "../fetch/fetch.js";
import type { Task } from "../request/task.js";

/** Something that a fetch can be sent to: a backend, or a rule for choosing among others. */
export interface Director {
  readonly name: string;
  healthy(task?: Task): boolean;
  /** The next director on the way to a backend, or undefined if there is none to be had. A backend gives itself. */
  resolve(fetch: Fetch): Director | undefined;
}
