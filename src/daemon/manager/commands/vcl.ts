import { fromWire, toWire } from "../../../admin/protocol.js";
import type { VclUsage } from "../../messages.js";
import { badArgument, cannot, jsonReply, matchesGlob, table, type Call } from "../../replies.js";
import type { VclSource } from "../compile.js";
import { isLabel, type Entry, type VclState } from "../vcl-catalog.js";
import type { AdminCommand, Manager } from "./command.js";

function stateIn(text = "auto"): VclState {
  if (text === "auto" || text === "cold" || text === "warm") return text;
  throw badArgument("State must be one of auto, cold or warm.");
}

async function load({ args }: Call, { vcls, supervisor }: Manager, source: VclSource): Promise<string> {
  const warnings = await vcls.load(args[0]!, source, stateIn(args[2]));
  return supervisor.worker ? warnings : `${warnings}VCL compiled.\n`;
}

/** A line of `vcl.list`, under the keys of its JSON form. */
interface Listing {
  readonly status: string;
  readonly state: string;
  readonly temperature: string;
  readonly busy: number | undefined;
  readonly name: string;
  readonly label?: { readonly name: string; readonly refs: number | undefined };
  readonly labels?: number | undefined;
}

async function listings({ vcls, supervisor: { worker } }: Manager): Promise<Listing[]> {
  const usages = worker ? (JSON.parse(await worker.ask(["vcl.list"])) as VclUsage[]) : [];
  const listed = vcls.entries.map((entry): Listing => {
    const usage = usages.find(({ name, discarded }) => name === entry.name && !discarded);
    const status = entry === vcls.active ? "active" : "available";
    const rest = { busy: worker && (usage?.busy ?? 0), name: entry.name };
    const holders = vcls.neededBy(entry).length || undefined;
    if (isLabel(entry)) {
      return {
        status,
        state: "label",
        temperature: "warm",
        ...rest,
        label: { name: entry.target.name, refs: holders },
      };
    }
    const temperature = entry.warm ? "warm" : usage?.cooling ? "cooling" : "cold";
    return { status, state: entry.state, temperature, ...rest, labels: holders };
  });
  const leaving = usages.filter(({ discarded }) => discarded);
  return [
    ...listed,
    ...leaving.map(({ name, busy }) => ({ status: "discarded", state: "auto", temperature: "cooling", busy, name })),
  ];
}

function listingRow({ status, state, temperature, busy, name, label, labels }: Listing): string[] {
  const row = [status, state, temperature, String(busy ?? "-").padStart(6), name];
  if (label) return [...row, "->", label.refs ? `${label.name} (${label.refs} return(vcl))` : label.name];
  return labels ? [...row, "<-", `(${labels} label${labels > 1 ? "s" : ""})`] : row;
}

function show({ args }: Call, { vcls }: Manager): string {
  const verbose = args[0] === "-v";
  const [name, surplus] = args.slice(verbose ? 1 : 0);
  if (surplus !== undefined) throw badArgument(`Unknown options '${name}'`);
  const entry = name === undefined ? vcls.active : vcls.entries.find((each) => each.name === name);
  if (!entry) throw name === undefined ? cannot("No active VCL") : badArgument(`No VCL named '${name}'`);
  const { sources } = (isLabel(entry) ? entry.target : entry).compiled;
  if (!verbose) return sources[0]!.text;
  return sources
    .map(({ name, text }, index) => `// VCL.SHOW ${index} ${text.length} ${toWire(name)}\n${text}\n`)
    .join("");
}

function matching(pattern: string, entries: readonly Entry[]): Entry[] {
  const found = entries.filter(({ name }) => matchesGlob(pattern, name));
  if (found.length === 0) throw badArgument(`No VCL name matches ${pattern}\n`);
  return found;
}

export const VCL_COMMANDS: readonly AdminCommand[] = [
  {
    syntax: "vcl.deps [-j]",
    help: "List each VCL with the labels that it uses, and each label with its VCL.",
    arity: [0, 0],
    run(call, { vcls }) {
      const all = vcls.entries.map((entry) => ({ name: entry.name, deps: vcls.needs(entry).map(({ name }) => name) }));
      if (call.json) return jsonReply(call, all, 1);
      return table(all.flatMap(({ name, deps }) => (deps.length > 0 ? deps : [""]).map((dep) => [name, dep])));
    },
  },
  {
    syntax: "vcl.discard <name_pattern>...",
    help: "Unload VCLs and labels. Requests that are using one finish first.",
    arity: [1, Infinity],
    run: ({ args }, { vcls }) =>
      vcls.discard(args.flatMap((pattern) => matching(pattern, vcls.entries))).then(() => ""),
  },
  {
    syntax: "vcl.inline <configname> <quoted_VCLstring> [auto|cold|warm]",
    help: "Compile this text and load it under a new name.",
    arity: [2, 3],
    run: (call, manager) => load(call, manager, { name: "<vcl.inline>", text: call.args[1]! }),
  },
  {
    syntax: "vcl.label <label> <configname>",
    help: "Make a label for a VCL, or move one to it.",
    arity: [2, 2],
    run: ({ args }, { vcls }) => vcls.label(args[0]!, vcls.find(args[1]!)).then(() => ""),
  },
  {
    syntax: "vcl.list [-j]",
    help: "List the VCLs and labels: status, state, temperature, requests under way, and name.",
    arity: [0, 0],
    async run(call, manager) {
      const all = await listings(manager);
      if (!call.json) return table(all.map(listingRow));
      return jsonReply(call, all);
    },
  },
  {
    syntax: "vcl.load <configname> <filename> [auto|cold|warm]",
    help: "Compile a file and load it under a new name.",
    arity: [2, 3],
    run: (call, manager) => load(call, manager, { name: fromWire(call.args[1]!) }),
  },
  {
    syntax: "vcl.show [-v] [<configname>]",
    help: "Show the text of a VCL, by default the active one. -v adds the files that it includes.",
    arity: [0, 2],
    run: show,
  },
  {
    syntax: "vcl.state <configname> [auto|cold|warm]",
    help: "Keep a VCL warm, make it cold so that its probes stop, or let it cool when unused.",
    arity: [2, 2],
    run: ({ args }, { vcls }) => vcls.setState(vcls.find(args[0]!), stateIn(args[1])).then(() => ""),
  },
  {
    syntax: "vcl.use <configname|label>",
    help: "Handle new requests with this VCL.",
    arity: [1, 1],
    run: ({ args }, { vcls }) => vcls.use(vcls.find(args[0]!)).then(() => `VCL '${args[0]}' now active`),
  },
];
