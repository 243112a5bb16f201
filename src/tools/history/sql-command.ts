import type { Command } from "../../cli/command.js";
import { DB_OPTION, ENVIRONMENT_SECTION } from "./options.js";
import { columnList, TABLE_NAMES } from "./schema.js";

export const command: Command = {
  name: "lacquer sql",
  summary: "Ask the recorded history anything",
  description:
    "Runs one query on what `lacquer record` has kept, in the SQL of SQLite or of ClickHouse, and prints the rows as a " +
    "table. It cannot change the history. Times are Unix seconds, and durations are seconds.",
  operands: "query",
  options: [
    DB_OPTION,
    {
      flag: "--csv",
      summary: "Print CSV that is safe to open in a spreadsheet",
      manual: "Print CSV with a line of names. Text that a spreadsheet would take for a formula gets a `'` before it.",
    },
    {
      flag: "--json",
      summary: "Print a JSON array of rows",
      manual: "Print a JSON array with an object for each row.",
    },
  ],
  sections: [{ title: "Tables", terms: TABLE_NAMES.map((table) => [table, columnList(table)]) }, ENVIRONMENT_SECTION],
  examples: [
    {
      purpose: "The busiest clients",
      line: 'lacquer sql --db history.db "SELECT client, count(*) AS n FROM requests GROUP BY client ORDER BY n DESC LIMIT 5"',
    },
    {
      purpose: "Every failure, for a spreadsheet",
      line: 'lacquer sql --db history.db --csv "SELECT * FROM requests WHERE status >= 500" > failures.csv',
    },
  ],
  run: async (args) => (await import("./sql/sql.js")).sql(args),
};
