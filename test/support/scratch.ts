import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { afterAll } from "vitest";

const cleanups: (() => unknown)[] = [];

afterAll(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** Runs `cleanup` once the current test file is done, latest first. */
export function atEnd(cleanup: () => unknown) {
  cleanups.push(cleanup);
}

/** A new directory that is removed after the test file. */
export function scratchDir() {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), "lacquer-test-"));
  // A daemon that has dropped root must still reach it.
  fs.chmodSync(dir, 0o755);
  atEnd(() => fs.rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));
  return dir;
}

/** Writes a file in a new scratch directory and returns its path. */
export function scratchFile(name: string, content: string | Uint8Array) {
  const file = path.join(scratchDir(), name);
  fs.writeFileSync(file, content);
  return file;
}
