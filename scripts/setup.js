// Makes a fresh clone runnable: installs the locked dependencies if they are missing or stale, then
// builds. It runs before anything is installed, so it imports only Node's own modules.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
if (modified("node_modules/.package-lock.json") < modified("package-lock.json"))
  execSync("npm ci --include=dev --ignore-scripts", { stdio: ["ignore", 2, 2] });

await import("./build.js");
