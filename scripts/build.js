// Bundles the entry points into dist/. With --types, also writes the library's declarations.
// Bundling is for start-up time: Node loads a few files instead of hundreds.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const require = createRequire(import.meta.url);

const entryPoints = Object.fromEntries(
  Object.entries({
    cli: "client/cli.ts",
    index: "client/index.ts",
    child: "client/child.ts",
    thread: "worker/thread.ts",
  }).filter(([, path]) => existsSync(path)),
);

// Every job needs zod and yaml, which are hundreds of small files, so those two are bundled too.
const bundled = ["zod", "yaml"];
const { dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const external = Object.keys({ ...dependencies, ...optionalDependencies }).filter(
  (name) => !bundled.includes(name),
);
// This is yaml's ES module build; the one that it gives Node is CommonJS.
const yaml = fileURLToPath(
  new URL("browser/index.js", pathToFileURL(require.resolve("yaml/package.json"))),
);

rmSync("dist", { recursive: true, force: true });
await build({
  entryPoints,
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  external,
  alias: { yaml },
  format: "esm",
  platform: "node",
  target: "node20",
  logLevel: "warning",
});
if (entryPoints.cli) chmodSync("dist/cli.js", 0o755);

const { outputFiles } = await build({
  entryPoints: ["src/jobs/json-schema.ts"],
  bundle: true,
  format: "esm",
  platform: "node",
  write: false,
});
const source = Buffer.from(outputFiles[0].contents).toString("base64");
const { jobJsonSchema } = await import(`data:text/javascript;base64,${source}`);
writeFileSync("dist/job.schema.json", `${JSON.stringify(jobJsonSchema(), null, 2)}\n`);

if (process.argv.includes("--types")) {
  const tsc = require.resolve("typescript/bin/tsc");
  const flags = ["--declaration", "--emitDeclarationOnly", "--outDir", "dist/types"];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: "inherit" });
}
