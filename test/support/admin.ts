import fs from "node:fs";
import { Instance } from "../../shm/instance.js";
import { parseAddress } from "../../src/admin/address.js";
import { AdminClient } from "../../src/admin/client.js";
import { atEnd } from "./scratch.js";

export const adminAddress = (workdir: string) => parseAddress(new Instance(workdir).argument("-T")!.split("\n")[0]!)!;

/** Logs in to a daemon's admin port. `ask` gives the response; `tell` gives its text, and throws on a refusal. */
export async function adminOf({ workdir }: { workdir: string }) {
  const client = await AdminClient.connect(adminAddress(workdir), 30);
  atEnd(() => client.close());
  await client.logIn(() => fs.readFileSync(new Instance(workdir).argument("-S")!));
  const ask = (line: string) => client.ask(`${line}\n`);
  async function tell(line: string) {
    const { status, text } = await ask(line);
    if (status !== 200) throw new Error(`${line}: ${status} ${text}`);
    return text;
  }
  /** The items of a `-j` answer. */
  const items = async (line: string) => JSON.parse(await tell(line)).slice(3);
  const workerPid = async (): Promise<number | undefined> => (await items("pid -j"))[0].worker;
  const inline = (name: string, vcl: string) => tell(`vcl.inline ${name} << END_OF_VCL\n${vcl}\nEND_OF_VCL`);
  return { ask, tell, items, workerPid, inline };
}

/** Whether a process is there, and more than a zombie. */
export function isRunning(pid: number) {
  try {
    // The first thread turns zombie while the others, which share its sockets, are still ending.
    const threads = fs.readdirSync(`/proc/${pid}/task`).length;
    return threads > 1 || !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch {
    return false;
  }
}
