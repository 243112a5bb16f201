// Node has no getpwnam. getent gives the same answers, whichever directory service holds them.
import { spawnSync } from "node:child_process";
import type { Account } from "../messages.js";

function entry(database: "passwd" | "group", name: string): string[] | undefined {
  const { status, stdout } = spawnSync("getent", [database, "--", name], { encoding: "utf8" });
  return status === 0 ? stdout.split(":") : undefined;
}

export function findUser(name: string): Account | undefined {
  const fields = entry("passwd", name);
  return fields && { uid: Number(fields[2]), gid: Number(fields[3]) };
}

export function findGroup(name: string): number | undefined {
  const fields = entry("group", name);
  return fields && Number(fields[2]);
}
