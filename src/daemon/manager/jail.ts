import { LacquerError } from "../../../shm/errors.js";
import type { Account } from "../messages.js";
import { findUser } from "./accounts.js";

const DEFAULT_USER = "varnish";
const DEFAULT_WORK_USER = "vcache";

/**
 * Who the daemon runs as. The worker gives up root for good. The manager, which must be able to start another worker,
 * keeps root only as its real user, and takes it up again for a moment where it needs it.
 */
export class Jail {
  constructor(
    /** Reads VCL files. */
    private readonly user?: Account,
    readonly worker?: Account,
  ) {}

  get name(): string {
    return this.worker ? "unix" : "none";
  }

  /** Files made from now on belong to the jail's group, whose members may read the log. */
  joinGroup(): void {
    if (!this.worker) return;
    process.setgroups!([this.worker.gid]);
    process.setgid!(this.worker.gid);
  }

  /** The manager takes the worker's user, or the kernel would not let its death kill the worker. */
  enter(): void {
    this.become(this.worker?.uid);
  }

  leave(): void {
    this.become(0);
  }

  asRoot<T>(action: () => T): T {
    const before = process.geteuid!();
    this.become(0);
    try {
      return action();
    } finally {
      this.become(before);
    }
  }

  async asUser<T>(action: () => Promise<T>): Promise<T> {
    const before = process.geteuid!();
    // Until the jail is entered, files are read as whoever started the daemon.
    if (before !== 0) this.become(this.user?.uid);
    return action().finally(() => this.become(before));
  }

  private become(uid: number | undefined): void {
    if (!this.worker || uid === undefined) return;
    process.seteuid!(0);
    process.seteuid!(uid);
  }
}

function account(name: string): Account {
  const found = findUser(name);
  if (found) return found;
  throw new LacquerError(`Unix jail: ${name} user not found.`, { remedy: "Name another with -j unix,user=NAME." });
}

function unixJail(user: Account, workUser: string | undefined): Jail {
  const worker = workUser === undefined ? findUser(DEFAULT_WORK_USER) : account(workUser);
  if (worker?.gid === user.gid) return new Jail(user, worker);
  if (workUser === undefined) return new Jail(user, user);
  throw new LacquerError(`Unix jail: user ${workUser} has a different login group from the jail's user.`);
}

/** Reads `-j`. Without it, root gets the Unix jail if the machine has the user for it. */
export function parseJail(text: string | undefined): Jail {
  const isRoot = process.geteuid!() === 0;
  if (text === undefined) {
    const user = isRoot ? findUser(DEFAULT_USER) : undefined;
    return user ? unixJail(user, undefined) : new Jail();
  }
  const [kind, ...settings] = text.split(",");
  const remedy = "-j takes none, or unix[,user=NAME][,workuser=NAME].";
  if (kind === "none" && settings.length === 0) return new Jail();
  if (kind !== "unix") throw new LacquerError(`Unknown jail method "${text}"`, { remedy });
  const unknown = settings.find((setting) => !/^(user|workuser|ccgroup)=./.test(setting));
  if (unknown !== undefined) throw new LacquerError(`Unix jail: unknown sub-argument '${unknown}'`, { remedy });
  if (!isRoot) throw new LacquerError("Unix Jail: Must be root.", { remedy: "Leave -j out to run as yourself." });
  const value = (name: string): string | undefined => settings.findLast((s) => s.startsWith(`${name}=`))?.split("=")[1];
  return unixJail(account(value("user") ?? DEFAULT_USER), value("workuser"));
}
