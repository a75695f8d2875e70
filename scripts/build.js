// Bundles the entry points into dist/. With --types, also writes the library's declarations.
// Bundling is for start-up time: Node loads a few files instead of hundreds.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const entryPoints = Object.fromEntries(
  Object.entries({
    cli: "client/cli.ts",
    index: "client/index.ts",
    child: "client/child.ts",
    thread: "worker/thread.ts",
  }).filter(([, path]) => existsSync(path)),
);

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints,
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20",
  logLevel: "warning",
});
if (entryPoints.cli) chmodSync("dist/cli.js", 0o755);

if (process.argv.includes("--types")) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const flags = ["--declaration", "--emitDeclarationOnly", "--outDir", "dist/types"];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: "inherit" });
}
