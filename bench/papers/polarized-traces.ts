import { faultedLayers, smoothRandom } from "../../test/support/media.js";
import type { Paper, Row, Table } from "./table.js";
import {
  measure,
  type ModelName,
  MODELS,
  PML,
  pointProblem,
  thesisProblem,
} from "./thesis-models.js";

const solver = { method: "polarized-traces", precision: "double", tolerance: 1e-7, axis: "x" };
const LAYERS = [8, 16, 32, 64, 128];
/** The thesis lets its pads grow in proportion to the grid. */
const padFor = (nx: number): number => Math.max(4, Math.round(nx / 215));

/** Each row is the grid's nz and nx, the frequency, and the published counts. */
function thesisTable(
  number: string,
  model: ModelName,
  scaling: string,
  rows: [number, number, number, (number | null)[]][],
): Table {
  return {
    name: `thesis-${number}`,
    title: `Table ${number}: ${model}, frequency growing as ${scaling}`,
    corner: "Grid, frequency",
    columns: LAYERS.map((layers) => `${layers} layers`),
    needs: MODELS[model].file,
    rows: rows.map(([nz, nx, hz, published]) => ({
      label: `${nz} × ${nx}, ${hz} Hz`,
      published,
      size: (column) => ({
        unknowns: nz * nx,
        bytes: 1200 * nz * (nx + 2 * LAYERS[column] * padFor(nx)),
      }),
      run: (column, host) =>
        measure(
          thesisProblem(model, [nz, nx], hz, {
            ...solver,
            subdomains: LAYERS[column],
            pad: padFor(nx),
          }),
          host,
        ),
    })),
  };
}

export const polarizedTraces: Paper = {
  method: "Polarized traces in 2D",
  citation: `L. Zepeda-Núñez, "Fast and scalable solvers for the Helmholtz equation" (2015).`,
  setting: `As in the thesis: its grids and frequencies, the five-point stencil, layers stacked along the long
axis, double precision, and GMRES to 10⁻⁷. Ours is the default sweep, stopped on the true residual.

Our copies of the models are not the thesis's, and are stretched over its grids by taking the nearest
value. Marmousi2 is a 1601 × 401 part of that model and smooth Marmousi2 a 500 × 174 starting model,
both made 17 km wide. BP 2004 is its central 800 × 180, made 33.7 km wide, which gives Table 2.12
about 10 points per wavelength in water. The tables give no PML, pad or source. Our grids include a
PML of ${PML} nodes. Pads grow with the grid as in the thesis: one plane for each 215 along x, and at
least 4. One point source lies at 45% of the width and 5% of the depth. Our part of BP 2004 mostly
takes fewer iterations than the thesis's model.`,
  tables: [
    thesisTable("2.5", "smooth Marmousi2", "√n", [
      [195, 870, 5.57, [3, 3, 3, 4, 4]],
      [396, 1720, 7.71, [3, 3, 3, 4, 4]],
      [792, 3420, 11.14, [3, 3, 3, 4, 4]],
      [1586, 6986, 15.86, [3, 3, 3, 4, null]],
    ]),
    thesisTable("2.7", "Marmousi2", "√n", [
      [195, 870, 5.57, [5, 5, 5, 6, 6]],
      [396, 1720, 7.71, [5, 6, 6, 6, 7]],
      [792, 3420, 11.14, [5, 6, 6, 6, 7]],
      [1586, 6986, 15.86, [5, 6, 6, 6, 7]],
    ]),
    thesisTable("2.9", "BP 2004", "√n", [
      [136, 354, 1.18, [6, 6, 7, 7, 8]],
      [269, 705, 1.78, [6, 6, 7, 8, 8]],
      [540, 1411, 2.5, [6, 7, 7, 7, 9]],
      [1081, 2823, 3.56, [7, 7, 8, 8, 9]],
    ]),
    thesisTable("2.11", "Marmousi2", "n", [
      [195, 870, 7.2, [5, 5, 6, 6, 6]],
      [396, 1720, 15, [5, 6, 6, 6, 7]],
      [792, 3420, 30, [6, 6, 7, 7, 8]],
      [1586, 6986, 60, [6, 6, 7, 8, null]],
    ]),
    thesisTable("2.12", "BP 2004", "n", [
      [136, 354, 1.4, [6, 7, 8, 8, 9]],
      [269, 705, 2.7, [7, 7, 7, 9, 9]],
      [540, 1411, 5.5, [7, 8, 9, 9, 12]],
      [1081, 2823, 11.2, [7, 8, 9, 10, 12]],
    ]),
  ],
};

const MEDIA = { constant: () => 1, smooth: smoothRandom, fault: faultedLayers };

function cubeRow(n: number, published: number[]): Row {
  return {
    label: `${n}³, ${n / 10} layers`,
    published,
    size: () => ({ unknowns: n ** 3, bytes: 9000 * n ** 3 }),
    run(column, host) {
      const shape = Array(3).fill(n - 12);
      const velocity = Object.values(MEDIA)[column](shape);
      const slowest = typeof velocity === "number" ? 1 : velocity.reduce((a, b) => Math.min(a, b));
      const layered = { ...solver, subdomains: n / 10, pad: 4 };
      const problem = pointProblem(shape, 0.1, velocity, slowest, [0.45, 0.5, 0.25], 6, layered);
      return measure(problem, host);
    },
  };
}

export const polarizedTraces3d: Paper = {
  method: "Polarized traces in 3D",
  citation: `L. Zepeda-Núñez, A. Scheuer, R. J. Hewett and L. Demanet, "The method of polarized traces for the 3D
Helmholtz equation".`,
  setting: `As in the paper: the seven-point stencil, 10 points per wavelength, layers of 10 planes, and GMRES to
10⁻⁷. Our grids include a PML of 6 nodes, pads are 4 planes, and layers are stacked along x. The
paper only pictures its media. Our smooth one is random with a contrast of 1.9, and our faulted one
has eight dipping strata with a contrast of 3. We have no copy of the SEAM model of its Table 5.`,
  tables: [
    {
      name: "cubes",
      title: "Tables 2 to 4: cubes",
      corner: "Grid",
      columns: Object.keys(MEDIA),
      rows: [
        cubeRow(50, [4, 5, 4]),
        cubeRow(100, [4, 5, 5]),
        cubeRow(200, [5, 5, 5]),
        cubeRow(400, [6, 6, 6]),
      ],
    },
  ],
};
