// The members of a shard director, and their places on its ring of 32-bit points.
import type { Director, Member } from "../runtime/context.js";
import { keyOf } from "./pools.js";

const MAX_POINTS = 1 << 20;

export interface ShardMember extends Member {
  rampup?: number;
}

export type Change =
  { kind: "add"; member: ShardMember } | { kind: "remove"; director?: Director; ident?: string } | { kind: "clear" };

const identOf = ({ ident, director }: ShardMember): string => ident ?? director.name;

/** The list after some changes. A new member takes the place of one that was removed. */
export function applyChanges(
  members: readonly ShardMember[],
  changes: readonly Change[],
  onDuplicate: (existing: ShardMember) => void,
): ShardMember[] {
  const lastClear = changes.findLastIndex(({ kind }) => kind === "clear");
  let places: (ShardMember | undefined)[] = lastClear < 0 ? [...members] : [];
  for (const change of changes.slice(lastClear + 1)) {
    if (change.kind === "remove") {
      const { ident, director } = change;
      places = places.map((member) =>
        member && (ident === undefined ? member.director === director : identOf(member) === ident) ? undefined : member,
      );
    } else if (change.kind === "add") {
      const existing = places.find((member) => member && identOf(member) === identOf(change.member));
      if (existing) onDuplicate(existing);
      else places[places.includes(undefined) ? places.indexOf(undefined) : places.length] = change.member;
    }
  }
  return places.filter((member) => member !== undefined);
}

export class Ring {
  /** In rising order. `host` is an index into the members. */
  readonly points: { point: number; host: number }[];

  constructor(
    readonly members: readonly ShardMember[],
    replicas: number,
  ) {
    this.points = members
      .flatMap((member, host) => {
        const length = Math.min(replicas * member.weight, MAX_POINTS / members.length);
        return Array.from({ length }, (_, replica) => ({ point: keyOf(identOf(member) + replica), host }));
      })
      .sort((a, b) => a.point - b.point);
  }

  /** The first point at or above the key. As in Varnish, a key above them all stays with the last. */
  indexOf(key: number): number {
    let low = 0;
    for (let high = this.points.length - 1; low < high;) {
      const middle = (low + high) >> 1;
      if (this.points[middle]!.point < key) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Each member once, in the order in which they follow a point. */
  *from(index: number): Generator<ShardMember, undefined> {
    const seen = new Set<number>();
    for (; seen.size < this.members.length; index++) {
      const { host } = this.points[index % this.points.length]!;
      if (seen.has(host)) continue;
      seen.add(host);
      yield this.members[host]!;
    }
  }
}
