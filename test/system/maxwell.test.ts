import { existsSync, writeFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { solve } from "../../client/index.js";
import { readNpy, writeNpy } from "../../src/formats/npy.js";
import { mismatch } from "../support/algebra.js";
import { gyrotropic, job, nodes, shape, twist } from "../support/gyrotropic.js";
import { Sandbox } from "../support/processes.js";

const sandbox = new Sandbox();
afterAll(() => sandbox.close());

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
