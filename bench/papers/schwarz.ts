// The survey's experiments: strips of constant wavenumber, with the Schur complement of a constant
// extension as the transmission condition.
import { type Box, volume } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import type { Medium } from "../../src/equations/helmholtz/medium.js";
import type { Host } from "../../src/kernels/host.js";
import { allocateBlock } from "../../src/linalg/block.js";
import type { StencilMatrix } from "../../src/linalg/stencil.js";
import { assembleFrame } from "../../src/methods/frame.js";
import { presets } from "../../src/methods/schwarz/settings.js";
import { schwarzSolver } from "../../src/methods/schwarz/solver.js";
import { HelmholtzOperator } from "../../src/methods/sweeping/helmholtz.js";
import type { Slab } from "../../src/methods/sweeping/operator.js";
import { countOnTheLeft } from "./sweep-count.js";
import type { Measured, Paper, Table } from "./table.js";
import { absorbingFace, eachNode, placeOf } from "./unit-box.js";

/** ∂u/∂n = iku on the grid's ends along some axes, by central differences in symmetric form. */
class RobinOperator extends HelmholtzOperator {
  axes: readonly number[] = [];

  async matrix(
    host: Host,
    box: Box,
    slab?: Slab,
    medium: Medium = this.frame.medium,
  ): Promise<StencilMatrix> {
    const matrix = await super.matrix(host, box, slab, medium);
    const { frequencyHz, grid } = this.frame.system.discretisation;
    eachNode(box.shape, (node, [i, j]) => {
      const at = [box.lo[0] + i, box.lo[1] + j];
      const [x, y] = at.map((index, axis) =>
        this.axes.includes(axis) && (index === 0 || index === this.shape[axis] - 1) ? 0.5 : 1,
      );
      const held = (at[0] - medium.box.lo[0]) * medium.box.shape[1] + at[1] - medium.box.lo[1];
      const kappa =
        2 * Math.PI * frequencyHz * grid.spacing[0] * Math.sqrt(medium.compressibility[held]);
      // A boundary node has half a cell. Its entries are the diagonal and the links along y and x.
      if (x * y < 1)
        matrix.values.set(
          [x * y * (4 - kappa ** 2), -2 * kappa * ((1 - x) * y + (1 - y) * x), -x, 0, -y, 0],
          6 * node,
        );
    });
    return matrix;
  }
}

interface Case {
  readonly high: "dirichlet" | "constant";
  readonly open: boolean;
  readonly cells: number;
  readonly contrast: number;
  readonly strips: number;
  /** The cells of the outer PML, or 0 for Robin's condition. */
  readonly pml: number;
}

export async function countSurveyCase(given: Case, host: Host): Promise<Measured> {
  const { high, open, cells, contrast, strips, pml } = given;
  const [h, omega, width] = [1 / cells, (20 * cells) / 64, cells / strips];
  const absorbing =
    pml > 0 ? absorbingFace(pml, h, omega) : { nodes: 0, peak: 0, power: 2 as const };
  const faces = [absorbing, open ? absorbing : { ...absorbing, nodes: 0 }];
  const shape = [
    cells + 1 + 2 * absorbing.nodes,
    open ? cells + 1 + 2 * absorbing.nodes : cells - 1,
  ];
  const square = (cell: number): number =>
    (1 +
      contrast *
        [0, 1, 0.5, -0.5][Math.floor(Math.max(0, Math.min(cells - 1, cell)) / width) % 4]) **
    2;
  const [slowness2, f] = [
    new Float64Array(volume(shape)),
    allocateBlock(host.heap, volume(shape), 1),
  ];
  const random = seededRandom(1);
  eachNode(shape, (node, indices) => {
    const x = indices[0] - absorbing.nodes;
    slowness2[node] = square(x);
    const inside = indices.every(
      (i, axis) => i >= faces[axis].nodes && i < shape[axis] - faces[axis].nodes,
    );
    f.values.set([inside ? random() : 0, 0], 2 * node);
  });

  const slabs = [
    0,
    ...Array.from({ length: strips - 1 }, (_, j) => absorbing.nodes + (j + 1) * width),
    shape[0],
  ];
  const layout = { ...presets["block-lu"], low: "constant", high, axis: 0, slabs, pad: 1 } as const;
  const box = { shape, h, omega, stencil: "second-order", faces, slowness2 } as const;
  const place = placeOf(host, box, {
    method: "schwarz",
    precision: "double",
    strips: layout,
    restart: 100,
  });
  const solver = await schwarzSolver(host, place, async () => {
    const frame = await assembleFrame(host, place);
    const operator = new RobinOperator(frame);
    operator.axes = pml > 0 ? [] : open ? [0, 1] : [0];
    frame.matrix.values.set((await operator.matrix(host, place.box)).values);
    return operator;
  });
  return countOnTheLeft(host, solver.sweep!, f, 1e-6, 120);
}

const [STRIPS, OUTER] = [
  [4, 8, 16],
  [0, 5, 10],
];
const ROWS = [
  [64, 0],
  [64, 0.01],
  [64, 0.1],
  [64, 1],
  [128, 1],
];

/** The counts are for the rows after the first, and null where the paper's passed 100. */
function tableOf(
  number: number,
  high: Case["high"],
  open: boolean,
  counts: (number | null)[][],
): Table {
  return {
    name: `survey-${number}`,
    title: `Table ${number}: ${high === "dirichlet" ? "LU" : "Schwarz"}, ${open ? "open all round" : "in a guide"}`,
    corner: "Case",
    columns: STRIPS.flatMap((strips) =>
      OUTER.map((pml) => `${strips}, ${pml ? `PML ${pml}` : "Robin"}`),
    ),
    rows: ROWS.map(([cells, contrast], row) => ({
      label: `h = 1/${cells}, α = ${contrast}`,
      published: counts[row - 1] ?? Array(9).fill(1),
      size: () => ({ unknowns: cells ** 2, bytes: 3e8 }),
      run: (column, host) =>
        countSurveyCase(
          {
            high,
            open,
            cells,
            contrast,
            strips: STRIPS[Math.floor(column / 3)],
            pml: OUTER[column % 3],
          },
          host,
        ),
    })),
  };
}

export const schwarzSurvey: Paper = {
  method: "Optimized Schwarz methods",
  citation: `M. J. Gander and H. Zhang, "A class of iterative solvers for the Helmholtz equation: factorizations,
sweeping preconditioners, source transfer, single layer potentials, polarized traces, and optimized
Schwarz methods".`,
  setting: `The unit square with the five-point stencil and a random source, in strips whose wavenumbers repeat
k(1, 1 + α, 1 + α/2, 1 − α/2), with k = 20 on the coarse grid and 40 on the fine one. A column gives
the number of strips and the outer boundary. GMRES is preconditioned on the left, and runs until
that residual has fallen by 10⁻⁶. The paper does not say so, but it sometimes counts more steps for
GMRES than for the plain iteration, which cannot happen on the right. In the worst LU cases the true
residual is then far larger. The plane at a cut has the wavenumber of the strip that it begins.
"LU" is \`low: constant\` with \`high: dirichlet\`, and "Schwarz" has \`constant\` on both sides. We extend
the neighbouring strip's medium. The paper's Schwarz counts resemble those of extending the strip's
own, which takes more iterations. A cell is empty where the paper's GMRES passed 100.
Table 2's fine grid with 4 strips is sensitive to the wavenumber on the cuts, which the paper does
not give: with the other strip's it takes 31 iterations in place of 22.`,
  tables: [
    tableOf(2, "dirichlet", false, [
      [5, 4, 4, 8, 5, 5, 11, 6, 6],
      [10, 7, 6, 18, 11, 11, 26, 14, 15],
      [20, 19, 19, 45, 38, 38, 86, 63, 62],
      [36, 21, 19, 70, 64, 64, null, 95, 90],
    ]),
    tableOf(3, "constant", false, [
      [4, 3, 3, 5, 3, 3, 5, 4, 3],
      [9, 7, 6, 14, 12, 11, 20, 17, 17],
      [26, 23, 24, 48, 47, 47, 59, 68, 65],
      [43, 40, 38, 79, 77, 77, null, null, null],
    ]),
    tableOf(4, "dirichlet", true, [
      [3, 3, 3, 4, 3, 3, 5, 4, 3],
      [6, 5, 5, 8, 6, 6, 10, 7, 6],
      [15, 12, 12, 32, 25, 22, 58, 34, 29],
      [23, 13, 12, 39, 24, 22, 99, 61, 48],
    ]),
    tableOf(5, "constant", true, [
      [3, 3, 3, 3, 3, 3, 3, 3, 3],
      [5, 5, 4, 5, 5, 5, 6, 5, 5],
      [23, 33, 37, 35, 44, 44, 41, 43, 48],
      [32, 43, 45, 49, 54, 61, 79, 94, 75],
    ]),
  ],
};
