import fs from "node:fs";
import tty from "node:tty";

/** At exit Node resets its terminals, and aborts if one has hung up. It leaves alone those that are closed. */
function release(): void {
  for (const fd of [0, 1, 2]) if (!tty.isatty(fd) && fs.fstatSync(fd).isCharacterDevice()) fs.closeSync(fd);
}

/** For a command that catches SIGHUP, and so may outlive its terminal. Call it after adding other `exit` listeners. */
export function surviveLostTerminal(): void {
  process.off("exit", release).on("exit", release);
}
