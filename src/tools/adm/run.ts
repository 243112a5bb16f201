import { LacquerError } from "../../../shm/errors.js";
import type { AdminClient } from "../../admin/client.js";
import { AdminError, Status, toWire, type Response } from "../../admin/protocol.js";
import { RequestReader } from "../../admin/request-reader.js";
import type { Arguments } from "../../cli/arguments.js";
import { connect } from "./connect.js";
import { printResponse } from "./print.js";

const succeeded = ({ status }: Response): boolean => status === Status.Ok || status === Status.Truncated;
const unfinished = (): LacquerError =>
  new LacquerError("The input ends inside a here-document", {
    remedy: "End it with a line of just the word after <<.",
  });

/** Sends each request in `input`, and returns the last response. Stops early when the connection ends. */
async function sendAll(
  client: AdminClient,
  input: AsyncIterable<string> | Iterable<string>,
  withStatus: boolean,
): Promise<Response | undefined> {
  const reader = new RequestReader();
  let last: Response | undefined;
  async function send(text: string): Promise<boolean> {
    reader.add(text);
    for (let request; (request = reader.next());) {
      last = await client.ask(request.source);
      printResponse(last, withStatus);
      if (last.status >= Status.Communication) return false;
    }
    return true;
  }
  for await (const text of input) if (!(await send(text))) return last;
  if ((await send("\n")) && reader.midRequest) throw unfinished();
  return last;
}

export async function run(args: Arguments): Promise<number> {
  const { client, banner } = await connect(args);
  const withStatus = args.has("-p");
  try {
    if (args.operands.length > 0) {
      const response = await sendAll(client, [toWire(args.operands.join(" "))], withStatus);
      if (response && !succeeded(response)) throw new LacquerError(`Command failed with error code ${response.status}`);
      return 0;
    }
    if (process.stdin.isTTY && !withStatus) return await (await import("./prompt.js")).prompt(client, banner);
    const response = await sendAll(client, process.stdin.setEncoding("latin1"), withStatus);
    return response?.status === Status.Communication ? 1 : 0;
  } catch (error) {
    throw error instanceof AdminError ? new LacquerError(error.text) : error;
  } finally {
    client.close();
  }
}
