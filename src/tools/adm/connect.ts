import fs from "node:fs";
import { attachInstance, DEFAULT_PATIENCE } from "../../../shm/discovery.js";
import { errorReason, LacquerError } from "../../../shm/errors.js";
import { parseAddress, showAddress, type HostAndPort } from "../../admin/address.js";
import { AdminClient } from "../../admin/client.js";
import { Status } from "../../admin/protocol.js";
import { usageError, type Arguments } from "../../cli/arguments.js";
import { attachOptions } from "../../cli/attach.js";
import { invalidValue } from "../../cli/values.js";

const UNREACHABLE = 2;

interface Target {
  readonly addresses: readonly HostAndPort[];
  readonly secretFile: string | undefined;
}

const unreachable = (message: string, remedy?: string): LacquerError =>
  new LacquerError(message, { remedy, status: UNREACHABLE });

async function findTarget(args: Arguments): Promise<Target> {
  const given = args.last("-T");
  if (given !== undefined) {
    if (args.has("-n")) throw usageError(args.command, "-n and -T cannot be used together");
    const address = parseAddress(given);
    if (!address) throw invalidValue("-T", given, "an address and a port, such as localhost:6082");
    return { addresses: [address], secretFile: args.last("-S") };
  }
  const instance = await attachInstance(attachOptions(args)).catch((error: unknown) => {
    throw error instanceof LacquerError ? unreachable(error.message, error.remedy) : error;
  });
  const addresses = (instance.argument("-T") ?? "").split("\n").flatMap((line) => parseAddress(line) ?? []);
  if (addresses.length === 0) throw unreachable("No -T in shared memory", "That daemon was started with -T none.");
  return { addresses, secretFile: args.last("-S") ?? instance.argument("-S") };
}

async function connectToAny(addresses: readonly HostAndPort[], patience: number): Promise<AdminClient> {
  const failures: string[] = [];
  for (const address of addresses) {
    try {
      return await AdminClient.connect(address, patience);
    } catch (error) {
      const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
      failures.push(`Connection failed (${showAddress(address)}): ${errorReason(cause)}`);
    }
  }
  throw unreachable(failures.join("\n"), "Check that the daemon is running, and which address its -T gives.");
}

function readSecret(file: string | undefined): Buffer {
  if (file === undefined) throw unreachable("Authentication required", "Name the daemon's secret file with -S.");
  try {
    return fs.readFileSync(file);
  } catch (error) {
    throw unreachable(`Cannot open "${file}": ${errorReason(error)}`, "Run as a user who may read the secret file.");
  }
}

/** Connects and logs in to the daemon that the options name. */
export async function connect(args: Arguments): Promise<{ client: AdminClient; banner: string }> {
  // -t 0 means not to wait for a daemon to appear; one that is there still needs time to answer.
  const patience = attachOptions(args).patience || DEFAULT_PATIENCE;
  const { addresses, secretFile } = await findTarget(args);
  const client = await connectToAny(addresses, patience);
  const { status, text } = await client.logIn(() => readSecret(secretFile));
  if (status === Status.Ok) return { client, banner: text };
  const remedy = status === Status.Communication ? text : `The daemon's secret is not the one in ${secretFile}.`;
  throw unreachable(`Rejected ${status}`, remedy);
}
