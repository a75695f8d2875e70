import { expect, test } from "vitest";
import { nodesOf, volume, wholeBox } from "../../../src/core/box.js";
import { amplitudeCorrection, assemble } from "../../../src/equations/helmholtz/assembly.js";
import { discretise } from "../../../src/equations/helmholtz/discretise.js";
import { modelPart, sampleMedium } from "../../../src/equations/helmholtz/medium.js";
import { outerStretch } from "../../../src/equations/helmholtz/stretch.js";
import { FITS } from "../../../src/equations/helmholtz/weights.js";
import { inlineHost, withScope } from "../../../src/kernels/host.js";
import { surveyOf } from "../../support/accuracy.js";
import { mismatch, randomBlock, stencilTimes } from "../../support/algebra.js";
import { times } from "../../support/exact.js";
import { smoothRandom } from "../../support/media.js";
import { forAllSystems, indicesOf } from "../../support/systems.js";

const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
const scaled = (a, factor) => [a[0] * factor, a[1] * factor];
const inverse = ([re, im]) => scaled([re, -im], 1 / (re * re + im * im));
const place = (point, { lo, shape }) =>
  point.reduce((index, i, axis) => index * shape[axis] + i - lo[axis], 0);

/** ρ and a + κ²m(κ²) at a node, for a set of `size` axes. */
function nodeTerms({ grid, frequencyHz, damping, stencil }, medium, point, size) {
  const { lo, shape } = medium.box;
  const held = point.map((i, axis) => Math.max(lo[axis], Math.min(lo[axis] + shape[axis] - 1, i)));
  const read = (values) => values[values.length === 1 ? 0 : place(held, medium.box)];
  const omega = times([2 * Math.PI * frequencyHz, damping], [1, read(medium.loss)]);
  const slowness2 = read(medium.compressibility) * read(medium.density);
  const square = scaled(times(omega, omega), slowness2 * grid.spacing[0] ** 2);
  const compact = stencil === "compact";
  const polynomial = size === 0 ? [-1] : compact ? FITS[shape.length].mass[size - 1] : [0];
  const m = polynomial.reduceRight((sum, c) => plus(times(sum, square), [c, 0]), [0, 0]);
  const a = (compact ? [0, 1, -1 / 6, 1 / 30] : [0, 1, 0, 0])[size];
  return { density: read(medium.density), value: plus([a, 0], times(m, square)) };
}

/** Σ_S G_Sᵀ diag(c_S) G_S u, one staggered point at a time. */
function byDefinition(discretisation, medium, stretch, u) {
  const { shape } = discretisation;
  const out = new Float64Array(u.length);
  for (let set = 0; set < 2 ** shape.length; set++) {
    const inSet = shape.map((_, axis) => (set >> axis) & 1);
    const [staggered, cell] = [shape.map((n, axis) => n + inSet[axis]), inSet.map((d) => d + 1)];
    for (let p = 0; p < volume(staggered); p++) {
      const upper = indicesOf(p, staggered);
      let [value, density, difference] = [[0, 0], 0, [0, 0]];
      const touched = [];
      for (let corner = 0; corner < volume(cell); corner++) {
        const back = indicesOf(corner, cell);
        const point = upper.map((i, axis) => i - back[axis]);
        const terms = nodeTerms(discretisation, medium, point, Math.log2(volume(cell)));
        [value, density] = [plus(value, terms.value), density + terms.density];
        if (point.some((i, axis) => i < 0 || i >= shape[axis])) continue;
        const [at, sign] = [2 * place(point, wholeBox(shape)), (-1) ** back.filter(Boolean).length];
        difference = plus(difference, scaled([u[at], u[at + 1]], sign));
        touched.push([at, sign]);
      }
      const flux = upper.reduce(
        (product, i, axis) => {
          const s = [1, stretch[axis][2 * i + 1 - inSet[axis]]];
          return times(product, inSet[axis] ? inverse(s) : s);
        },
        times(scaled(value, 1 / density), difference),
      );
      for (const [at, sign] of touched)
        out.set(plus([out[at], out[at + 1]], scaled(flux, sign)), at);
    }
  }
  return out;
}

test("the matrix is the sum over sets of axes that defines it", () =>
  forAllSystems(async ({ host, discretisation, mediumFor }) => {
    const whole = wholeBox(discretisation.shape);
    const [medium, stretch] = [await mediumFor(whole), outerStretch(discretisation, whole)];
    const matrix = await assemble(host, discretisation, medium, whole, stretch);
    const u = randomBlock(host.heap, volume(whole.shape), 1, 5);
    const expected = byDefinition(discretisation, medium, stretch, u.values);
    expect(mismatch(stencilTimes(matrix, u), expected)).toBeLessThan(1e-13);
  }, 25));

/** The stored entries of the rows in `box`. */
function rowsOf({ shape, values }, box) {
  const step = values.length / volume(shape);
  const rows = new Float64Array(step * volume(box.shape));
  nodesOf(box, wholeBox(shape)).forEach((node, i) =>
    rows.set(values.subarray(node * step, (node + 1) * step), i * step),
  );
  return rows;
}

test("a box assembled from its own part of the model has exactly the global rows", () =>
  forAllSystems(async ({ host, discretisation, box, mediumFor }) => {
    const operators = async (on) => {
      const medium = await mediumFor(on);
      return [
        await assemble(host, discretisation, medium, on, outerStretch(discretisation, on)),
        await amplitudeCorrection(host, discretisation, medium, on),
      ].filter(Boolean);
    };
    const [parts, wholes] = [await operators(box), await operators(wholeBox(discretisation.shape))];
    expect(parts).toHaveLength(discretisation.stencil === "compact" ? 2 : 1);
    parts.forEach((part, i) => expect(mismatch(part.values, rowsOf(wholes[i], box))).toBe(0));
  }, 150));

test("rows do not depend on where the work was cut into shares", () =>
  withScope(inlineHost(), async (host) => {
    const grid = { shape: [300, 200], spacing: [10, 10], origin: [0, 0] };
    const model = { grid, velocity: smoothRandom(grid.shape, 2000) };
    const options = { stencil: "compact", grid: "model", top: "free", pml: 6 };
    const [d] = discretise(model, surveyOf([[5, 5]], [[9, 9]]), options, [20]).discretisations;
    const [whole, box] = [wholeBox(d.shape), { lo: [37, 0], shape: [270, 150] }];
    const medium = await sampleMedium(host, d, modelPart(model, d, whole), whole);
    const [all, part] = [
      await assemble(host, d, medium, whole, outerStretch(d, whole)),
      await assemble(host, d, medium, box, outerStretch(d, box)),
    ];
    expect(mismatch(part.values, rowsOf(all, box))).toBe(0);

    const bare = await sampleMedium(host, d, modelPart(model, d, box), box);
    await expect(assemble(host, d, bare, box, outerStretch(d, box))).rejects.toThrow(/neighbours/);
  }));
