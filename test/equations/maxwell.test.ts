import { describe, expect, test } from "vitest";
import { volume } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import { IMPEDANCE, LIGHT_SPEED } from "../../src/equations/maxwell/model.js";
import { over, plus, scaled, times } from "../../src/linalg/complex.js";
import { line } from "../support/accuracy.js";
import { mismatch } from "../support/algebra.js";
import { dipoleField, electricAndMagnetic, solveAssembled } from "../support/assembled.js";
import { indicesOf } from "../support/systems.js";

// A wavelength in vacuum is 1 m.
const k0 = 2 * Math.PI;
const base = { equation: "maxwell", frequencies: [LIGHT_SPEED] };
const NAMES = ["xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"];
const AXES = [0, 1, 2];

function errorsOf(data, exact) {
  const [found, wanted] = [data, exact.flat(2)].map(electricAndMagnetic);
  return found.map((field, i) => mismatch(field, wanted[i]));
}

function expectOrderTwo(name, coarse, fine, ratio) {
  const orders = coarse.map((error, i) => Math.log(error / fine[i]) / Math.log(ratio));
  if (process.env.WAVESWEEP_FIGURES) console.log(name, coarse, fine, orders);
  for (const order of orders) expect(Math.abs(order - 2)).toBeLessThan(0.25);
}

describe("a dipole", () => {
  const [from, moment] = [
    [0.21, 0.26, 0.24],
    [0.3, -0.5, 0.8],
  ];
  const receivers = line([0.85, 0.12, 0.35], [0.9, 0.4, 0.15], 5);
  const job = (pointsPerWavelength, changes = {}) => ({
    ...base,
    sources: { points: [from], moment },
    receivers,
    grid: { pointsPerWavelength },
    ...changes,
    model: { shape: [3, 2, 2], spacing: 0.5, ...changes.model },
  });
  const field = (to, k = [k0, 0]) => dipoleField(k0, k, from, moment, to);

  test("in vacuum converges to the outgoing field at second order", async () => {
    const exact = receivers.map((to) => field(to));
    const [coarse, fine] = [await solveAssembled(job(10)), await solveAssembled(job(20))];
    expectOrderTwo("dipole", errorsOf(coarse.data, exact), errorsOf(fine.data, exact), 2);
    expect(Math.max(...errorsOf(fine.data, exact))).toBeLessThan(0.025);
  });

  test("in a conductor has the field of a complex wavenumber", async () => {
    // ε + iσ/ωε₀ = (1.2 + 0.25i)²
    const model = { permittivity: [1.3775, 0.2], conductivity: (0.4 * k0) / IMPEDANCE };
    const { data } = await solveAssembled(job(14, { model }));
    const exact = receivers.map((to) => field(to, [1.2 * k0, 0.25 * k0]));
    expect(Math.max(...errorsOf(data, exact))).toBeLessThan(0.06);
  });

  test("over a metal has its image, in single precision", async () => {
    const shape = [13, 7, 9];
    const conductivity = new Float32Array(volume(shape)).map((_, node) =>
      node % 9 >= 6 ? 5e7 : 0,
    );
    const model = { shape, spacing: 1 / 12, conductivity };
    const { data, residuals } = await solveAssembled({ ...job(12, { model }), grid: "model" });
    const image = (to) => dipoleField(k0, [k0, 0], from.with(2, 1 - from[2]), [-0.3, 0.5, 0.8], to);
    const exact = receivers.map((to) => field(to).map((value, c) => plus(value, image(to)[c])));
    expect(Math.max(...errorsOf(data, exact))).toBeLessThan(0.05);
    expect(residuals[0]).toBeLessThan(1e-5);
  });

  test("between conducting faces has its images", async () => {
    const points = [...receivers, [0.8, 0, 0.5], [0.8, 0.03, 0.48]];
    const boundary = { front: "conductor", bottom: "dirichlet" };
    const { data } = await solveAssembled(job(16, { boundary, receivers: points }));
    const mirror = ([at, p], axis, wall) => [
      at.with(axis, 2 * wall - at[axis]),
      p.map((value, a) => (a === axis ? value : -value)),
    ];
    const pair = [[from, moment], mirror([from, moment], 1, 0)];
    const images = [...pair, ...pair.map((dipole) => mirror(dipole, 2, 0.5))];
    const exact = points.map((to) =>
      images
        .map(([at, p]) => dipoleField(k0, [k0, 0], at, p, to))
        .reduce((sum, own) => sum.map((value, c) => plus(value, own[c]))),
    );
    expect(Math.max(...errorsOf(data, exact))).toBeLessThan(0.05);
  });
});

test("a field made to order in full, varying tensors is found at second order", async () => {
  const sides = [1, 0.9, 0.8];
  const tensor = (seed) => (x) =>
    NAMES.map((_, i) => {
      const wave = (shift) => Math.sin(seed * i + shift + x[0] * 2 - x[1] * (i % 3) + x[2] * 1.5);
      return i % 4 ? [0.25 * wave(0), 0.2 * wave(1)] : [1.2 + 0.3 * wave(2), 0.8 + 0.1 * wave(3)];
    });
  const [epsilon, mu] = [tensor(1.3), tensor(2.9)];
  const apply = (m, v) => AXES.map((a) => AXES.map((b) => times(m[3 * a + b], v[b])).reduce(plus));
  const determinant = (m) =>
    AXES.flatMap((a) =>
      [1, 2].map((turn) =>
        scaled(AXES.map((row) => m[3 * row + ((a + turn * row) % 3)]).reduce(times), 3 - 2 * turn),
      ),
    ).reduce(plus);
  const solve = (m, v) =>
    AXES.map((a) =>
      over(determinant(m.map((own, i) => (i % 3 === a ? v[(i - a) / 3] : own))), determinant(m)),
    );
  const curl = (f) => (x) => {
    const ends = AXES.map((a) => [1e-3, -1e-3].map((step) => f(x.with(a, x[a] + step))));
    const slope = (a, c) => scaled(plus(ends[a][0][c], scaled(ends[a][1][c], -1)), 500);
    return AXES.map((a) =>
      plus(slope((a + 1) % 3, (a + 2) % 3), scaled(slope((a + 2) % 3, (a + 1) % 3), -1)),
    );
  };
  // On a face, only the normal component is left.
  const E = (x) =>
    AXES.map((a) => {
      const across = x.map((at, b) => (b === a ? 1 : Math.sin((Math.PI * at) / sides[b])));
      return scaled([1 - a, Math.cos(2 * x[a])], volume(across));
    });
  const H = (x) =>
    solve(mu(x), curl(E)(x)).map((value) => times([0, -1 / (k0 * IMPEDANCE)], value));
  const J = (x) => {
    const D = apply(epsilon(x), E(x));
    return curl(H)(x).map((value, a) => plus(value, times([0, k0 / IMPEDANCE], D[a])));
  };

  const receivers = line([0.3, 0.35, 0.5], [0.7, 0.55, 0.3], 7);
  const errors = [];
  for (const cells of [8, 16]) {
    const [shape, spacing] = [AXES.map(() => cells + 1), sides.map((side) => side / cells)];
    const nodes = Array.from({ length: volume(shape) }, (_, node) =>
      indicesOf(node, shape).map((i, a) => i * spacing[a]),
    );
    const arrays = (of) => {
      const values = nodes.map(of);
      const part = (i, p) => Float64Array.from(values, (entries) => entries[i][p]);
      return Object.fromEntries(NAMES.map((name, i) => [name, [part(i, 0), part(i, 1)]]));
    };
    const { data } = await solveAssembled({
      ...{ ...base, receivers, grid: "model" },
      model: { shape, spacing, permittivity: arrays(epsilon), permeability: arrays(mu) },
      sources: { fields: { value: Float64Array.from(nodes.flatMap(J).flat()), complex: true } },
      boundary: Object.fromEntries(
        "left right front back top bottom".split(" ").map((face) => [face, "conductor"]),
      ),
    });
    errors.push(
      errorsOf(
        data,
        receivers.map((x) => [...E(x), ...H(x)]),
      ),
    );
  }
  expectOrderTwo("made to order", ...errors, 2);
});

describe("in a rough medium of full tensors", () => {
  const shape = [13, 11, 12];
  const random = seededRandom(3);
  const noise = (middle, size) =>
    new Float32Array(volume(shape)).map(() => middle + size * (random() - 0.5));
  const [permittivity, permeability] = [0, 1].map(() =>
    Object.fromEntries(
      NAMES.map((name, i) => [name, i % 4 ? [noise(0, 0.1), noise(0, 0.1)] : noise(1, 0.3)]),
    ),
  );
  const points = [
    [0.13, 0.52, 0.81],
    [0.91, 0.17, 0.33],
  ];
  const job = (solver, model = { permittivity, permeability }) => ({
    ...{ ...base, grid: "model", boundary: { pml: 3, top: "conductor" }, receivers: points },
    model: { shape, spacing: 0.1, ...model },
    sources: {
      points,
      moments: [
        [1, 0, 0],
        [0, 0, 1],
      ],
    },
    solver: { tolerance: 1e-9, ...solver },
  });
  let solved;
  const direct = () => (solved ??= solveAssembled(job({ method: "direct" })));

  test("source and receiver change places when the tensors are transposed", async () => {
    const flip = (tensor) =>
      Object.fromEntries(NAMES.map((name) => [name[1] + name[0], tensor[name]]));
    const model = { permittivity: flip(permittivity), permeability: flip(permeability) };
    const [there, back] = [await direct(), await solveAssembled(job({ method: "direct" }, model))];
    const at = ({ data }, shot, receiver, c) =>
      data.subarray(2 * (6 * (2 * shot + receiver) + c)).subarray(0, 2);
    expect(mismatch(at(there, 0, 1, 2), at(back, 1, 0, 0))).toBeLessThan(1e-7);
    expect(mismatch(at(there, 0, 1, 2), at(there, 1, 0, 0))).toBeGreaterThan(1e-4);
  });

  test.each([
    { axis: "x", subdomains: 3, slab: 3 },
    { axis: "y", subdomains: 2, fronts: 1, damping: 1e8 },
    { axis: "z", subdomains: 6 },
  ])("the sweep agrees with a direct solve: %j", async (solver) => {
    const { data, iterations } = await solveAssembled(job({ method: "moving-pml", ...solver }));
    expect(mismatch(data, (await direct()).data)).toBeLessThan(1e-7);
    expect(Math.max(...iterations)).toBeLessThan(25);
  });
});
