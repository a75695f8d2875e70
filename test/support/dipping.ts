// A point source over a plane interface between two lossy half-spaces, with its exact field.
// Lengths are in wavelengths of the upper medium, which are 1 m long.
import { over, plus, scaled, times } from "../../src/linalg/complex.js";
import { gridOf, HZ, line, solveSurvey, surveyOf, VELOCITY } from "./accuracy.js";
import { mismatch } from "./algebra.js";
import { green, wavenumber } from "./exact.js";

const [DIP, CONTRAST, Q, SIDE] = [0.3, 1.6, 2.5, 5];
/** A point as its distance along the interface and below it. */
const rotated = ([x, z]) => [
  (x - 2.5) * Math.cos(DIP) + (z - 2.6) * Math.sin(DIP),
  (z - 2.6) * Math.cos(DIP) - (x - 2.5) * Math.sin(DIP),
];

/** √(k² − ξ²), with a positive imaginary part. */
function vertical(k, xi) {
  const [re, im] = plus(times(k, k), [-xi * xi, 0]);
  const [size, angle] = [Math.hypot(re, im) ** 0.5, Math.atan2(im, re) / 2];
  return [size * Math.cos(angle), size * Math.sin(angle)];
}

/** Sommerfeld's integral over plane waves. The loss makes the trapezoidal rule converge fast. */
function exactField(from, to) {
  const [upper, lower] = [1, CONTRAST].map((c) => wavenumber(HZ, c * VELOCITY, { q: Q }));
  const [[start, height], [end, depth]] = [from, to].map(rotated);
  const step = 0.05;
  let sum = depth < 0 ? green(upper, from, to) : [0, 0];
  for (let xi = step / 2; xi < 60; xi += step) {
    const [a, b] = [vertical(upper, xi), vertical(lower, xi)];
    const share = over(depth < 0 ? plus(a, scaled(b, -1)) : scaled(a, 2), plus(a, b));
    const [re, im] = plus(scaled(a, -height), depth < 0 ? scaled(a, -depth) : scaled(b, depth));
    const wave = scaled([Math.cos(re), Math.sin(re)], Math.exp(-im));
    const weight = (step * Math.cos(xi * (end - start))) / (2 * Math.PI);
    sum = plus(sum, times([0, weight], over(times(share, wave), a)));
  }
  return sum;
}

/** The relative error of the data on both sides of the interface, at each number of points per wavelength. */
export async function dippingErrors(stencil, pointCounts) {
  const grid = gridOf([SIDE, SIDE], 131);
  const [, nz] = grid.shape;
  const velocity = new Float32Array(nz * nz).map((_, node) => {
    const [, depth] = rotated([Math.floor(node / nz) / 131, (node % nz) / 131]);
    return depth < 0 ? VELOCITY : CONTRAST * VELOCITY;
  });
  const source = [2.43, 2.07];
  const receivers = [...line([1.3, 1.5], [1.5, 3.3], 8), ...line([1.9, 3.5], [3.6, 3.2], 8)];
  const exact = receivers.flatMap((to) => exactField(source, to));
  const errors = [];
  for (const pointsPerWavelength of pointCounts) {
    const settings = { stencil, grid: { pointsPerWavelength }, pml: 10 };
    const survey = surveyOf([source], receivers);
    errors.push(
      mismatch((await solveSurvey({ grid, velocity, q: Q }, survey, settings)).data, exact),
    );
  }
  return errors;
}
