import { expect, test } from "vitest";
import { FIT_LIMIT, FITS } from "../../../src/equations/helmholtz/weights.js";
import { directions, fitWeights, symmetricTerms } from "../../support/weight-fit.js";

const valueAt = (polynomial, x) => polynomial.reduceRight((sum, c) => sum * x + c, 0);

test.each([2, 3])("the stored %iD polynomials are those that the fit gives", (dimensions) => {
  const [stored, fitted] = [FITS[dimensions], fitWeights(dimensions, FIT_LIMIT)];
  for (const name of ["mass", "amplitude"]) {
    expect(stored[name]).toHaveLength(fitted[name].length);
    stored[name].forEach((polynomial, k) => {
      for (let x = 0; x <= FIT_LIMIT; x += 0.25)
        expect(valueAt(polynomial, x)).toBeCloseTo(valueAt(fitted[name][k], x), 8);
    });
  }
});

test.each([
  [3, 7e-4],
  [4, 7e-5],
  [6, 5e-6],
  [10, 3e-7],
  [50, 1e-9],
])("at %i points per wavelength the phase error is under %d in all directions", (points, limit) => {
  const kappa = (2 * Math.PI) / points;
  for (const dimensions of [2, 3]) {
    const factors = FITS[dimensions].mass.map(
      (polynomial, k) => [1, -1 / 6, 1 / 30][k] + kappa ** 2 * valueAt(polynomial, kappa ** 2),
    );
    const combine = (terms) => factors.reduce((sum, factor, k) => sum + factor * terms[k], 0);
    const errors = directions(dimensions, 31).map((direction) => {
      const { e, slope } = symmetricTerms(kappa, direction);
      return Math.abs((combine(e) - kappa ** 2) / combine(slope) / kappa);
    });
    expect(Math.max(...errors)).toBeLessThan(limit);
  }
});
