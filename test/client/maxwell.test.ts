import { existsSync, writeFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { resolveMaxwell } from "../../src/jobs/maxwell/load.js";
import { readNpy, writeNpy } from "../../src/formats/npy.js";
import { mismatch } from "../support/algebra.js";
import { Sandbox } from "../support/processes.js";

const sandbox = new Sandbox();
afterAll(() => sandbox.close());

const shape = [12, 7, 6];
const nodes = 12 * 7 * 6;
/** A gyrotropic ε that varies, as [node][3][3][re, im]. */
const gyrotropic = Float64Array.from({ length: 18 * nodes }, (_, at) => {
  const twist = 0.1 + 0.05 * Math.sin(Math.floor(at / 18));
  return [1.1, 0, 0, twist, 0, 0, 0, -twist, 0.9, 0, 0, 0, 0, 0, 0, 0, 1, 0][at % 18];
});
const twist = new Float64Array(nodes).map((_, node) => gyrotropic[18 * node + 3]);
const job = (changes = {}) => ({
  equation: "maxwell",
  frequencies: [3e9],
  sources: { from: [0.02, 0.03, 0.02], to: [0.09, 0.02, 0.03], count: 3, moment: [1, [0, 1], 0] },
  receivers: [
    [0.06, 0.04, 0.01],
    [0.11, 0, 0.05],
  ],
  grid: "model",
  boundary: { pml: 5 },
  ...changes,
  model: { shape, spacing: 0.01, ...changes.model },
});

test("workers sweep a tensor from a file to what the library solves directly", async () => {
  await writeNpy(sandbox.path("tensor.npy"), {
    shape: [...shape, 3, 3],
    values: gyrotropic,
    complex: true,
  });
  const solver = { subdomains: 3, blockSize: 2, tolerance: 1e-6 };
  const given = job({
    model: { permittivity: "tensor.npy" },
    solver,
    output: { wavefields: true },
  });
  writeFileSync(sandbox.path("job.json"), JSON.stringify(given));
  const run = await sandbox.run(["solve", "job.json", "--workers", "2", "--threads", "1"]);
  expect(run.code, run.stderr).toBe(0);
  expect(sandbox.report("out").frequencies[0]).toMatchObject({
    method: "moving-pml",
    subdomains: 3,
  });
  expect(sandbox.report("out").phases.solve.workerBytes).toBeGreaterThan(0);
  for (const name of ["model", "fields", "data"])
    expect(existsSync(sandbox.path("out", `${name}.png`))).toBe(true);

  const permittivity = { xx: 1.1, yy: 0.9, zz: 1, xy: [0, twist], yx: [0, twist.map((t) => -t)] };
  const direct = await solve(
    job({
      model: { permittivity },
      solver: { method: "direct", tolerance: 1e-6 },
      output: { wavefields: true },
    }),
  );
  expect(direct.data.shape).toEqual([1, 3, 2, 6]);
  expect(await sandbox.distance("out", "data.npy", direct.data)).toBeLessThan(1e-4);
  expect(await sandbox.distance("out", "wavefield-0.npy", direct.wavefields[0])).toBeLessThan(1e-4);

  const fields = await readNpy(sandbox.path("out", "wavefield-0.npy"));
  expect(fields.shape).toEqual([3, ...shape, 6]);
  const atNode = fields.values.subarray(12 * (2 * nodes + (6 * 7 + 4) * 6 + 1)).subarray(0, 12);
  expect(mismatch(atNode, direct.data.values.subarray(48, 60))).toBeLessThan(1e-4);
});

const spoilt = twist.with(50, NaN);
test.each([
  [/^model: unknown key "epsilon"; did you mean "permittivity"/, { model: { epsilon: 2 } }],
  [/^model.shape: .*\[nx, ny, nz\]/, { model: { shape: [9, 9] } }],
  [/^model.permittivity.zz: missing/, { model: { permittivity: { xx: 1, yy: 1 } } }],
  [/^model.permittivity: .* NaN at node \[1, 1, 2\]/, { model: { permittivity: spoilt } }],
  [/^model.permittivity: .* looks like F\/m/, { model: { permittivity: 8.85e-12 } }],
  [
    /^model.permeability: the tensor is singular/,
    { model: { permeability: { xx: 1, yy: 1, zz: 1, xy: 1, yx: 1 } } },
  ],
  [
    /^sources: moments has 1 entries for 2/,
    {
      sources: {
        points: [
          [0, 0, 0],
          [0, 0, 0],
        ],
        moments: [[1, 0, 0]],
      },
    },
  ],
  [/^sources.fields: .* not whole currents/, { sources: { fields: { value: twist } } }],
  [/^receivers: point 0 .* outside/, { receivers: [[1, 0, 0]] }],
  [/^grid: .* points per wavelength/, { frequencies: [3e10] }],
])("a bad job is refused: %s", (message, changes) =>
  expect(resolveMaxwell(job(changes), ".")).rejects.toThrow(message),
);

test("a metal does not refine the grid, and a gain earns a warning", async () => {
  const conductivity = twist.map((_, node) => (node < 42 ? 5e7 : 0));
  const model = { conductivity, permittivity: [1, -0.01] };
  const { problem, warnings } = await resolveMaxwell(
    job({ model, grid: { pointsPerWavelength: 10 } }),
    ".",
  );
  expect(problem.discretisations[0].grid.spacing[0]).toBeCloseTo(0.01, 4);
  expect(warnings).toEqual([expect.stringMatching(/^model.permittivity: .* amplifies/)]);
});
