import fs from "node:fs";
import path from "node:path";
import { freePort, request } from "./http.js";
import { real, start } from "./processes.js";
import { scratchDir } from "./scratch.js";
import { until } from "./wait.js";

/** Of the user `writer`. `default` has none, and `viewer` is read-only. */
export const PASSWORD = "s3cr3t-pa55";

const user = (name: string, password: string, profile: string) =>
  `<${name}><password>${password}</password><networks><ip>127.0.0.1</ip></networks>
   <profile>${profile}</profile><quota>default</quota></${name}>`;

/** Starts a ClickHouse server of its own on a free loopback port. It can be stopped, and started on the same data. */
export async function startClickHouse() {
  const dir = scratchDir();
  const port = await freePort();
  fs.writeFileSync(
    path.join(dir, "users.xml"),
    `<yandex>
      <profiles><default><background_pool_size>2</background_pool_size></default><viewer><readonly>1</readonly></viewer></profiles>
      <users>${user("default", "", "default")}${user("writer", PASSWORD, "default")}${user("viewer", "", "viewer")}</users>
      <quotas><default/></quotas>
    </yandex>`,
  );
  fs.writeFileSync(
    path.join(dir, "config.xml"),
    `<yandex>
      <logger><level>warning</level><console>1</console></logger>
      <listen_host>127.0.0.1</listen_host><http_port>${port}</http_port><keep_alive_timeout>3</keep_alive_timeout>
      <path>${dir}/data/</path><tmp_path>${dir}/tmp/</tmp_path><users_config>users.xml</users_config>
      <mark_cache_size>67108864</mark_cache_size><timezone>UTC</timezone>
    </yandex>`,
  );
  async function query(sql: string) {
    const { status, body } = await request(port, "/", { method: "POST", body: sql });
    if (status !== 200) throw new Error(body);
    return body.trim();
  }
  let server: ReturnType<typeof start>;
  async function resume() {
    const args = [`--config-file=${dir}/config.xml`];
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
