import fs from "node:fs";
import path from "node:path";
import { freePort, request } from "./http.js";
import { real, ROOT, start } from "./processes.js";
import { scratchDir } from "./scratch.js";
import { until } from "./wait.js";

/** Of the user `writer`. `default` has none, and `viewer` is read-only. */
export const PASSWORD = "s3cr3t-pa55";

/** Starts a ClickHouse server of its own on a free loopback port. It can be stopped, and started on the same data. */
export async function startClickHouse() {
  const dir = scratchDir();
  const port = await freePort();
  fs.cpSync(path.join(ROOT, "test/fixtures/clickhouse"), dir, { recursive: true });
  async function query(sql: string) {
    const { status, body } = await request(port, "/", { method: "POST", body: sql });
    if (status !== 200) throw new Error(body);
    return body.trim();
  }
  let server: ReturnType<typeof start>;
  async function resume() {
    const args = [`--config-file=${dir}/config.xml`, "--", `--http_port=${port}`];
    server = start(real("clickhouse-server"), args, { cwd: dir, env: { CLICKHOUSE_WATCHDOG_ENABLE: "0" } });
    await until(
      () => `ClickHouse to answer: ${server.output.stderr}`,
      () => query("SELECT 1").catch(() => false),
    );
  }
  await resume();
  return {
    port,
    url: (database: string, name?: string) => `http://${name ? `${name}@` : ""}127.0.0.1:${port}/${database}`,
    query,
    stop: (signal?: NodeJS.Signals) => server.stop(signal),
    resume,
  };
}
