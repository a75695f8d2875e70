// Bundles the entry points into dist/. With --types, also writes the library's declarations.
// Bundling is for start-up time: Node loads a few files instead of hundreds.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Script } from "node:vm";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const require = createRequire(import.meta.url);

// Every job needs these, which are hundreds of small files, so they are bundled too.
const bundled = [
  "tinyqueue",
  "zod",
  "yaml",
  "commander",
  "msgpackr",
  "d3-array",
  "d3-scale-chromatic",
];
const { dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const external = Object.keys({ ...dependencies, ...optionalDependencies }).filter(
  (name) => !bundled.includes(name),
);
// This is yaml's ES module build; the one that it gives Node is CommonJS.
const yaml = fileURLToPath(
  new URL("browser/index.js", pathToFileURL(require.resolve("yaml/package.json"))),
);

rmSync("dist", { recursive: true, force: true });
const common = {
  outdir: "dist",
  bundle: true,
  external,
  alias: { yaml },
  platform: "node",
  target: "node20",
  minifyWhitespace: true,
  lineLimit: 200,
  logLevel: "warning",
};
await Promise.all([
  build({
    ...common,
    entryPoints: { index: "client/index.ts" },
    format: "esm",
    splitting: true,
    chunkNames: "chunks/[name]-[hash]",
  }),
  build({ ...common, entryPoints: { thread: "worker/thread.ts" }, format: "esm" }),
  // Programs are one CommonJS file each, which loads in one step and still runs modules only when
  // they are imported.
  build({
    ...common,
    entryPoints: { cli: "client/cli.ts", child: "client/child.ts" },
    format: "cjs",
    outExtension: { ".js": ".cjs" },
    define: { "import.meta.url": "bundleUrl" },
    banner: {
      js: '"use strict";\nconst bundleUrl = require("node:url").pathToFileURL(__filename).href;',
    },
  }),
]);

// The command starts from V8's compiled form of its bundle, and parses the text only if another
// version of Node rejects that. Such a script cannot import, so the launcher does that for it.
const body = readFileSync("dist/cli.cjs", "utf8")
  .replace(/^#!.*/, "")
  .replaceAll(/\bimport\(/g, "importExternal(");
const wrapped = `(function (require, __filename, importExternal) {${body}\n})`;
writeFileSync("dist/cli.cjs", wrapped);
writeFileSync("dist/cli.cache", new Script(wrapped).createCachedData());
const launcher = `#!/usr/bin/env node
import { createRequire } from "node:module";
const require = createRequire(import.meta.url);
const { readFileSync } = require("node:fs");
const filename = require.resolve("./cli.cjs");
const cachedData = readFileSync(require.resolve("./cli.cache"));
const script = new (require("node:vm").Script)(readFileSync(filename, "utf8"), { filename, cachedData });
script.runInThisContext()(require, filename, (name) => import(name));
`;
writeFileSync("dist/cli.js", launcher, { mode: 0o755 });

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
