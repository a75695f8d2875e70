import { expect, test } from "vitest";
import { equationsOf, fewViews } from "../../../bench/papers/cryo-em-cases.js";
import { randomVector } from "../../../src/inverse/checks.js";
import { BLOB, basisSpectrum, SPLINE, WIDE_BLOB } from "../../../src/inverse/projection/basis.js";
import { ctfOf, evaluateCtf } from "../../../src/inverse/projection/ctf.js";
import { eulerAxes, multiply, pointGroup } from "../../../src/inverse/projection/orientations.js";
import { projector } from "../../../src/inverse/projection/projector.js";
import { crossing, shellCorrelation } from "../../../src/inverse/projection/shell-correlation.js";
import { dot, plus } from "../../../src/inverse/vectors.js";
import { inlineHost } from "../../../src/kernels/host.js";
import { loadKernels } from "../../../src/kernels/index.js";
import { mapOf, randomPoses, referenceCtf, relativeError } from "../../support/particles.js";

await loadKernels();
const host = inlineHost();
const microscope = { volts: 3e5, sphericalAberration: 2.7e7, amplitudeContrast: 0.1 };
const ctfFor = ({ u, v, angle }, pixel) =>
  ctfOf({ ...microscope, pixel, defocusU: u, defocusV: v, defocusAngle: angle });

function ctfAt(ctf, fy, fx) {
  const out = new Float64Array(1);
  evaluateCtf(ctf, Float64Array.of(fy), Float64Array.of(fx), out);
  return out[0];
}

test("the CTF has its known value, and follows the astigmatism", () => {
  expect(ctfAt(ctfFor({ u: 15000, v: 15000, angle: 0 }, 2), 0, 0.1)).toBeCloseTo(0.6624, 4);
  const faded = {
    pixel: 2,
    defocusU: 15000,
    defocusV: 15000,
    defocusAngle: 0,
    bFactor: 400,
    scale: 0.5,
    phaseShift: Math.PI,
  };
  expect(ctfAt(ctfOf({ ...microscope, ...faded }), 0.1, 0)).toBeCloseTo(
    -0.3312 * Math.exp(-0.25),
    4,
  );
  for (const {
    defocus,
    shift: [fy, fx],
  } of randomPoses(50, 1, 0.5))
    expect(ctfAt(ctfFor(defocus, 2), fy, fx)).toBeCloseTo(referenceCtf(defocus, fy / 2, fx / 2), 3);
});

test.each([
  ["C1", 1],
  ["c7", 7],
  ["D1", 2],
  ["D7", 14],
  ["T", 12],
  ["O", 24],
  ["I", 60],
  ["I1", 60],
  ["I3", 60],
  ["I4", 60],
])("the point group %s has %i rotations", (name, order) =>
  expect(pointGroup(name)).toHaveLength(order),
);

// The convolution leaves out aliasing, which only narrow basis functions and rough objects have.
test.each([
  ["wide blobs", WIDE_BLOB, 1, false],
  ["blobs at scale 2", BLOB, 2, false],
  ["a smooth object of blobs", BLOB, 1, true],
  ["a smooth object of splines", SPLINE, 1, true],
])(
  "the convolution and the fast Hᵀb are the projector's for %s",
  async (_, basis, scale, smooth) => {
    const [shape, detector] = [
      [12, 12, 12],
      [32 * scale, 36 * scale],
    ];
    const views = randomPoses(8, 1, 1).map(({ angles, shift }) => ({
      axes: eulerAxes(...angles),
      origin: shift.map((t) => 16 * scale - t),
    }));
    const H = projector({ basis, shape, detector, scale }, views);
    const c = smooth ? mapOf([{ at: [0, -1, 0.3], sigma: 1.5 }], 12) : randomVector(H.domain, 1);
    const b = randomVector(H.range, 2);
    const imaging = { detector, band: 1 / scale, symmetry: pointGroup("C1") };
    const normal = await equationsOf(host, { basis, shape, scale }, imaging, views, b);
    expect(relativeError(await normal.apply(c), H.applyAdjoint(H.apply(c)))).toBeLessThan(
      smooth ? 3e-3 : 1e-3,
    );
    expect(relativeError(normal.right, H.applyAdjoint(b))).toBeLessThan(3e-3);
  },
);

test.each([BLOB, SPLINE])(
  "with CTFs and symmetry, the sums for a $kind are those of plain waves",
  async (basis) => {
    const [shape, n, nodes] = [[4, 5, 6], 9, 120];
    const imaging = { detector: [n, n], band: 0.5, symmetry: pointGroup("C3") };
    const poses = randomPoses(3, 2, 1);
    const views = poses.map(({ angles, shift, defocus }) => ({
      axes: eulerAxes(...angles),
      origin: shift,
      ctf: ctfFor(defocus, 3),
    }));
    const [c, b] = [randomVector(nodes, 1), randomVector(3 * n * n, 2)];
    const [product, right] = [new Float64Array(nodes), new Float64Array(nodes)];
    let energy = 0;
    const wave = (length, phaseAt) =>
      [Math.cos, Math.sin].map((f) => new Float64Array(length).map((_, at) => f(phaseAt(at))));
    views.forEach(({ axes, origin }, p) => {
      for (const m of imaging.symmetry.map((rotation) => multiply(axes, rotation)))
        for (let cell = 0; cell < n * n; cell++) {
          const [fy, fx] = [(Math.floor(cell / n) - 4) / n, ((cell % n) - 4) / n];
          if (Math.hypot(fy, fx) >= 0.5) continue;
          const w = [0, 1, 2].map((axis) => 2 * Math.PI * (fy * m[axis] + fx * m[3 + axis]));
          const gain =
            referenceCtf(poses[p].defocus, fy / 3, fx / 3) * basisSpectrum(basis, 3)(...w);
          const inVolume = wave(nodes, (k) =>
            dot(w, [Math.floor(k / 30) - 2, (Math.floor(k / 6) % 5) - 2, (k % 6) - 3]),
          );
          const inImage = wave(
            n * n,
            (j) =>
              2 * Math.PI * (fy * (Math.floor(j / n) - origin[0]) + fx * ((j % n) - origin[1])),
          );
          for (const part of [0, 1]) {
            const datum = dot(inImage[part], b.subarray(p * n * n));
            product.set(
              plus(product, (gain * gain * dot(inVolume[part], c)) / n ** 2, inVolume[part]),
            );
            right.set(plus(right, (gain * datum) / n ** 2, inVolume[part]));
            energy += (datum / n) ** 2;
          }
        }
    });
    const normal = await equationsOf(host, { basis, shape, scale: 1 }, imaging, views, b, "double");
    expect(relativeError(await normal.apply(c), product)).toBeLessThan(5e-5);
    expect(relativeError(normal.right, right)).toBeLessThan(5e-5);
    expect(normal.energy / energy).toBeCloseTo(1, 6);
    const other = randomVector(nodes, 3);
    expect(dot(await normal.apply(c), other) / dot(c, await normal.apply(other))).toBeCloseTo(
      1,
      12,
    );
  },
);

test("ADMM with and without an inner loop reaches one minimum, at 17.2 dB from 30 noisy views", async () => {
  const problem = await fewViews(host);
  const solutions = [
    await problem.solve(120, 0),
    await problem.solve(90, 3),
    await problem.solve(40, 1, true),
  ];
  const qualities = await Promise.all(solutions.map(async (c) => problem.decibels(c)));
  for (const quality of qualities) expect(Math.abs(quality - 17.2)).toBeLessThan(1);
  for (const c of solutions) expect(relativeError(c, solutions[0])).toBeLessThan(0.05);
});

test("a shifted map's shell correlation is the mean of a cosine over each shell", () => {
  const [there, beside] = [0, 2].map((x) => mapOf([{ at: [x, 0, 0], sigma: 1 }], 25));
  const curve = shellCorrelation(
    25,
    there,
    beside.map((value) => 1e9 * value),
  );
  const sinc = (shell) => Math.sin((4 * Math.PI * shell) / 25) / ((4 * Math.PI * shell) / 25);
  for (let shell = 3; shell <= 10; shell++)
    expect(Math.abs(curve[shell] - sinc(shell))).toBeLessThan(0.04);
  expect(crossing([1, 1, 0.9, 0.1, 0.6], 0.5)).toBeCloseTo(2.5, 12);
  expect(crossing([1, 1, 0.9], 0.5)).toBe(2);
});
