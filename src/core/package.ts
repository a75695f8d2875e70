import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

function findRoot(folder: string): string {
  if (existsSync(join(folder, "package.json"))) return folder;
  if (dirname(folder) === folder) throw new Error("wavesweep cannot find its own package.json");
  return findRoot(dirname(folder));
}

const root = findRoot(dirname(fileURLToPath(import.meta.url)));

/** A file of this package, whether the caller runs from the sources or from the bundle. */
export function packagePath(...parts: string[]): string {
  return join(root, ...parts);
}

export const version: string = JSON.parse(
  readFileSync(packagePath("package.json"), "utf8"),
).version;
