// The worker process. It does nothing but what the manager orders, starting with `setup`.
import { Tag } from "../../../shm/tags.js";
import { Status, type Response } from "../../admin/protocol.js";
import { joinWords } from "../../admin/words.js";
import { versionLine } from "../../cli/version.js";
import { log } from "../log.js";
import type { Order, Report } from "../messages.js";
import { callOf, refusal } from "../replies.js";
import { ORDERS } from "./orders.js";

const report = (message: Report): unknown => process.send!(message, undefined, undefined, () => {});

async function obey({ words, payload }: Order): Promise<void> {
  log.record(Tag.CLI, `Rd ${joinWords(words)}`);
  let response: Response;
  try {
    response = { status: Status.Ok, text: (await ORDERS[words[0]!]!(callOf(words), payload)) ?? "" };
  } catch (error) {
    response = refusal(error);
  }
  // The log opens during "setup", too late for that order itself.
  if (words[0] !== "setup") log.record(Tag.CLI, `Wr ${response.status} ${response.text.length} ${response.text}`);
  report(response);
}

/** Nothing can be trusted after a fault of ours, so the worker says what happened and makes way for a new one. */
function panic(error: unknown): never {
  const cause = error instanceof Error ? (error.stack ?? error.message) : String(error);
  report({ panic: `${cause}\nversion = ${versionLine("varnishd").trim()}, Node.js ${process.version}` });
  process.exit(1);
}

// Ctrl-C reaches every process of the terminal, and is for the manager to act on. SIGUSR1 would open Node's inspector.
for (const signal of ["SIGINT", "SIGHUP", "SIGUSR1"]) process.on(signal, () => {});
process.on("uncaughtException", panic);
let previous = Promise.resolve();
process.on("message", (order: Order) => void (previous = previous.then(() => obey(order)).catch(panic)));
