import fs from "node:fs";
import { errorReason } from "../../../shm/errors.js";
import type { Arguments } from "../../cli/arguments.js";
import { announceReady } from "../../cli/daemonize.js";
import { notice } from "../../cli/notice.js";
import { versionLine } from "../../cli/version.js";
import { managerStats } from "../counters/manager.js";
import { nameProcess } from "../process-control.js";
import { refusal } from "../replies.js";
import { AccessLog } from "./access-log.js";
import { connectForAdmin, listenForAdmin, runCommandFile } from "./admin-ports.js";
import { AdminSession, type SecretReader } from "./admin-session.js";
import type { Manager } from "./commands/command.js";
import type { Jail } from "./jail.js";
import type { Settings } from "./settings.js";
import { bindSockets } from "./sockets.js";
import { Supervisor } from "./supervisor.js";
import { Turns } from "./turns.js";
import { VclCatalog } from "./vcl-catalog.js";
import { claimPidFile, Workdir } from "./workdir.js";

const TICK_MS = 1000;

function secretReader(file: string, jail: Jail): SecretReader {
  return () => {
    try {
      return jail.asRoot(() => fs.readFileSync(file));
    } catch (error) {
      notice(`Error: Cannot read the secret file ${file}: ${errorReason(error)}`);
      return undefined;
    }
  };
}

/** Opens the admin port, and tells varnishadm where it is. Returns how to read the secret. */
async function openAdminPort(settings: Settings, manager: Manager): Promise<SecretReader | undefined> {
  const { workdir, jail } = manager.supervisor.premises;
  const secretFile = settings.secretFile ?? workdir.makeSecret();
  const readSecret = secretFile === "none" ? undefined : secretReader(secretFile, jail);
  if (settings.adminPort) {
    const addresses = await listenForAdmin(settings.adminPort, manager, readSecret);
    workdir.publishArgument("-T", addresses.map(({ host, port }) => `${host} ${port}\n`).join(""));
    if (!readSecret) notice("Warning: CLI authentication disabled.");
  }
  if (readSecret) workdir.publishArgument("-S", secretFile);
  return readSecret;
}

/** The last VCL is `boot`, and is the one used; any before it are `boot0`, `boot1` and so on. */
async function loadFirstVcls({ vcls: sources }: Settings, vcls: VclCatalog): Promise<void> {
  for (const [index, source] of sources.entries()) {
    const name = index === sources.length - 1 ? "boot" : `boot${index}`;
    const warnings = await vcls.load(name, source, "auto");
    if (warnings !== "") notice(warnings.trimEnd());
    await vcls.use(vcls.find(name));
  }
}

function keepHouse({ turns, vcls }: Manager): void {
  const startedAt = performance.now();
  setInterval(() => {
    managerStats.uptime = Math.round((performance.now() - startedAt) / 1000);
    turns.take(() => vcls.coolIdle()).catch((error: unknown) => notice(`Warning: ${refusal(error).text}`));
  }, TICK_MS);
}

/** Runs the daemon until it is told to end, and returns its exit status. */
export async function runDaemon(args: Arguments, settings: Settings): Promise<number> {
  let end: (status: number) => void;
  const ended = new Promise<number>((resolve) => (end = resolve));
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => end(0));
  process.on("SIGHUP", () => {});

  nameProcess("varnishd");
  const { jail, identity, storages, readOnly } = settings;
  jail.joinGroup();
  // Before the handlers that remove our files, which need root for that.
  process.on("exit", () => jail.leave());
  const workdir = new Workdir(args.last("-n"));
  args.parsed("-P", claimPidFile);
  const sockets = await bindSockets(settings.listen);
  const turns = new Turns();
  const supervisor = new Supervisor({ identity, storages, sockets, workdir, jail }, turns);
  const vcls = new VclCatalog(supervisor);
  const manager = { supervisor, vcls, turns, readOnly };

  workdir.publishArgument("-i", identity);
  managerStats.publish(workdir.segments, "MGT");
  await loadFirstVcls(settings, vcls);
  const readSecret = await openAdminPort(settings, manager);
  workdir.segments.show();
  jail.enter();
  notice(`Debug: Version: ${versionLine("varnishd").trim()}`);
  notice(`Debug: Working directory: ${workdir.path}`);

  const accessLog = new AccessLog(workdir.path, args.last("--access-log"), jail, () => {
    notice("Error: the access log has failed, so the daemon ends too.");
    end(2);
  });
  if (args.has("--access-log")) await accessLog.start();
  if (settings.commands !== undefined) await runCommandFile(settings.commands, manager);
  if (args.has("-d")) void new AdminSession(process.stdin, process.stdout, manager).serve().then(() => end(0));
  else await turns.take(() => (vcls.active && !supervisor.worker ? supervisor.start() : undefined));
  if (settings.adminPeer) void connectForAdmin(settings.adminPeer, manager, readSecret);
  keepHouse(manager);
  announceReady("varnishd");

  const status = await ended;
  await turns.takeLast(() => supervisor.worker && supervisor.stop());
  await accessLog.stop();
  notice("Info: manager dies");
  return status;
}
