import { volume } from "../../src/core/box.js";
import { spreadOf } from "../../src/equations/periodic/operator.js";
import type { Host } from "../../src/kernels/host.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { preparePeriodicSolver } from "../../src/methods/periodic/solver.js";
import { type MediumName, periodicCase } from "./periodic-media.js";
import { countLeftPreconditioned } from "./sweep-count.js";
import type { Measured, Paper, Table } from "./table.js";

async function measure(
  name: MediumName,
  n: number,
  dimensions: number,
  host: Host,
): Promise<Measured> {
  const { model, tuning, source } = periodicCase(name, n, dimensions);
  const { grid } = model;
  const solver = await preparePeriodicSolver(host, model, {
    discretisation: { ...tuning, grid, shape: grid.shape, spread: spreadOf(model, tuning) },
    decomposition: {
      method: "localized",
      precision: "double",
      cuts: [],
      shifts: dimensions === 2 ? n / 16 : n / 4,
    },
  });
  const f = allocateBlock(host.heap, volume(grid.shape), 1);
  source.forEach((value, node) => f.values.set([value, 0], 2 * node));
  return countLeftPreconditioned(host, solver, f, 1e-6);
}

function periodicTable(
  dimensions: number,
  sides: number[],
  published: Record<MediumName, number[]>,
): Table {
  return {
    name: `periodic-${dimensions}d`,
    title: `${dimensions}D`,
    corner: "Medium",
    columns: sides.map((n) => `${n}${dimensions === 2 ? "²" : "³"}`),
    rows: Object.entries(published).map(([name, counts]) => ({
      label: `${["Gaussian", "Cross"].includes(name) ? "Helmholtz" : "Schrödinger"}, ${name.toLowerCase()}`,
      published: counts,
      size(column) {
        const n = sides[column];
        return {
          unknowns: n ** dimensions,
          bytes: 3e8 + (dimensions === 2 ? 7000 * n * n : 1100 * n ** 4),
        };
      },
      run: (column, host) => measure(name as MediumName, sides[column], dimensions, host),
    })),
  };
}

export const periodic: Paper = {
  method: "Localized sparsifying preconditioner",
  citation:
    'F. Liu and L. Ying, "Localized sparsifying preconditioner for periodic indefinite systems"',
  setting: `GMRES preconditioned on the left, to 10⁻⁶, at 4 points per wavelength, with the paper's numbers of
shifts. Leaf boxes are 64 wide in 2D, where the paper has 8. The paper only pictures its media, so
ours are stand-ins (\`bench/papers/periodic-media.ts\`), and the random one is not the paper's draw.
A job's solve goes on until the true residual is under its tolerance, which can take a few more
iterations. A 64³ case needs 18 GB.`,
  tables: [
    // prettier-ignore
    periodicTable(2, [64, 128, 256, 512], {
      Gaussian: [6, 5, 6, 6], Cross: [6, 6, 6, 5], Random: [7, 8, 8, 10], Lattice: [6, 7, 7, 9],
    }),
    // prettier-ignore
    periodicTable(3, [16, 32, 64], {
      Gaussian: [6, 6, 6], Cross: [7, 6, 6], Random: [7, 12, 9], Lattice: [6, 7, 7],
    }),
  ],
};
