import { listBans, type Ban } from "../cache/bans.js";
import { params } from "../params/params.js";
import { jsonReply, type Call } from "../replies.js";

function line({ time, objects, completed, text }: Ban): string {
  return `${time.toFixed(6)} ${String(objects).padStart(5)} ${completed ? "C" : `-  ${text}`}\n`;
}

/** `ban.list`. */
export function describeBans(call: Call): string {
  // No line is shorter than this, so more would be cut off by cli_limit anyway.
  const bans = listBans().slice(0, Math.ceil(params.cli_limit / 25));
  if (!call.json) return `Present bans:\n${bans.map(line).join("")}`;
  return jsonReply(
    call,
    bans.map(({ time, objects, completed, text }) => ({ time, refs: objects, completed, spec: completed ? "" : text })),
  );
}
