import fc from "fast-check";
import { expect, test } from "vitest";
import { readArray } from "../../../src/formats/read.js";
import { adjointMismatch, randomVector } from "../../../src/inverse/checks.js";
import {
  BLOB,
  blobProjection,
  blobSpectrum,
  SPLINE,
  WIDE_BLOB,
} from "../../../src/inverse/projection/basis.js";
import { expand, interpolate } from "../../../src/inverse/projection/expand.js";
import {
  footprintOf,
  lineTable,
  splineProjection,
} from "../../../src/inverse/projection/footprint.js";
import { eulerAxes } from "../../../src/inverse/projection/orientations.js";
import { planarView, projector } from "../../../src/inverse/projection/projector.js";
import { dot, largest, norm, plus } from "../../../src/inverse/vectors.js";
import { readCatalogue } from "../../../src/jobs/particles/catalogue.js";
import { availableKernels, loadKernels } from "../../../src/kernels/index.js";
import {
  correlation,
  eulerRows,
  fourGaussians,
  imageOf,
  mapOf,
  relativeError,
} from "../../support/particles.js";
import { describeWithSharedData, shared } from "../../support/shared.js";

const variants = availableKernels(await loadKernels());
const real = (min, max) => fc.double({ min, max, noNaN: true });
const angle = fc.oneof(real(0, 7), fc.constantFrom(0, Math.PI / 2, 1e-7));
const size = (most) => fc.integer({ min: 1, max: most });
const product = (list) => list.reduce((a, b) => a * b);

/** Small geometries whose footprints also fall off the detector. */
const setups = fc
  .record({
    flat: fc.boolean(),
    basis: fc.constantFrom(BLOB, WIDE_BLOB, SPLINE),
    scale: fc.constantFrom(1, 1, 0.7, 2, 2.5),
    derivative: fc.constantFrom(0, 1),
    slices: fc.constantFrom(1, 1, 3, 8, 21),
    sides: fc.tuple(size(11), size(11), size(11)),
    cells: fc.tuple(size(14), size(14)),
    angles: fc.tuple(angle, angle, angle),
    off: real(-1, 1),
  })
  .map(({ flat, sides, cells, angles, off, slices, ...rest }) => {
    const [shape, detector] = flat ? [sides.slice(1), cells.slice(1)] : [sides, cells];
    const origin = detector.map((n) => n / 2 + off);
    const view = flat ? planarView(angles[0], origin[0]) : { axes: eulerAxes(...angles), origin };
    return { geometry: { ...rest, shape, detector, slices: flat ? slices : 1 }, view };
  });

test("every projector has an exact adjoint", () =>
  fc.assert(
    fc.property(setups, ({ geometry, view }) => {
      const H = projector(geometry, [view, view]);
      const [c, b] = [randomVector(H.domain, 1), randomVector(H.range, 2)];
      const image = H.apply(c);
      expect(Math.abs(dot(image, b) - dot(c, H.applyAdjoint(b)))).toBeLessThanOrEqual(
        1e-13 * norm(image) * norm(b),
      );
    }),
    { numRuns: 40, seed: 1 },
  ));

test.each([
  ["blobs in 3D", { basis: BLOB, shape: [20, 17, 23], detector: [25, 22], scale: 1.3 }],
  ["splines in 3D", { basis: SPLINE, shape: [12, 13, 14], detector: [15, 16] }],
  ["the splines' derivative", { basis: SPLINE, shape: [64, 50], detector: [80], derivative: 1 }],
])("the adjoint test holds to 1e-12 for %s", async (_, geometry) => {
  const views = [0.3, 1.4, 2.9].map((a) =>
    geometry.shape.length === 2
      ? planarView(a, 40.2)
      : { axes: eulerAxes(a, 2 * a, 1), origin: [9.5, 8.1] },
  );
  expect(await adjointMismatch(projector(geometry, views))).toBeLessThan(1e-12);
});

test("every native variant casts footprints as the TypeScript twin does", () =>
  fc.assert(
    fc.property(setups, fc.boolean(), ({ geometry, view }, adjoint) => {
      const { basis, scale, derivative, shape, detector, slices } = geometry;
      const footprint = footprintOf(
        basis.kind === "spline" && shape.length === 3 ? BLOB : basis,
        view.axes,
        scale,
        derivative,
      );
      const results = variants.map((kernels) => {
        const [volume, image] = [shape, detector].map((axes, seed) =>
          randomVector(product(axes) * slices, seed),
        );
        kernels.castFootprints({
          footprint,
          shape,
          detector,
          slices,
          origin: view.origin,
          steps: view.axes,
          volume,
          image,
          adjoint,
        });
        return adjoint ? volume : image;
      });
      for (const result of results)
        expect(largest(plus(result, -1, results.at(-1)))).toBeLessThan(1e-11);
    }),
    { numRuns: 25, seed: 2 },
  ));

test.each(variants)(
  "$name spreads points as the twin does, and only within the grid",
  (kernels) => {
    for (const [taps, channels] of [
      [6, 1],
      [6, 2],
      [2, 3],
      [2, 1],
      [4, 3],
    ]) {
      const footprint = lineTable(taps / 2, 8, (x) => Math.cos(x / 2));
      const points = randomVector(60, taps).map((value) => 5 + 2 * value);
      const job = {
        footprint,
        shape: [11, 12, 13],
        channels,
        points,
        values: randomVector(20 * channels, 1),
      };
      const [ours, theirs] = [kernels, variants.at(-1)].map((one) => {
        const grid = new Float64Array(11 * 12 * 13 * channels);
        one.spreadPoints({ ...job, grid });
        return grid;
      });
      expect(relativeError(ours, theirs)).toBeLessThan(1e-14);
      for (const outside of [-0.1, 12, NaN])
        expect(() =>
          kernels.spreadPoints({ ...job, points: points.with(5, outside), grid: ours }),
        ).toThrow("points");
    }
  },
);

test("a view's rows are its matrix", () => {
  const H = projector({ basis: SPLINE, shape: [9, 7], detector: [10], derivative: 1 }, [
    planarView(0.6, 4.3),
  ]);
  const [c, { start, columns, values }] = [randomVector(63, 1), H.rows(0)];
  const image = new Float64Array(10);
  for (let ray = 0; ray < 10; ray++)
    for (let e = start[ray]; e < start[ray + 1]; e++) image[ray] += values[e] * c[columns[e]];
  expect(relativeError(image, H.apply(c))).toBeLessThan(1e-14);
});

test("the blob and the Euler angles have their known values", () => {
  expect(blobProjection(BLOB)(0, 0)).toBeCloseTo(1.367106, 6);
  const sum = expand(BLOB, [7, 7, 7], new Float64Array(343).fill(1))[171];
  // Blobs add up to a constant only to within a ripple of 0.2%.
  expect(Math.abs(sum / blobSpectrum(BLOB, 3)(0) - 1)).toBeLessThan(2e-3);
  const angles = [30, 60, 45].map((degrees) => (degrees * Math.PI) / 180);
  const axes = eulerAxes(...angles).reverse();
  [-0.0474, 0.7891, -0.6124].forEach((entry, at) => expect(axes[at]).toBeCloseTo(entry, 4));
  expect(relativeError(axes, eulerRows(angles).flat())).toBeLessThan(1e-15);
});

test("the spline's footprint is the closed form, and is continuous at the axes", () => {
  const binomials = [1, -4, 6, -4, 1];
  const [cos, sin] = [Math.cos(0.5), Math.sin(0.5)];
  for (const n of [0, 1])
    for (const y of [-2.3, -0.9, -0.1]) {
      const terms = binomials.flatMap((p, i) =>
        binomials.map((q, j) => p * q * Math.max(0, y + (2 - i) * cos + (2 - j) * sin) ** (7 - n)),
      );
      const closed = terms.reduce((a, b) => a + b) / ((n ? 720 : 5040) * (cos * sin) ** 4);
      expect(splineProjection(y, cos, sin, n)).toBeCloseTo(closed, 12);
      expect(splineProjection(y, 1, 1e-7, n)).toBeCloseTo(splineProjection(y, 1, 0, n), 12);
    }
});

test.each([
  ["blobs", BLOB, 1, 4e-3],
  ["splines", SPLINE, 1, 1e-3],
  ["blobs 1.5 pixels apart", BLOB, 1.5, 1e-2],
])("%s project Gaussians, and the derivative of that", async (_, basis, scale, tolerance) => {
  const side = Math.round(36 / scale);
  const shape = [side, side, side];
  const c = await interpolate(basis, shape, mapOf(fourGaussians, side, scale));
  const [angles, origin] = [
    [0.4, 1.1, 2.5],
    [19.3, 21.6],
  ];
  const [plain, slope] = [0, 1].map((derivative) =>
    projector({ basis, shape, scale, derivative, detector: [40, 40] }, [
      { axes: eulerAxes(...angles), origin },
    ]).apply(c),
  );
  const exact = (dx) => imageOf(fourGaussians, 40, angles, [origin[0], origin[1] - dx]);
  expect(relativeError(plain, exact(0))).toBeLessThan(tolerance);
  expect(
    relativeError(
      slope,
      plus(exact(5e-4), -1, exact(-5e-4)).map((d) => d / 1e-3),
    ),
  ).toBeLessThan(10 * tolerance);
});

test.each([BLOB, SPLINE])("a ball of $kind tends to 2√(a² − y²) on finer grids", async (basis) => {
  const distance = (at, side, axes) =>
    Math.hypot(...axes.map((axis) => (Math.floor(at / side ** axis) % side) - side / 2));
  // No grid holds the infinite slope at the rim.
  const offRim = (image) => image.filter((_, at) => Math.abs(distance(at, 18, [0, 1]) - 7) > 1);
  const exact = new Float64Array(18 * 18).map(
    (_, at) => 2 * Math.sqrt(Math.max(0, 49 - distance(at, 18, [0, 1]) ** 2)),
  );
  const errors = [];
  for (const scale of [1, 0.5]) {
    // Each sample is the part of its voxel that lies within the ball.
    const side = 18 / scale;
    const samples = new Float64Array(side ** 3).map((_, at) =>
      Math.min(1, Math.max(0, 7 / scale + 0.5 - distance(at, side, [0, 1, 2]))),
    );
    const shape = [side, side, side];
    const H = projector({ basis, shape, scale, detector: [18, 18] }, [
      { axes: eulerAxes(1, 2, 3), origin: [9, 9] },
    ]);
    errors.push(
      relativeError(offRim(H.apply(await interpolate(basis, shape, samples))), offRim(exact)),
    );
  }
  expect(errors[1]).toBeLessThan(Math.min(0.01, 0.6 * errors[0]));
});

test.each([BLOB, SPLINE])(
  "slices of $kind project a Gaussian in 2D, each by itself",
  async (basis) => {
    const bell = (d2) => Math.exp(-d2 / 18);
    const samples = new Float64Array(40 * 36).map((_, at) =>
      bell((Math.floor(at / 36) - 23) ** 2 + ((at % 36) - 16) ** 2),
    );
    const c = await interpolate(basis, [40, 36], samples);
    const stacked = new Float64Array(3 * c.length).map(
      (_, at) => (1 + (at % 3)) * c[Math.floor(at / 3)],
    );
    const geometry = { basis, shape: [40, 36], centre: [19.5, 17.5], detector: [50], slices: 3 };
    const middle = 24.5 + 3.5 * Math.cos(2) - 1.5 * Math.sin(2);
    const exact = new Float64Array(150).map(
      (_, at) =>
        (1 + (at % 3)) * 3 * Math.sqrt(2 * Math.PI) * bell((Math.floor(at / 3) - middle) ** 2),
    );
    expect(
      relativeError(projector(geometry, [planarView(2, 24.5)]).apply(stacked), exact),
    ).toBeLessThan(1e-3);
  },
);

describeWithSharedData("the ribosome map", () => {
  test.each([BLOB, SPLINE])("projects with a $kind as in RELION", async (basis) => {
    const [map, theirs] = await Promise.all(
      ["clean70SRibosome_vol_65p.mrc", "rln_proj_65.mrcs"].map((name) =>
        readArray(shared(`data/cryoem/${name}`)),
      ),
    );
    const catalogue = await readCatalogue(shared("data/cryoem/rln_proj_65.star"));
    const views = [0, 1, 2, 3, 4].map((row) => catalogue.particle(row, 65, 5, false));
    const c = await interpolate(basis, map.shape, new Float64Array(map.values), 1e-3);
    const ours = projector({ basis, shape: map.shape, detector: [65, 65] }, views).apply(c);
    for (let from = 0; from < ours.length; from += 65 * 65) {
      const [a, b] = [ours, theirs.values].map((stack) => stack.subarray(from, from + 65 * 65));
      expect(correlation(a, b)).toBeGreaterThan(0.99);
    }
  });
});
