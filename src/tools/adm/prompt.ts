import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import readline from "node:readline/promises";
import { LacquerError } from "../../../shm/errors.js";
import type { AdminClient } from "../../admin/client.js";
import { Status, toWire, type Response } from "../../admin/protocol.js";
import { RequestReader } from "../../admin/request-reader.js";
import { completions } from "./completion.js";
import { printResponse } from "./print.js";

const HISTORY_LINES = 500;

function historyFile(): string {
  const state = process.env["XDG_STATE_HOME"] || path.join(os.homedir(), ".local/state");
  return path.join(state, "lacquer/varnishadm-history");
}

/** Newest first, as readline keeps it. */
function loadHistory(): string[] {
  try {
    return fs.readFileSync(historyFile(), "utf8").split("\n").filter(Boolean).reverse();
  } catch {
    return [];
  }
}

function saveHistory(lines: readonly string[]): void {
  try {
    fs.mkdirSync(path.dirname(historyFile()), { recursive: true, mode: 0o700 });
    fs.writeFileSync(historyFile(), `${lines.toReversed().join("\n")}\n`, { mode: 0o600 });
  } catch {
    // A service account may have no home. The history then lasts for this run only.
  }
}

function show(response: Response): void {
  process.stdout.write(`${response.status}\n`);
  printResponse(response, false);
}

/** Takes commands from the terminal until `quit` or Ctrl-D. */
export async function prompt(client: AdminClient, banner: string): Promise<number> {
  const terminal = readline.createInterface({
    input: process.stdin,
    output: process.stdout,
    history: loadHistory(),
    historySize: HISTORY_LINES,
    removeHistoryDuplicates: true,
    completer: (line) => (reader.midRequest ? [[`${line}\t`], line] : completions(client, line)),
  });
  let reader = new RequestReader();
  let open = true;
  function ask(): void {
    terminal.setPrompt(reader.midRequest ? "> " : "varnish> ");
    if (open) terminal.prompt();
  }
  terminal.on("history", saveHistory).on("close", () => (open = false));
  terminal.on("SIGINT", () => {
    reader = new RequestReader();
    terminal.write(null, { ctrl: true, name: "e" });
    terminal.write(null, { ctrl: true, name: "u" });
    process.stdout.write("\n");
    ask();
  });
  let lost = false;
  void client.closed.then(() => {
    lost = open;
    terminal.close();
  });

  show({ status: Status.Ok, text: banner });
  ask();
  for await (const line of terminal) {
    reader.add(`${toWire(line)}\n`);
    const request = reader.next();
    const response = request && (await client.ask(request.source));
    if (response) show(response);
    if (response?.status === Status.Close) return 0;
    ask();
  }
  process.stdout.write("\n");
  if (lost) throw new LacquerError("The connection to the daemon has ended");
  return 0;
}
