import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { atEnd, scratchDir } from "./scratch.js";
import { until } from "./wait.js";

export const quote = (word: string) => `'${word.replaceAll("'", "'\\''")}'`;

export interface PaneOptions {
  size?: readonly [width: number, height: number];
  env?: Record<string, string>;
  /** A file for standard input. */
  input?: string;
}

/** Runs a command in a terminal of its own, which stays open afterwards to show how the command left it. */
export function inTerminal(command: readonly string[], { size = [80, 24], env = {}, input }: PaneOptions = {}) {
  const dir = scratchDir();
  const file = (name: string) => path.join(dir, name);
  const read = (name: string) => (fs.existsSync(file(name)) ? fs.readFileSync(file(name), "utf8") : "");
  const tmux = (...args: string[]) =>
    execFileSync("tmux", ["-u", "-f", "/dev/null", "-S", file("socket"), ...args], {
      encoding: "utf8",
      env: { ...process.env, LC_ALL: "C.UTF-8", SHELL: "/bin/sh" },
    });
  const settings = Object.entries({ TERM: "xterm-256color", LC_ALL: "C.UTF-8", NO_COLOR: "", COLORTERM: "", ...env });
  const words = ["env", ...settings.map(([name, value]) => `${name}=${value}`), ...command].map(quote).join(" ");
  fs.writeFileSync(
    file("script"),
    `cd ${quote(dir)}; echo before; stty -g >modes-before; trap : INT
    ${input === undefined ? "" : `cat ${quote(input)} |`} sh -c 'echo $$ >pid; exec "$@"' sh ${words} 2>stderr
    status=$?; stty -g >modes-after; echo $status >status; read line`,
  );
  const [width, height] = size.map(String);
  tmux("start", ";", "set", "-g", "status", "off", ";", "new", "-d", "-x", width, "-y", height, "sh", file("script"));
  let open = true;
  function close() {
    if (open) tmux("kill-server");
    open = false;
  }
  atEnd(close);

  const text = () => tmux("capture-pane", "-p");
  const waitFor = (what: string, test: (screen: string) => boolean) =>
    until(
      () => `${what} in:\n${text()}${read("stderr")}`,
      () => [text()].find(test),
    );
  return {
    text,
    close,
    /** With the escape sequences of its colours. */
    coloured: () => tmux("capture-pane", "-p", "-e"),
    format: (format: string) => tmux("display", "-p", format).trim(),
    press: (...keys: string[]) => void tmux("send-keys", ...keys),
    resize: (columns: number, rows: number) => void tmux("resize-window", "-x", `${columns}`, "-y", `${rows}`),
    pid: () => Number(read("pid")),
    stderr: () => read("stderr"),
    /** Waits until the screen matches all of the patterns, and returns it. */
    shows: (...patterns: RegExp[]) => waitFor(patterns.join(" "), (screen) => patterns.every((p) => p.test(screen))),
    hides: (pattern: RegExp) => waitFor(`no ${pattern}`, (screen) => !pattern.test(screen)),
    /** Waits for the command to end. `restored` is for the modes, the cursor and the main screen. */
    async ended() {
      const status = Number(await until("the command to end", () => read("status")));
      const flags = () => tmux("display", "-p", "#{alternate_on}#{cursor_flag}#{keypad_cursor_flag}").trim();
      const drawn = await until("the main screen", () => flags() === "010", 5).catch(() => false);
      return { status, stderr: read("stderr"), restored: drawn && read("modes-before") === read("modes-after") };
    },
  };
}

/** What `ended` gives after a screen that has left no trace. */
export const CLEAN_EXIT = { status: 0, stderr: "", restored: true };
