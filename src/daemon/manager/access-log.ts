import { spawn, type ChildProcess } from "node:child_process";
import fs from "node:fs";
import readline from "node:readline";
import { notice } from "../../cli/notice.js";
import { programFile } from "../../cli/package.js";
import type { Jail } from "./jail.js";

const VARNISHNCSA = programFile("varnishncsa");
/** What it says as workers come and go, which the manager reports anyway. */
const ROUTINE = /^(Failed to acquire log|Log abandoned|Log reacquired)/;
const RESTART_DELAY_MS = 1000;
const STOP_PATIENCE_MS = 2000;

function isReadable(file: string): boolean {
  try {
    fs.closeSync(fs.openSync(file, "r"));
    return true;
  } catch {
    return false;
  }
}

/** `--access-log`: a varnishncsa that writes to our standard output, and is started again if it is killed. */
export class AccessLog {
  private child: ChildProcess | undefined;
  private stopping = false;

  /** `onFailure` is called if it gives up by itself, as for a bad format or a full disk. */
  constructor(
    private readonly workdir: string,
    private readonly format: string | undefined,
    private readonly jail: Jail,
    private readonly onFailure: () => void,
  ) {}

  /**
   * Call from inside the jail. With no worker yet, it resolves when varnishncsa says that it is waiting for a log,
   * which it will then read from the start; so no request is missed.
   */
  async start(): Promise<void> {
    if (this.stopping) return;
    const args = ["-n", this.workdir, "-t", "off", ...(this.format === undefined ? [] : ["-F", this.format])];
    // It runs as the worker's user, unless Lacquer is installed where that user cannot read it.
    const user = [VARNISHNCSA, process.execPath].every(isReadable) ? this.jail.worker : undefined;
    this.child = this.jail.asRoot(() =>
      spawn(process.execPath, ["--require", programFile("tether"), VARNISHNCSA, ...args], {
        ...user,
        cwd: "/",
        stdio: ["ignore", "inherit", "pipe", "ipc"],
      }),
    );
    this.child.on("error", this.onFailure).on("close", (status, signal) => {
      this.child = undefined;
      if (this.stopping) return;
      if (status !== null && status !== 0) return this.onFailure();
      notice(`Warning: the access log ended (${signal ?? "closed"}); starting it again`);
      setTimeout(() => void this.start(), RESTART_DELAY_MS);
    });
    const lines = readline.createInterface({ input: this.child.stderr! });
    await new Promise<void>((resolve) => {
      lines.on("close", resolve).on("line", (line) => (ROUTINE.test(line) ? resolve() : notice(`Access log: ${line}`)));
    });
  }

  async stop(): Promise<void> {
    const { child } = this;
    this.stopping = true;
    if (!child) return;
    const kill = (signal: NodeJS.Signals): boolean => this.jail.asRoot(() => child.kill(signal));
    const patience = setTimeout(kill, STOP_PATIENCE_MS, "SIGKILL");
    kill("SIGTERM");
    await new Promise((resolve) => child.once("close", resolve));
    clearTimeout(patience);
  }
}
