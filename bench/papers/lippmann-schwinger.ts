import { volume } from "../../src/core/box.js";
import { incidentField, pickWaves } from "../../src/equations/lippmann-schwinger/incident.js";
import { prepareConvolution } from "../../src/equations/lippmann-schwinger/kernel.js";
import { samplePotential } from "../../src/equations/lippmann-schwinger/scatterer.js";
import { resolveScattering } from "../../src/jobs/lippmann-schwinger/load.js";
import { scatteringPlanner } from "../../src/jobs/lippmann-schwinger/planner.js";
import { type Host, withScope } from "../../src/kernels/host.js";
import { convolveBlock } from "../../src/linalg/block-convolution.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { counting } from "../../src/linalg/packed.js";
import { alone } from "../../src/methods/exchange.js";
import { restarted } from "../../src/methods/iteration.js";
import { sweptSystem } from "../../src/methods/lippmann-schwinger/sweep.js";
import { solveField } from "../../src/methods/refinement.js";
import { solveInline } from "../../test/support/scattering.js";
import {
  laplaceJob,
  perturbations,
  profiles,
  sparsifyingJob,
  sweepingJob,
} from "../scattering-media.js";
import type { Measured, Paper, Row, Table } from "./table.js";

const TOLERANCE = 1e-6;
const rectangle = { solver: { method: "sparsifying", tolerance: TOLERANCE } };
const masked = { solver: { method: "masked-sparsifying", tolerance: TOLERANCE } };

function sparsifyingTable(
  dimensions: number,
  sizes: number[],
  rows: [string, number[], (n: number) => object][],
): Table {
  return {
    name: `sparsifying-${dimensions}d`,
    title: `${dimensions}D`,
    corner: "Medium",
    columns: sizes.map((n) => `${n}${dimensions === 2 ? "²" : "³"}`),
    rows: rows.map(([label, published, job]): Row => ({
      label,
      published,
      size(column) {
        const unknowns = sizes[column] ** dimensions;
        return { unknowns, bytes: unknowns * (dimensions === 2 ? 4000 : 300 * sizes[column]) };
      },
      async run(column, host) {
        const { iterations, residuals } = await solveInline(job(sizes[column]), host);
        return { iterations: iterations[0], residual: residuals[0] };
      },
    })),
  };
}

export const sparsifying: Paper = {
  method: "Sparsifying preconditioner for the Lippmann–Schwinger equation",
  citation: `L. Ying, "Sparsifying preconditioner for the Lippmann–Schwinger equation".`,
  setting: `Counted as \`wavesweep solve\` counts: to a true residual of 10⁻⁶, with single-precision factors.
The paper stops on the preconditioned residual. It only pictures its media, so ours are stand-ins,
which may be easier, given in \`bench/scattering-media.ts\`. The background has 6 points a wavelength.`,
  tables: [
    sparsifyingTable(
      2,
      [95, 191, 383],
      [
        ["bump", [5, 5, 6], (n) => sparsifyingJob(profiles.bump, n, 2, rectangle)],
        ["square cavity", [6, 8, 8], (n) => sparsifyingJob(profiles.squareCavity, n, 2, rectangle)],
        [
          "round cavity, masked",
          [6, 7, 8],
          (n) => sparsifyingJob(profiles.roundCavity, n, 2, masked),
        ],
        [
          "diamond cavity, masked",
          [5, 8, 8],
          (n) => sparsifyingJob(profiles.diamondCavity, n, 2, masked),
        ],
      ],
    ),
    sparsifyingTable(
      3,
      [23, 47],
      [
        ["bump", [4, 4], (n) => sparsifyingJob(profiles.bump, n, 3, rectangle)],
        ["cubic cavity", [6, 8], (n) => sparsifyingJob(profiles.squareCavity, n, 3, rectangle)],
        ["round cavity, masked", [4, 5], (n) => sparsifyingJob(profiles.roundCavity, n, 3, masked)],
        ["Laplace, bump", [5, 5], (n) => laplaceJob(profiles.bump, n, rectangle)],
        ["Laplace, ball", [5, 7], (n) => laplaceJob(profiles.ball, n, rectangle)],
      ],
    ),
  ],
};

/** The mean count of GMRES on the sparsified system Pu = Qg alone, over a job's plane waves. */
export async function countOnSparsified(job: object, host: Host): Promise<Measured> {
  const { problem } = await resolveScattering(job as never, ".");
  const [stage] = scatteringPlanner(problem).plan(
    [{ threads: host.threads, memoryBytes: 6e9 }],
    () => false,
  );
  const { discretisation: scattering, decomposition } = stage.system;
  const q = await samplePotential(host, problem.model, scattering);
  const K = await prepareConvolution(host, scattering);
  const { Q, P, inverse } = await sweptSystem(host, { lattice: scattering, q }, decomposition, 0);
  const [rows, shots] = [
    volume(scattering.shape),
    (job as { sources: { planeWaves: number } }).sources.planeWaves,
  ];
  let [total, residual] = [0, 0];
  for (let first = 0; first < shots; first += 8)
    await withScope(host, async (scoped) => {
      const [run, width] = [{ host: scoped, exchange: alone }, Math.min(8, shots - first)];
      const [g, block] = [0, 1].map(() => allocateBlock(scoped.heap, rows, width));
      const sources = pickWaves(problem.sources, 2, counting(width, first));
      await incidentField(scoped, K, { scattering, sources, q, out: g });
      await convolveBlock(scoped, K, g, g, { before: q, scale: -1 });
      await Q(run, g, block);
      const stopping = { tolerance: TOLERANCE, maxIterations: 60 };
      const { convergence } = await solveField(
        run,
        restarted(rows, P, inverse, 60),
        { block },
        stopping,
      );
      total += convergence.iterations.reduce((sum, count) => sum + count);
      residual = Math.max(residual, ...convergence.residuals);
    });
  return { iterations: Number((total / shots).toFixed(1)), residual };
}

const SIDES = [200, 400, 1000];

export const bidirectional: Paper = {
  method: "Bidirectional sweep for the Lippmann–Schwinger equation",
  citation: `L. Zepeda-Núñez and H. Zhao, "Fast alternating bi-directional preconditioner for the 2D
high-frequency Lippmann–Schwinger equation".`,
  setting: `The mean over 64 plane waves of the iterations on the sparsified system alone, to a true residual
of 10⁻⁶ in that system. The grid has n² nodes at ω = n, in slabs of 50 planes with pads of 10. The media
are stand-ins, given in \`bench/scattering-media.ts\`.`,
  tables: [
    {
      name: "bidirectional-5.1",
      title: "Table 5.1: a smooth perturbation",
      corner: "Perturbation",
      columns: SIDES.map((n) => `${n}²`),
      rows: (
        [
          ["positive", [2.7, 3.1, 4.1]],
          ["negative", [2.9, 3.0, 3.1]],
        ] as const
      ).map(([label, published]): Row => ({
        label,
        published,
        size: (column) => ({ unknowns: SIDES[column] ** 2, bytes: 6000 * SIDES[column] ** 2 }),
        run(column, host) {
          const solver = { method: "bidirectional-sweep" };
          return countOnSparsified(
            sweepingJob(perturbations[label], SIDES[column], { solver }),
            host,
          );
        },
      })),
    },
  ],
};
