// An ESLint rule that holds docs/architecture.md: a folder imports only the layers below it, and no file imports itself
// through others.
import fs from "node:fs";
import path from "node:path";
import ts from "typescript";

const ROOT = path.resolve(import.meta.dirname, "..");
const TOOL_LAYERS = ["shm", "src/regex", "src/admin", "src/log", "src/cli", "src/screen"];
const MAY_IMPORT = {
  shm: [],
  "src/regex": [],
  "src/admin": [],
  "src/log": ["shm", "src/regex"],
  "src/cli": ["shm", "src/log"],
  "src/screen": ["shm", "src/log", "src/cli"],
  "src/tools": TOOL_LAYERS,
  "src/vcl": ["src/regex"],
  "src/daemon": ["shm", "src/regex", "src/admin", "src/cli", "src/vcl"],
  "src/lacquer": [...TOOL_LAYERS, "src/tools", "src/daemon"],
  "src/library": ["shm", "src/log"],
  "src/index.ts": ["shm", "src/log", "src/library"],
};

/** The layer that holds a file, and the unit inside it: each tool is a unit of its own. */
function placeOf(file) {
  const parts = path.relative(ROOT, file).split(path.sep);
  const layer = parts[0] === "src" ? `src/${parts[1]}` : parts[0];
  return { layer, unit: layer === "src/tools" ? `${layer}/${parts[2]}` : layer };
}

const resolve = (file, specifier) => path.resolve(path.dirname(file), specifier).replace(/\.js$/, ".ts");
const runtimeImports = new Map();

/** The project files that `file` loads when it runs. Imports of types alone leave no trace, so they make no circle. */
function importsOf(file) {
  if (!runtimeImports.has(file)) {
    const source = ts.createSourceFile(
      file,
      fs.existsSync(file) ? fs.readFileSync(file, "utf8") : "",
      ts.ScriptTarget.Latest,
    );
    const specifiers = source.statements
      .filter((node) => node.moduleSpecifier && !node.isTypeOnly && !node.importClause?.isTypeOnly)
      .map((node) => node.moduleSpecifier.text);
    runtimeImports.set(
      file,
      specifiers.filter((text) => text.startsWith(".")).map((text) => resolve(file, text)),
    );
  }
  return runtimeImports.get(file);
}

function reaches(from, to, seen = new Set()) {
  if (from === to) return true;
  if (seen.has(from)) return false;
  seen.add(from);
  return importsOf(from).some((next) => reaches(next, to, seen));
}

export const layers = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const here = placeOf(context.filename);
    function check(node) {
      const specifier = node.source?.value;
      if (typeof specifier !== "string" || !specifier.startsWith(".")) return;
      const target = resolve(context.filename, specifier);
      const there = placeOf(target);
      if (there.unit !== here.unit && !MAY_IMPORT[here.layer]?.includes(there.layer)) {
        context.report({ node, message: `${here.unit} may not import ${there.unit}.` });
      } else if (importsOf(context.filename).includes(target) && reaches(target, context.filename)) {
        context.report({ node, message: `Importing ${specifier} closes a circle.` });
      }
    }
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
