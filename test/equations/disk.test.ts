import { expect, test } from "vitest";
import { mismatch } from "../support/algebra.js";
import { diskSeries, solveAssembled } from "../support/assembled.js";

const [hz, radius, centre] = [6, 0.15, [0.1, -0.3]];
const around = Array.from({ length: 12 }, (_, i) => {
  const r = radius + (0.25 * i) / 11;
  return [r * Math.cos(2.4 * i), r * Math.sin(2.4 * i)];
});
const placed = (point) => point.map((x, axis) => x + centre[axis]);
const job = (sources, pointsPerWavelength, solver = {}) => ({
  equation: "disk-scattering",
  model: { radius, outerRadius: 0.4, velocity: 1, centre },
  frequencies: [hz],
  sources,
  receivers: around.map(placed),
  grid: { pointsPerWavelength },
  solver,
});
// Its phase is zero at the origin, and this direction gives it the same at the centre.
const plane = { planeWaves: [[3, 1]] };

test.each([
  ["a plane wave", plane, { direction: [3, 1] }],
  ["a point source", [placed([-0.2, 0.2])], { source: [-0.2, 0.2] }],
])(
  "the field scattered from %s converges to its series at second order",
  async (name, sources, wave) => {
    const exact = around.flatMap((at) => diskSeries(2 * Math.PI * hz, radius, wave, at));
    const errors = [];
    for (const points of [12, 24, 48])
      errors.push(mismatch((await solveAssembled(job(sources, points))).data, exact));
    const orders = errors.slice(1).map((error, i) => Math.log2(errors[i] / error));
    if (process.env.WAVESWEEP_FIGURES) console.log(name, errors, orders);
    for (const order of orders) expect(Math.abs(order - 2)).toBeLessThan(0.15);
    expect(errors[2]).toBeLessThan(0.005);
  },
);

test("the sweep agrees with a direct solve, for waves that fire together", async () => {
  const sources = {
    planeWaves: [
      [1, 0],
      [0, 1],
      [1, 1],
    ],
    amplitudes: [1, [0, 2], 3],
    shots: [1, 2, 1],
  };
  const direct = await solveAssembled(job(sources, 12, { method: "direct", tolerance: 1e-10 }));
  const solver = { slab: 5, subdomains: 3, tolerance: 1e-10 };
  const { data, iterations } = await solveAssembled(job(sources, 12, solver));
  expect(data).toHaveLength(2 * 2 * 12);
  expect(mismatch(data, direct.data)).toBeLessThan(1e-8);
  expect(Math.max(...iterations)).toBeLessThan(12);
});

test("pads that reach both ends of the grid make the sweep exact", async () => {
  const { iterations } = await solveAssembled(
    job(plane, 8, { subdomains: 2, slab: 99, pad: 99, precision: "double" }),
  );
  expect(iterations).toEqual([1]);
});

test.each([
  [/^receivers: point 0 .* is not between/, { receivers: [centre] }],
  [/^sources: the point .* is not outside/, { sources: [centre] }],
  [/^sources: planeWaves: \[0, 0\]/, { sources: { planeWaves: [[0, 0]] } }],
  [/^model.outerRadius: /, { model: { radius: 2, outerRadius: 1, velocity: 1 } }],
  [/^frequencies: .* the limit/, { frequencies: [1e6] }],
  [/^solver.pad: this is for moving-pml/, { solver: { method: "direct", pad: 3 } }],
])("a bad job is refused: %s", (message, change) =>
  expect(solveAssembled({ ...job(plane, 12), ...change })).rejects.toThrow(message),
);
