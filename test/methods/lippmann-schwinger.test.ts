import { describe, expect, test } from "vitest";
import { countOnSparsified } from "../../bench/papers/lippmann-schwinger.js";
import { laplaceJob, perturbations, profiles } from "../../bench/scattering-media.js";
import { sparsifyingJob, sweepingJob } from "../../bench/scattering-media.js";
import { green, correctedDiagonal } from "../../src/equations/lippmann-schwinger/green.js";
import { greenConvolution } from "../../src/equations/lippmann-schwinger/kernel.js";
import { inlineHost } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { plus, scaled, times } from "../../src/linalg/complex.js";
import { solveScattering } from "../../src/methods/lippmann-schwinger/plain.js";
import { randomBlock } from "../support/algebra.js";
import { centred, relativeError, scatteringJob, solveInline } from "../support/scattering.js";

await loadKernels();
const host = inlineHost();

test("the solution satisfies the dense system, and a good start saves iterations", async () => {
  const [nx, nz, h, k] = [9, 7, 0.1, 8];
  const K = greenConvolution({ shape: [nx, nz], spacing: h, wavenumber: k });
  const [q, g] = [1, 2].map((seed) => randomBlock(host.heap, nx * nz, 1, seed));
  q.values.forEach((value, e) => (q.values[e] = 100 * value));
  const stopping = { tolerance: 1e-12, maxIterations: 99 };
  const { block: u, convergence } = await solveScattering(host, K, q.values, g, stopping);
  const at = ({ values }, i) => [values[2 * i], values[2 * i + 1]];
  const nodes = [...Array(nx * nz).keys()];
  const weight = (i, j) => {
    const r = h * Math.hypot(Math.floor(i / nz) - Math.floor(j / nz), (i % nz) - (j % nz));
    return i === j ? correctedDiagonal(2, k, h) : scaled(green(2, k, r), h * h);
  };
  const product = nodes.flatMap((i) =>
    nodes.map((j) => times(weight(i, j), times(at(q, j), at(u, j)))).reduce(plus, at(u, i)),
  );
  expect(relativeError(product, g.values)).toBeLessThan(1e-11);

  u.values[0] += 1e-9;
  const again = await solveScattering(host, K, q.values, g, { ...stopping, start: u });
  expect(again.convergence.iterations[0]).toBeLessThan(convergence.iterations[0] / 2);
  expect(relativeError(again.block.values, u.values)).toBeLessThan(1e-9);
});

describe.each([
  { shape: [52, 44], slab: 12, pad: 10 },
  { shape: [18, 14, 16], slab: 8, pad: 4 },
])("on $shape nodes", ({ shape, slab, pad }) => {
  const size = shape[0] * 0.05;
  const blob = (x) =>
    Math.max(
      0,
      1 - (Math.hypot(x[0] - 0.05, ...x.slice(1).map((a) => 1.4 * a)) / (0.4 * size)) ** 2,
    ) ** 2;
  const job = (solver, keys = {}) =>
    scatteringJob({
      ...{ shape, spacing: 0.05, omega: 9, squaredIndex: (x) => 1 + 0.7 * blob(x), ...keys },
      model: { q: centred(shape, 0.05, (x) => 30 / blob(x)).values },
      sources: { planeWaves: 3 },
      receivers: [[0.07, 0.02, 0.11], [3, 0, 1]].map((x) => x.slice(0, shape.length)), // prettier-ignore
      solver: { tolerance: 1e-8, ...solver },
    });
  const truth = solveInline(job({ method: "gmres", tolerance: 1e-11 }));

  test.each([
    [{ method: "gmres", restart: 5 }, 40],
    [{ method: "bicgstab" }, 40],
    [{ method: "cgnr" }, 120],
    [{ method: "two-grid" }, 8],
    [{ method: "two-grid", krylov: "none" }, 9],
    [{ method: "sparsifying" }, 6],
    [{ method: "sparsifying", krylov: "bicgstab", precision: "double" }, 7],
    [{ method: "masked-sparsifying" }, 6],
    [{ method: "one-directional-sweep", slab, pad, axis: "x", subdomains: 2, blockSize: 1 }, 6],
    [{ method: "bidirectional-sweep", slab, pad }, 6],
    [{ method: "bidirectional-sweep", slab, pad, subdomains: 3, blockSize: 2 }, 6],
  ])("%j gives the same data within %i iterations", async (solver, most) => {
    const { data, iterations, residuals } = await solveInline(job(solver));
    expect(relativeError(data, (await truth).data)).toBeLessThan(1e-6);
    expect(Math.max(...residuals)).toBeLessThan(1e-8);
    expect(Math.max(...iterations)).toBeLessThanOrEqual(most);
  });

  test.each(["cubature", "collocation"])(
    "the sparsifying preconditioner serves %s",
    async (discretisation) => {
      const { iterations, residuals } = await solveInline(
        job({ method: "sparsifying" }, { discretisation }),
      );
      expect(Math.max(...residuals)).toBeLessThan(1e-8);
      expect(Math.max(...iterations)).toBeLessThanOrEqual(7);
    },
  );
});

test.each(["gmres", "two-grid", "sparsifying", "masked-sparsifying", "bidirectional-sweep"])(
  "%s scatters nothing from the background",
  async (method) => {
    const empty = { shape: [3, 4], spacing: 0.1, omega: 5, squaredIndex: () => 1 };
    const { data, warnings } = await solveInline(scatteringJob({ ...empty, solver: { method } }));
    expect(Math.hypot(...data)).toBe(0);
    expect(warnings.join()).toMatch(/nothing is scattered/);
  },
);

test.each([
  ["the square cavity", 6, sparsifyingJob(profiles.squareCavity, 95, 2), "sparsifying"],
  [
    "the round cavity, masked",
    6,
    sparsifyingJob(profiles.roundCavity, 95, 2),
    "masked-sparsifying",
  ],
  ["the Laplace ball", 5, laplaceJob(profiles.ball, 23), "sparsifying"],
])(
  "%s takes at most 3 more than the published %i iterations",
  async (_, published, job, method) => {
    const { iterations, residuals } = await solveInline({
      ...job,
      solver: { method, tolerance: 1e-6 },
    });
    expect(residuals[0]).toBeLessThan(1e-6);
    expect(iterations[0]).toBeLessThanOrEqual(published + 3);
  },
);

test("sweeping in two directions takes far fewer iterations than in one", async () => {
  const count = async (method) => {
    const keys = { solver: { method }, sources: { planeWaves: 1 } };
    return (await countOnSparsified(sweepingJob(perturbations.positive, 200, keys), host))
      .iterations;
  };
  const both = await count("bidirectional-sweep");
  expect(both).toBeLessThanOrEqual(3);
  expect(await count("one-directional-sweep")).toBeGreaterThan(2 * both);
});
