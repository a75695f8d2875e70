import { countAsPublished, paperProblem } from "../l-sweeps-paper.js";
import type { Paper, Row, Table } from "./table.js";

type Settings = Omit<Parameters<typeof paperProblem>[0], "q">;

/** Each row is a label, the published counts on 2 × 2, 4 × 4, … cells, and the problem. */
function cellTable(number: number, title: string, rows: [string, number[], Settings][]): Table {
  const cellsAt = (column: number): number => 2 ** (column + 1);
  return {
    name: `l-sweeps-${number}`,
    title: `Table ${number}: ${title}`,
    corner: "Case",
    columns: rows[0][1].map((_, column) => `${cellsAt(column)} × ${cellsAt(column)} cells`),
    rows: rows.map(([label, published, settings]): Row => ({
      label,
      published,
      size(column) {
        const { cell = 101, dimensions = 2 } = settings;
        const unknowns = (cell * cellsAt(column)) ** dimensions;
        return { unknowns, bytes: (dimensions === 2 ? 4000 : 30_000) * unknowns };
      },
      run: (column, host) =>
        countAsPublished(paperProblem({ q: cellsAt(column), ...settings }), host),
    })),
  };
}

const guides = (at: number): boolean => at >= 0.2 && at <= 0.3;
const speedAt = (x: number, y: number): number =>
  guides(y) || guides(Math.hypot(x - 0.5, y - 0.5)) ? 1 : 2;

export const [constantTable, waveguideTable, cubeTable] = [
  cellTable(5, "a constant medium", [
    ["pads of 1 wavelength", [3, 4, 5, 6], { pad: 10 }],
    ["pads of 2 wavelengths", [2, 3, 3, 2], { pad: 20 }],
    ["pads of 3 wavelengths", [1, 1, 2, 2], { pad: 30 }],
  ]),
  cellTable(9, "a waveguide", [
    ["contrast 2", [18, 28, 30], { pad: 40, speedAt, sources: [[0.1, 0.25]] }],
  ]),
  cellTable(10, "a constant cube", [
    [
      "pads of 1 wavelength",
      [4, 6],
      { dimensions: 3, cell: 13, points: 6, pad: 6, tolerance: 1e-7 },
    ],
  ]),
];

export const lSweeps: Paper = {
  method: "L-sweeps",
  citation: `M. Taus, L. Zepeda-Núñez, R. J. Hewett and L. Demanet, "L-Sweeps".`,
  setting: `Counted as the authors' code counts: GMRES preconditioned on the left, from x₀ = Mf, until the
preconditioned residual has fallen by 10⁻⁶, or 10⁻⁷ in 3D. The true residual can then be larger, so
\`wavesweep solve\` may take more iterations. The stencil is second-order. In 2D, cells have 101²
nodes at 10 points per wavelength. The cubes have 26³ and 52³ nodes at 6. The waveguide is a strip
and a ring of speed 1 in a medium of speed 2, with pads of 40 nodes. We do not know why its
largest case takes so many more iterations than published.`,
  tables: [constantTable, waveguideTable, cubeTable],
};
