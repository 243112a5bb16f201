import { spawn, type ChildProcess } from "node:child_process";
import os from "node:os";
import readline from "node:readline";
import { errorReason } from "../../../shm/errors.js";
import { AdminError, Status, type Response } from "../../admin/protocol.js";
import { notice } from "../../cli/notice.js";
import { programFile } from "../../cli/package.js";
import type { Order, Report } from "../messages.js";
import { params } from "../params/params.js";
import type { Jail } from "./jail.js";

/** -s is what bounds the cache, so V8's own limit on the heap is lifted out of its way. A larger nursery saves no time. */
const WORKER_FLAGS = ["--max-semi-space-size=8", `--max-old-space-size=${Math.ceil(os.totalmem() / 2 ** 20)}`];
/** The worker finds its sockets from here up, after the standard three and the IPC channel. */
export const FIRST_SOCKET_FD = 4;
const STOP_PATIENCE_MS = 5000;
const MAX_TIMER_MS = 2 ** 31 - 1;

export interface Ending {
  readonly status: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly panic: string | undefined;
}

/** One run of the worker, from its start to its end. */
export class WorkerProcess {
  readonly ended: Promise<Ending>;
  private readonly child: ChildProcess;
  private readonly waiting: ((response: Response) => void)[] = [];
  private panic: string | undefined;

  constructor(
    workdir: string,
    sockets: readonly number[],
    private readonly jail: Jail,
  ) {
    this.child = jail.asRoot(() =>
      spawn(process.execPath, [...WORKER_FLAGS, programFile("worker")], {
        cwd: workdir,
        stdio: ["ignore", "pipe", "pipe", "ipc", ...sockets],
      }),
    );
    for (const input of [this.child.stdout, this.child.stderr]) {
      if (input)
        readline.createInterface({ input }).on("line", (line) => notice(`Info: Child (${this.pid}) said ${line}`));
    }
    this.child.on("error", (error) => notice(`Error: Child (${this.pid}): ${errorReason(error)}`));
    this.child.on("message", (report: Report) => {
      if ("panic" in report) this.panic = report.panic;
      else this.waiting.shift()?.(report);
    });
    this.ended = new Promise((resolve) => {
      this.child.on("close", (status, signal) => {
        for (const answer of this.waiting.splice(0)) answer(gone());
        resolve({ status, signal, panic: this.panic });
      });
    });
  }

  get pid(): number {
    return this.child.pid ?? 0;
  }

  /** Resolves to the worker's answer, or rejects with its refusal. A worker that does not answer in time is killed. */
  async ask(words: readonly string[], payload?: unknown): Promise<string> {
    if (!this.child.connected) throw gone();
    const patience = setTimeout(() => this.kill(), Math.min(params.cli_timeout * 1000 || Infinity, MAX_TIMER_MS));
    const { status, text } = await new Promise<Response>((resolve) => {
      this.waiting.push(resolve);
      // A failure to send means that the worker has died, which `close` reports.
      this.child.send({ words, payload } satisfies Order, () => {});
    });
    clearTimeout(patience);
    if (status !== Status.Ok) throw new AdminError(status, text);
    return text;
  }

  async stop(): Promise<void> {
    const patience = setTimeout(() => this.kill(), STOP_PATIENCE_MS);
    if (this.child.connected) this.child.send({ words: ["stop"] } satisfies Order, () => {});
    await this.ended;
    clearTimeout(patience);
  }

  private kill(): void {
    notice(`Error: Child (${this.pid}) not responding to CLI, killed it.`);
    this.jail.asRoot(() => this.child.kill("SIGKILL"));
  }
}

const gone = (): AdminError => new AdminError(Status.Communication, "CLI communication error: the worker has died");
