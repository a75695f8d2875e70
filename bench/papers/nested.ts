import { polarizedTraces } from "./polarized-traces.js";
import type { Paper, Table } from "./table.js";
import { measure, type ModelName, MODELS, PML, thesisProblem } from "./thesis-models.js";

const solver = {
  method: "nested-polarized-traces",
  inner: "interface-lu",
  precision: "double",
  tolerance: 1e-5,
  axis: "x",
};

/** Each row is the model's nz and nx, the frequency, and the published counts. */
function nestedTable(
  number: string,
  model: ModelName,
  boards: [layers: number, cells: number][],
  rows: [number, number, number, number[]][],
): Table {
  return {
    name: `thesis-${number}`,
    title: `Table ${number}: ${model}`,
    corner: "Grid, frequency",
    columns: boards.map((board) => board.join(" × ")),
    needs: MODELS[model].file,
    rows: rows.map(([nz, nx, hz, published]) => ({
      label: `${nz} × ${nx}, ${hz} Hz`,
      published,
      size: () => ({ unknowns: nz * nx, bytes: 1e9 + 3000 * nz * nx }),
      run(column, host) {
        const [shape, subdomains] = [[nz + 2 * PML, nx + 2 * PML], boards[column]];
        return measure(thesisProblem(model, shape, hz, { ...solver, subdomains }), host);
      },
    })),
  };
}

export const nested: Paper = {
  method: "Nested polarized traces",
  citation: polarizedTraces.citation,
  setting: `Outer iterations to 10⁻⁵, with block LU between the cells. Columns are layers × cells in each layer.
The models, stencil and source are those of the 2D tables above, and the PML lies outside these grids.
Pads are 4 planes at every size, where the thesis lets them grow slowly.`,
  tables: [
    // prettier-ignore
    nestedTable("3.4", "Marmousi2", [[10, 2], [40, 8], [100, 20]], [
      [88, 425, 7.71, [3, 3, 4]],
      [175, 850, 11.1, [3, 3, 3]],
      [350, 1700, 15.9, [3, 3, 4]],
      [700, 3400, 22.3, [3, 3, 4]],
      [1400, 6800, 31.7, [3, 3, 4]],
    ]),
    // prettier-ignore
    nestedTable("3.5", "BP 2004", [[6, 2], [24, 8], [42, 14], [60, 20]], [
      [120, 338, 2.5, [4, 4, 4, 4]],
      [239, 675, 3.56, [4, 5, 5, 5]],
      [478, 1349, 5.11, [4, 5, 5, 5]],
      [955, 2697, 7.25, [5, 5, 6, 6]],
      [1910, 5394, 10.3, [5, 6, 6, 6]],
    ]),
  ],
};
