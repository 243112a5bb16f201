// The directors that choose among a plain list of backends.
import { createHash } from "node:crypto";
import { type Context, type Director, fail, type Member, type Pool, type Task, type Text } from "../runtime/context.js";

/** The 32 bits by which Varnish places a string, so that a fleet of both sends a key to the same backend. */
export const keyOf = (text: Text = ""): number => createHash("sha256").update(text, "latin1").digest().readUInt32LE(28);

const reaches = (from: Director, to: Director): boolean =>
  from === to || ("members" in from && (from as Pool).members().some(({ director }) => reaches(director, to)));

/** Refuses what cannot be a member. */
export function admit(pool: Pool, director: Director | undefined): Director {
  if (!director) fail(`${pool.name}: None backend cannot be added`);
  if (reaches(director, pool)) fail(`${pool.name}: a director cannot contain itself`);
  return director;
}

export abstract class ListPool implements Pool {
  abstract readonly kind: string;
  protected readonly list: Member[] = [];
  /** Where the next search starts. */
  protected position = 0;

  constructor(
    readonly context: Context,
    readonly name: string,
  ) {
    context.addPool(this);
  }

  abstract resolve(task: Task): Director | undefined;

  members(): readonly Member[] {
    return this.list;
  }

  healthy(task?: Task): boolean {
    return this.list.some(({ director }) => director.healthy(task));
  }

  add(director: Director | undefined, weight = 1): void {
    this.list.push({ director: admit(this, director), weight });
  }

  remove(director: Director | undefined): void {
    if (!director) fail(`${this.name}: None backend cannot be removed`);
    const index = this.list.findIndex((member) => member.director === director);
    if (index < 0) return;
    this.list.splice(index, 1);
    if (index < this.position) this.position--;
  }

  /** Moves `position` on to the first healthy member, going round once. */
  protected nextHealthy(task: Task): Director | undefined {
    for (let tries = this.list.length; tries > 0; tries--, this.position++) {
      const { director } = this.list[(this.position %= this.list.length)]!;
      if (director.healthy(task)) return director;
    }
    return undefined;
  }

  /** The healthy member at a fraction of their total weight. */
  pick(fraction: number, task: Task): Director | undefined {
    const healthy = this.list.filter(({ director }) => director.healthy(task));
    let rest = fraction * healthy.reduce((sum, { weight }) => sum + weight, 0);
    return healthy.find(({ weight }) => (rest -= weight) < 0)?.director;
  }
}

export class RoundRobin extends ListPool {
  readonly kind = "round-robin";

  resolve(task: Task): Director | undefined {
    const director = this.nextHealthy(task);
    if (director) this.position++;
    return director;
  }
}

export class Fallback extends ListPool {
  readonly kind = "fallback";

  constructor(
    context: Context,
    name: string,
    private readonly sticky: boolean,
  ) {
    super(context, name);
  }

  resolve(task: Task): Director | undefined {
    if (!this.sticky) this.position = 0;
    return this.nextHealthy(task);
  }
}

/** A hash director is this one with the fraction taken from a string. */
export class Weighted extends ListPool {
  constructor(
    context: Context,
    name: string,
    readonly kind: "random" | "hash",
  ) {
    super(context, name);
  }

  resolve(task: Task): Director | undefined {
    return this.pick(Math.random(), task);
  }
}
