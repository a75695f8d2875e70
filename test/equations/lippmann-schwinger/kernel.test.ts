import { describe, expect, test } from "vitest";
import { besselJ, hankel } from "../../../src/core/bessel.js";
import { gaussRule } from "../../../src/equations/extrapolation/legendre.js";
import { cutMultiplier } from "../../../src/equations/lippmann-schwinger/collocation.js";
import { green } from "../../../src/equations/lippmann-schwinger/green.js";
import { greenConvolution } from "../../../src/equations/lippmann-schwinger/kernel.js";
import { fitStencils } from "../../../src/equations/lippmann-schwinger/stencils.js";
import { loadKernels } from "../../../src/kernels/index.js";
import { plus, scaled, times } from "../../../src/linalg/complex.js";
import { convolve } from "../../../src/linalg/convolution.js";
import { centred, relativeError } from "../../support/scattering.js";

await loadKernels();

/** ∫ G(r) f(r) over the ball of this radius. The substitution r = t⁴ smooths the logarithm. */
function radialIntegral(dimensions, k, radius, f) {
  const { nodes, weights } = gaussRule(200);
  return Array.from(nodes, (x, i) => {
    const t = (1 + x) / 2;
    const r = radius * t ** 4;
    const shell = dimensions === 2 ? 2 * Math.PI * r : 4 * Math.PI * r * r;
    return scaled(green(dimensions, k, r), 2 * radius * t ** 3 * weights[i] * shell * f(r));
  }).reduce(plus);
}

describe.each([
  { dimensions: 2, known: [0.00105633, 0.00611669], errorAt32: 3.0e-4 },
  { dimensions: 3, known: [0.00287782, 0.00345097], errorAt32: 6.8e-4 },
])(
  "G ∗ exp(−100r²) at the origin in $dimensions dimensions",
  ({ dimensions, known, errorAt32 }) => {
    function error(rule, cells, wavenumber = 10) {
      const exact = radialIntegral(dimensions, wavenumber, 0.7, (r) => Math.exp(-100 * r * r));
      const shape = Array(dimensions).fill(cells + 1);
      const { values } = centred(shape, 1 / cells, (x) => Math.exp(-100 * Math.hypot(...x) ** 2));
      const field = new Float64Array(2 * values.length).map((_, e) => (e % 2 ? 0 : values[e / 2]));
      convolve(greenConvolution({ shape, spacing: 1 / cells, wavenumber, rule }), field, field);
      return relativeError(field.subarray(values.length - 1, values.length + 1), exact);
    }

    test("has its known value", () => {
      const exact = radialIntegral(dimensions, 10, 0.7, (r) => Math.exp(-100 * r * r));
      expect(relativeError(exact, known)).toBeLessThan(2e-6);
    });

    test("is of fourth order with the corrected rule, and of second by cubature", () => {
      const [coarse, fine] = [32, 48].map((cells) => error("corrected", cells));
      expect(coarse / errorAt32).toBeCloseTo(1, 1);
      expect(Math.log(coarse / fine) / Math.log(1.5)).toBeCloseTo(4, 0);
      const order = Math.log2(error("cubature", 16) / error("cubature", 32));
      expect(order).toBeGreaterThan(1.6);
      expect(order).toBeLessThan(2.2);
    });

    test.each(["collocation", "smooth-collocation"])("converges spectrally by %s", (rule) => {
      const errors = [16, 24, 32].map((cells) => error(rule, cells));
      expect(errors[1] / errors[0]).toBeLessThan(1e-3);
      expect(errors[2]).toBeLessThan(1e-10);
    });

    test.runIf(dimensions === 3)("does so at zero frequency too", () => {
      expect(error("corrected", 16, 0) / error("corrected", 32, 0)).toBeGreaterThan(15);
      expect(error("collocation", 32, 0)).toBeLessThan(1e-10);
    });
  },
);

test.each([2, 3])(
  "the sharp cut's multiplier in %iD is its integral, also at p = k",
  (dimensions) => {
    const k = 4 * Math.PI;
    const multiplier = cutMultiplier(dimensions, k, { from: 1, to: 1 }, 40);
    const wave = (y) => (dimensions === 2 ? besselJ(0, y) : y === 0 ? 1 : Math.sin(y) / y);
    for (const p of [0, 3, k, k * (1 + 1e-8), 40]) {
      const exact = radialIntegral(dimensions, k, 1, (r) => wave(p * r));
      expect(relativeError(multiplier(p), exact)).toBeLessThan(1e-10);
    }
    const limit =
      dimensions === 2
        ? times(
            [0, Math.PI / 4],
            [0, 1].map((n) => scaled(hankel(n, k), besselJ(n, k))).reduce(plus),
          )
        : [0, 1 / (2 * k)];
    expect(relativeError(multiplier(k), limit)).toBeLessThan(1e-11);
  },
);

test("the interior stencil at six points a wavelength has its known entries", () => {
  const { alphas } = fitStencils({ shape: [95, 95], spacing: 1 / 96, wavenumber: 32 * Math.PI });
  const [corner, side, centre] = [-0.0653, -0.2441, 0.8629];
  [corner, side, corner, side, centre, side, corner, side, corner].forEach((known, e) =>
    expect(alphas[4][2 * e]).toBeCloseTo(known, 3),
  );
});
