import { scatterFromDisk } from "../../test/support/disk.js";
import type { Paper, Row } from "./table.js";

const cycles = [
  { label: "V-cycle, 3 grids", solver: { cycle: "v", levels: 3 }, published: 7.5 },
  { label: "W-cycle, 3 grids", solver: { cycle: "w", levels: 3 }, published: null },
  { label: "Two grids", solver: { cycle: "two-grid" }, published: null },
];

export const multigrid: Paper = {
  method: "Multigrid",
  citation:
    'T. Hong, T. Pham, E. Treister and M. Unser, "Diffraction tomography with Helmholtz equation: efficient and robust multigrid-based solver"',
  setting: `A plane wave on a disk of radius 1.25λ and index 2.2, on 256² nodes over 3.2λ, with the five-point
stencil and BiCGSTAB to 10⁻⁶. The error is that of the total field against the Mie series, squared and
relative, on every third node of each axis. A PML replaces the paper's absorbing
layer. A step of BiCGSTAB takes two cycles.`,
  tables: [
    {
      name: "multigrid-disk",
      title: "Figure 4: the disk",
      corner: "Preconditioner",
      columns: ["Squared error × 1000", "Cycles", "True residual × 10⁶"],
      decimals: 1,
      rows: cycles.map(({ label, solver, published }): Row => ({
        label,
        published: [published, null, null],
        size: () => ({ unknowns: 256 ** 2, bytes: 4e8 }),
        async run(column) {
          const { error, iterations, residual } = await scatterFromDisk(256, solver);
          return { value: [1000 * error, iterations, 1e6 * residual][column] };
        },
      })),
    },
  ],
};
