// Writes man/ from the commands' option tables. A test fails when the pages are out of date.
import fs from "node:fs";
import path from "node:path";
import { pageName } from "../dist/src/cli/help.js";
import { manPage } from "../dist/src/cli/man.js";
import { command as lacquer } from "../dist/src/lacquer/command.js";
import { loadSubcommands } from "../dist/src/lacquer/commands.js";

const folder = process.argv[2] ?? path.join(import.meta.dirname, "../man");
fs.mkdirSync(folder, { recursive: true });
for (const command of [lacquer, ...(await loadSubcommands()).map((entry) => entry.command)]) {
  fs.writeFileSync(path.join(folder, `${pageName(command)}.1`), await manPage(command));
}
