import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { seededRandom } from "../../src/core/random.js";
import { extrapolate } from "../../src/equations/extrapolation/index.js";
import { gaussRule, legendreValues } from "../../src/equations/extrapolation/legendre.js";
import { prolates } from "../../src/equations/extrapolation/prolates.js";
import { line } from "../support/accuracy.js";
import { mismatch } from "../support/algebra.js";

/** Random plane waves of wavelength 1 within an angle of the direction `turn` from straight down. */
function planeWaves(degrees, turn = 0, seed = 1) {
  const random = seededRandom(seed);
  const waves = Array.from({ length: 20 }, () => [
    turn + ((2 * random() - 1) * degrees * Math.PI) / 180,
    2 * Math.PI * random(),
  ]);
  return ([x, z]) =>
    [Math.cos, Math.sin].map((part) =>
      waves.reduce(
        (sum, [a, phase]) => sum + part(2 * Math.PI * (x * Math.sin(a) + z * Math.cos(a)) + phase),
        0,
      ),
    );
}

const straight = line([-20, 0], [20, 0], 161);
const inputFor = (field, points = straight, more = {}) => ({
  ...{ wavelength: 1, apertureDegrees: 30 },
  ...{ points: points.flat(), values: points.flatMap(field), ...more },
});
const errorOf = (wave, field, points) => mismatch(wave.at(points.flat()), points.flatMap(field));
const inCone = [...line([-10, 6], [10, 6], 21), ...line([0.3, 0], [-0.2, 24], 21)];

test("the prolate functions are eigenfunctions of the band-limited Fourier transform", () => {
  const [c, { nodes, weights }] = [20, gaussRule(90)];
  const basis = prolates(c);
  const psi = (n, t) =>
    legendreValues(t, basis[n].length).reduce((s, p, k) => s + p * basis[n][k], 0);
  const eigenvalue = (n, x) =>
    nodes.reduce(
      (sum, t, j) => sum + weights[j] * psi(n, t) * (n % 2 ? Math.sin : Math.cos)(c * x * t),
      0,
    ) / psi(n, x);
  for (const n of [0, 1, 6, 13, 18])
    expect(eigenvalue(n, 0.3) / eigenvalue(n, 0.55)).toBeCloseTo(1, 9);
  expect(Math.abs(eigenvalue(0, 0.1))).toBeCloseTo(Math.sqrt((2 * Math.PI) / c), 12);
  expect(Math.abs(eigenvalue(basis.length - 1, 1))).toBeLessThan(1e-14);
});

test("keeps 7 digits inside the cone of a broken line, for any direction, order and unit", () =>
  fc.assert(
    fc.property(
      fc.record({
        degrees: fc.integer({ min: 10, max: 60 }),
        turn: fc.integer({ min: -31, max: 31 }).map((n) => n / 10),
        bend: fc.integer({ min: -4, max: 4 }),
        wavelength: fc.constantFrom(1, 75, 5e-7),
        reversed: fc.boolean(),
        seed: fc.nat(),
      }),
      ({ degrees, turn, bend, wavelength, reversed, seed }) => {
        const [sin, cos] = [Math.sin(turn), Math.cos(turn)];
        const turned = ([x, z]) => [3 + x * cos + z * sin, z * cos - x * sin - 7];
        const known = [...line([-15, 0], [0, bend], 100), ...line([0, bend], [15, 0], 100)].map(
          turned,
        );
        if (reversed) known.reverse();
        const reach = 15 / Math.tan((degrees * Math.PI) / 180);
        const wanted = line([-5, 0.2 * reach], [1, 0.6 * reach], 9).map(turned);
        const field = planeWaves(degrees, turn, seed);
        const metres = (points) => points.flat().map((x) => x * wavelength);
        const wave = extrapolate({
          ...{ wavelength, apertureDegrees: degrees, direction: [2 * sin, 2 * cos] },
          ...{ points: metres(known), values: known.flatMap(field) },
        });
        expect(wave.misfit).toBeLessThan(1e-11);
        expect(mismatch(wave.at(metres(wanted)), wanted.flatMap(field))).toBeLessThan(1e-7);
      },
    ),
    { seed: 2, numRuns: 8 },
  ));

test("a sweep of eight rows of triangles stays accurate", () => {
  const field = planeWaves(30);
  const wave = extrapolate(inputFor(field, straight, { triangles: 8 }));
  expect(errorOf(wave, field, inCone)).toBeLessThan(1e-6);
});

test("noise that was not declared shows in the misfit, and is not amplified", () => {
  const [field, random] = [planeWaves(30), seededRandom(3)];
  const wave = extrapolate(
    inputFor((point) => field(point).map((v) => v + 1e-4 * (random() - 0.5))),
  );
  expect(wave.misfit).toBeGreaterThan(1e-6);
  expect(errorOf(wave, field, inCone)).toBeLessThan(10 * wave.misfit);
});

test("waves outside the aperture show in the misfit", () => {
  expect(extrapolate(inputFor(planeWaves(70))).misfit).toBeGreaterThan(0.1);
});

test("gives NaN outside the cone, and zero for a zero field", () => {
  const wave = extrapolate(inputFor(() => [0, 0]));
  expect([...wave.at([0, 34, 0, 35, 19, 3])]).toEqual([0, 0, NaN, NaN, NaN, NaN]);
});

test.each([
  [{ wavelength: 0 }, /^wavelength/],
  [{ apertureDegrees: 80 }, /^apertureDegrees/],
  [{ direction: [0, 0] }, /^direction/],
  [{ direction: [1, 0.1] }, /^points: .* within the aperture/],
  [{ wavelength: 0.2 }, /^points: .* too far apart/],
  [{ values: [1, 2] }, /^values: got 1 for 161/],
  [{ points: [0, NaN, 1, 0] }, /^points: expected a flat list/],
  [{ triangles: 2, beam: true }, /^triangles/],
  [{ triangles: 0 }, /^triangles/],
  [inputFor(() => [1, 0], line([0, 0], [900, 0], 2000)), /too long for one fit/],
])("refuses bad input %#", (change, message) => {
  const attempt = () => extrapolate({ ...inputFor(() => [1, 0]), ...change });
  expect(attempt).toThrow(InputError);
  expect(attempt).toThrow(message);
});
