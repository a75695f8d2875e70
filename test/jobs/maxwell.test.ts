import { expect, test } from "vitest";
import { resolveMaxwell } from "../../src/jobs/maxwell/load.js";
import { job, twist } from "../support/gyrotropic.js";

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

test("a tensor is the same as rows, as a diagonal and by name", async () => {
  const read = async (permittivity) =>
    (await resolveMaxwell(job({ model: { permittivity } }), ".")).problem.model.permittivity;
  const rows = [
    [1.1, [0, twist], 0],
    [0, 0.9, 0],
    [0.2, 0, [1, 0.5]],
  ];
  const diagonal = { xx: 1.1, yy: 0.9, zz: [1, 0.5] };
  expect(await read(rows)).toEqual(await read({ ...diagonal, xy: [0, twist], zx: 0.2 }));
  expect(await read([1.1, 0.9, [1, 0.5]])).toEqual(await read(diagonal));
  await expect(read(rows.slice(1))).rejects.toThrow(/three rows of three/);
});
