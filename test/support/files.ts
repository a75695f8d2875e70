import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe } from "vitest";
import { resolveJob } from "../../src/jobs/load.js";

const interpreter = "/usr/bin/python3";

/** A folder that lasts as long as the test file, with ways to fill it and to load jobs in it. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "wavesweep-test-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name) => join(folder, name);
  return {
    folder,
    path,
    write(name, content) {
      writeFileSync(path(name), content);
      return path(name);
    },
    /** Runs a script in the folder with NumPy as np, and parses what it prints as JSON. */
    python(script) {
      const source = `import json, numpy as np\n${script}`;
      const options = { cwd: folder, encoding: "utf8", maxBuffer: 1e8 };
      return JSON.parse(execFileSync(interpreter, ["-c", source], options) || "null");
    },
    /** A job on a 1000 × 500 m model, with some sections replaced. */
    job: (sections = {}) =>
      resolveJob(
        {
          model: { shape: [101, 51], spacing: 10, velocity: 1500 },
          frequencies: [5],
          sources: [[10, 10]],
          receivers: [[20, 10]],
          ...sections,
        },
        folder,
      ),
  };
}

/** A suite that needs Debian's Python with NumPy, SciPy, segyio and h5py, and says so without it. */
export function describeWithPython(name, body) {
  const probe = `import importlib.util as u; assert all(map(u.find_spec, ["numpy", "scipy", "segyio", "h5py"]))`;
  const present = spawnSync(interpreter, ["-c", probe]).status === 0;
  if (!present) process.stderr.write(`Skipping "${name}": ${interpreter} lacks its packages\n`);
  describe.skipIf(!present)(name, body);
}
