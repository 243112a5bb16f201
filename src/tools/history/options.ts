import type { ManualSection, OptionSpec } from "../../cli/command.js";

export const DB_OPTION: OptionSpec = {
  flag: "--db",
  value: "file|url",
  complete: "file",
  summary: "An SQLite file, or http://HOST:8123/DATABASE for ClickHouse",
  manual:
    "Where the history is kept: an SQLite file, or a ClickHouse database given as `http://HOST:8123/DATABASE` or " +
    "`https://USER@HOST:8443/DATABASE`. It must be given. A password in the address is refused.",
};

export const ENVIRONMENT_SECTION: ManualSection = {
  title: "Environment",
  terms: [
    ["CLICKHOUSE_USER", "The ClickHouse user, unless the address names one. Without either it is `default`."],
    ["CLICKHOUSE_PASSWORD", "That user's password."],
  ],
};
