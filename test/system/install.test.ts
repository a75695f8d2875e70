import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { packagePath } from "../../src/core/package.js";
import { readNpy } from "../../src/formats/npy.js";
import { scratch } from "../support/files.js";

const { path } = scratch();
const source = path("source");
const minutes = 60_000;

function run(cwd, command, ...args) {
  // An empty cache makes the installed package compile its own kernels.
  const env = { ...process.env, WAVESWEEP_CACHE: join(cwd, "cache"), WAVESWEEP_KERNEL: "" };
  return execFileSync(command, args, {
    cwd,
    env,
    encoding: "utf8",
    stdio: "pipe",
    timeout: 5 * minutes,
  });
}

// Packing rebuilds dist/, which other tests are using, so it happens in a copy of the working tree.
beforeAll(() => {
  const files = run(
    packagePath(),
    "git",
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  );
  for (const file of files.split("\0").filter((name) => name && existsSync(packagePath(name)))) {
    mkdirSync(dirname(join(source, file)), { recursive: true });
    cpSync(packagePath(file), join(source, file));
  }
  run(source, "git", "init", "-q");
  run(source, "git", "add", "-A");
  run(
    source,
    "git",
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.invalid",
    "commit",
    "-qm",
    "Copy",
  );
  symlinkSync(packagePath("node_modules"), join(source, "node_modules"));
  run(source, "npm", "pack", "--pack-destination", path(""));
}, 5 * minutes);

const program = `
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { solve } from "wavesweep";

const { title } = createRequire(import.meta.url)("wavesweep/job.schema.json");
const { job } = JSON.parse(readFileSync("results/report.json", "utf8"));
const velocity = new Float32Array(new Uint8Array(readFileSync("velocity.bin")).buffer);
const { data, report } = await solve({ ...job, model: { ...job.model, velocity }, output: {} });
console.log(JSON.stringify({ title, report, values: [...data.values] }));
`;

const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));

test.each([
  ["tarball", path(`wavesweep-${version}.tgz`)],
  ["git-url", `git+file://${source}`],
])(
  "installed from a %s, the command and the library solve the example natively",
  { timeout: 10 * minutes },
  async (name, spec) => {
    const project = path(name);
    mkdirSync(project);
    writeFileSync(join(project, "package.json"), '{ "private": true, "type": "module" }');
    run(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", spec);

    run(project, process.execPath, "node_modules/wavesweep/examples/salt.js", ".");
    const command = JSON.parse(readFileSync(join(project, "results/report.json"), "utf8"));
    expect(run(project, "node_modules/.bin/wavesweep", "inspect", "results/data.npy")).toMatch(
      /complex/,
    );
    writeFileSync(join(project, "program.js"), program);
    const library = JSON.parse(run(project, process.execPath, "program.js"));

    for (const report of [command, library.report]) {
      expect(report.status).toBe("converged");
      expect(report.kernel).not.toMatch(/typescript/i);
    }
    const { values } = await readNpy(join(project, "results/data.npy"));
    expect(library.values).toHaveLength(values.length);
    const norm = (list) => Math.sqrt(list.reduce((sum, value) => sum + value * value, 0));
    expect(norm(values.map((value, at) => value - library.values[at])) / norm(values)).toBeLessThan(
      1e-3,
    );
    expect(library.title).toBe("wavesweep job");
    for (const file of ["results/model.png", "node_modules/wavesweep/dist/types/client/index.d.ts"])
      expect(existsSync(join(project, file)), file).toBe(true);
  },
);
