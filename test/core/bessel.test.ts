import fc from "fast-check";
import { expect, test } from "vitest";
import { besselI, besselJ, besselJs, besselY, besselYs } from "../../src/core/bessel.js";
import { hankel, sphericalJs, sphericalYs } from "../../src/core/bessel.js";
import { mie } from "../support/mie.js";

// Order, argument, J and Y, from mpmath.
test.each([
  [0, 0.5, 0.9384698072408129, -0.44451873350670656],
  [1, 19.99, 0.0651925781421661, -0.16621268550210405],
  [0, 20, 0.16702466434058316, 0.06264059680938383],
  [7, 7.3, 0.26430025130148604, -0.34437763280869177],
  [160, 150.5, 0.005596406699317524, -1.065480208414997],
  [30, 999.7, -0.023811143481065052, -0.008374193229225554],
  [1, 12345.678, -0.007180894964739374, -3.08775396672172e-5],
])("H of order %i at %f is right to rounding", (order, x, j, y) => {
  const [re, im] = hankel(order, x);
  expect(Math.hypot(re - j, im - y) / Math.hypot(j, y)).toBeLessThan(1e-14);
});

test("tiny and huge values keep their relative accuracy", () => {
  expect(besselJ(30, 2.5) / 2.8955641962077115e-30).toBeCloseTo(1, 13);
  expect(besselY(30, 2.5) / -3.677143834079385e27).toBeCloseTo(1, 13);
  expect(besselI(2, 19) / 14761203.7263131).toBeCloseTo(1, 13);
  expect([besselJ(0, 0), besselJ(3, 0), besselY(3, 0), besselI(0, 0)]).toEqual([
    1,
    0,
    -Infinity,
    1,
  ]);
  expect(besselJ(-3, 2)).toBe(-besselJ(3, 2));
});

test("the Wronskians hold at every order and argument", () => {
  const cases = [fc.nat(60), fc.double({ min: -2, max: 4, noNaN: true })];
  const law = fc.property(...cases, (n, exponent) => {
    const x = 10 ** exponent;
    const cross = (j, y) => j[n + 1] * y[n] - j[n] * y[n + 1];
    expect((cross(besselJs(n + 1, x), besselYs(n + 1, x)) * Math.PI * x) / 2).toBeCloseTo(1, 12);
    expect(cross(sphericalJs(n + 1, x), sphericalYs(n + 1, x)) * x * x).toBeCloseTo(1, 12);
  });
  fc.assert(law, { seed: 1 });
});

test.each([
  { direction: [1, 0], centre: [0.880102, 0.6330582] },
  { direction: [1, 0, 0], centre: [0.8690353, 0.5820812] },
])("the Mie series is continuous and has its known centre value", ({ direction, centre }) => {
  const total = (index, r) =>
    mie({ wavenumber: 10, radius: 0.3, index, direction }).total(direction.map((x) => r * x));
  for (const part of [0, 1]) {
    expect(total(Math.sqrt(1.5), 0)[part]).toBeCloseTo(centre[part], 6);
    expect(total([1.2, 0.3], 0.3 - 1e-12)[part]).toBeCloseTo(total([1.2, 0.3], 0.3)[part], 9);
  }
});
