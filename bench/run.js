// `npm run bench` runs every section; `npm run bench -- readers` only those named.
import os from "node:os";

const SECTIONS = [
  // In the order that they run.
  "readers",
  "following",
  "daemon",
  "memory",
  "scale",
  "why",
  "history",
  "screens",
  "replay",
];

const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !SECTIONS.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark ${unknown}. There are: ${SECTIONS.join(", ")}.`);
  process.exit(1);
}
console.log(`${os.availableParallelism()} cores of ${os.cpus()[0].model}, Node ${process.version}`);
try {
  for (const name of wanted.length > 0 ? wanted : SECTIONS) await (await import(`./${name}.js`)).run();
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
