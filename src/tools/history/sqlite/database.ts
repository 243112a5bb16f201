import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import type Sqlite from "better-sqlite3";
import { errorCode, errorReason, LacquerError } from "../../../../shm/errors.js";
import { PACKAGE_DIR } from "../../../cli/package.js";
import { refuseNewer, SCHEMA_VERSION } from "../schema.js";

export type Database = Sqlite.Database;

/** "LACQ", in the file's header. Beside it, `user_version` holds the schema's version. */
export const APPLICATION_ID = 0x4c414351;

/** better-sqlite3 is optional, and may be installed without its native part, which it loads on first use. */
function driver(): typeof Sqlite {
  try {
    const Driver = createRequire(import.meta.filename)("better-sqlite3") as typeof Sqlite;
    new Driver(":memory:").close();
    return Driver;
  } catch (cause) {
    const absent = errorCode(cause) === "MODULE_NOT_FOUND";
    const problem = absent ? "is not installed" : `has not been built for Node ${process.versions.node}`;
    const command = absent ? "npm install --include=optional" : "npm rebuild better-sqlite3";
    throw new LacquerError(`History in SQLite needs the package better-sqlite3, which ${problem}.`, {
      remedy: `Run \`${command}\` in ${PACKAGE_DIR}. Where it has to compile, that takes a few minutes and needs python3, make and g++.`,
      cause,
    });
  }
}

export const isBusy = (error: unknown): boolean => errorCode(error)?.startsWith("SQLITE_BUSY") ?? false;

const REMEDIES: readonly (readonly [code: RegExp, remedy: string])[] = [
  [/NOTADB|EISDIR/, "--db takes a file that `lacquer record` made; a saved log is read with `lacquer record -r`."],
  [/CORRUPT/, "The file is damaged. `sqlite3 FILE .recover` gets out what is left of it."],
  [/FULL|IOERR|ENOSPC/, "Free some space, or record with a shorter --keep. What was stored before is intact."],
  [/BUSY/, "Another program holds a lock on it. Try again when that has finished."],
  [/ENOENT/, "Check the path. `lacquer record --db FILE` makes the file, in a directory that exists."],
  [/READONLY|CANTOPEN|EACCES|EROFS/, "Check the permissions of the file and of its directory."],
];

export function sqliteError(doing: string, name: string, cause: unknown): LacquerError {
  if (cause instanceof LacquerError) return cause;
  const remedy = REMEDIES.find(([code]) => code.test(errorCode(cause) ?? ""))?.[1];
  return new LacquerError(`Cannot ${doing} ${name}: ${errorReason(cause)}`, { remedy, cause });
}

export function openDatabase(name: string, access: "read" | "write"): Database {
  const Driver = driver();
  // Opened by hand first: for the system's own word on a failure, and so that a new file is not for everyone to read.
  const { O_CREAT, O_NONBLOCK, O_RDONLY, O_RDWR } = fs.constants;
  const fd = fs.openSync(name, O_NONBLOCK | (access === "read" ? O_RDONLY : O_RDWR | O_CREAT), 0o640);
  const isFile = fs.fstatSync(fd).isFile();
  fs.closeSync(fd);
  if (!isFile) throw new LacquerError(`${name} is not a file.`, { remedy: "--db takes a file, such as history.db." });
  // A full path cannot be taken for one of SQLite's special names, such as :memory:.
  return new Driver(path.resolve(name), { readonly: access === "read", fileMustExist: true });
}

/** Whether the database holds a history; false if it holds nothing. Throws for anything else, or a newer version. */
export function holdsHistory(database: Database, name: string): boolean {
  const [id, version, objects] = database
    .prepare("SELECT *, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id, pragma_user_version")
    .raw()
    .get() as [number, number, number];
  if (id === 0 && objects === 0) return false;
  if (id !== APPLICATION_ID) {
    throw new LacquerError(`${name} is a database of some other program.`, {
      remedy: "Give --db a file that `lacquer record` made, or is to make. This one has not been touched.",
    });
  }
  refuseNewer(`The history in ${name}`, version, SCHEMA_VERSION);
  return true;
}
