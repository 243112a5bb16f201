import os from "node:os";
import { AdminError, Status } from "../../admin/protocol.js";
import { notice } from "../../cli/notice.js";
import { managerStats } from "../counters/manager.js";
import type { StorageSetup, WorkerSetup } from "../messages.js";
import { params } from "../params/params.js";
import { cannot, refusal } from "../replies.js";
import type { Jail } from "./jail.js";
import { socketFailure, type BoundSocket } from "./sockets.js";
import type { Turns } from "./turns.js";
import type { Workdir } from "./workdir.js";
import { FIRST_SOCKET_FD, WorkerProcess, type Ending } from "./worker-process.js";

/** What a worker is given to work with. */
export interface Premises {
  readonly identity: string;
  readonly storages: readonly StorageSetup[];
  readonly sockets: readonly BoundSocket[];
  readonly workdir: Workdir;
  readonly jail: Jail;
}

/** Starts and stops the worker, checks that it answers, and replaces it when it dies. */
export class Supervisor {
  worker: WorkerProcess | undefined;
  lastPanic: string | undefined;
  /** Gives a new worker the VCLs, before it listens. */
  equip: (worker: WorkerProcess) => Promise<void> = async () => {};
  private pinger: NodeJS.Timeout | undefined;

  constructor(
    readonly premises: Premises,
    private readonly turns: Turns,
  ) {}

  get state(): string {
    return this.worker ? "running" : "stopped";
  }

  async start(): Promise<void> {
    if (this.worker) throw cannot(`Child in state ${this.state}`);
    const { identity, storages, sockets, workdir, jail } = this.premises;
    const descriptors = jail.asRoot(() => {
      workdir.makeWorkerFolder(jail.worker);
      return sockets.map(open);
    });
    const listeners = sockets.map(({ spec }, index) => ({ ...spec, fd: FIRST_SOCKET_FD + index }));
    const worker = new WorkerProcess(workdir.path, descriptors, jail);
    managerStats.child_start++;
    notice(`Debug: Child (${worker.pid}) Started`);
    try {
      await worker.ask(["setup"], {
        identity,
        params,
        storages,
        listeners,
        account: jail.worker,
      } satisfies WorkerSetup);
      await this.equip(worker);
      await worker.ask(["start"]);
    } catch (error) {
      await worker.stop();
      this.recordEnd(worker, await worker.ended);
      this.releaseSockets();
      throw cannot(`Child (${worker.pid}) failed to start:\n${refusal(error).text}`);
    }
    this.worker = worker;
    void worker.ended.then((ending) => this.turns.take(() => this.replace(worker, ending)));
    if (params.ping_interval > 0) {
      // A ping that goes unanswered gets the worker killed, and that is dealt with as any death is.
      const ping = (): void => void worker.ask(["ping"]).catch(() => {});
      this.pinger = setInterval(ping, Math.min(params.ping_interval, 86_400) * 1000);
    }
  }

  async stop(): Promise<void> {
    const { worker } = this;
    if (!worker) throw cannot(`Child in state ${this.state}`);
    notice("Debug: Stopping Child");
    await worker.stop();
    this.recordEnd(worker, await worker.ended);
    this.releaseSockets();
  }

  /** The worker, for a command that only it can carry out. */
  running(): WorkerProcess {
    if (this.worker) return this.worker;
    const text = "Unknown request in manager process (child not running).\nType 'help' for more info.";
    throw new AdminError(Status.Unknown, text);
  }

  private async replace(worker: WorkerProcess, ending: Ending): Promise<void> {
    if (this.worker !== worker) return;
    this.recordEnd(worker, ending);
    if (!params.auto_restart) return this.releaseSockets();
    await this.start().catch((error: unknown) => notice(`Error: ${refusal(error).text}`));
  }

  private recordEnd({ pid }: WorkerProcess, { status, signal, panic }: Ending): void {
    clearInterval(this.pinger);
    this.worker = undefined;
    this.premises.jail.asRoot(() => this.premises.workdir.removeWorkerFolder());
    if (signal !== null) {
      managerStats.child_died++;
      notice(`Error: Child (${pid}) died signal=${os.constants.signals[signal]}`);
    } else if (status === 0) {
      managerStats.child_stop++;
      notice(`Info: Child (${pid}) ended`);
    } else {
      managerStats.child_exit++;
      notice(`Error: Child (${pid}) died status=${status}`);
    }
    if (panic === undefined) return;
    managerStats.child_panic++;
    this.lastPanic = `Panic at: ${new Date().toUTCString()}\n${panic}\n`;
    notice(`Error: Child (${pid}) ${this.lastPanic}`);
  }

  private releaseSockets(): void {
    for (const socket of this.premises.sockets) socket.release();
  }
}

function open(socket: BoundSocket): number {
  try {
    return socket.open();
  } catch (error) {
    throw cannot(socketFailure(socket.spec.endpoint, error).message);
  }
}
