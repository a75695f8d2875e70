// From the material's nodes to the places where Yee's scheme needs it.
import { type Box, volume } from "../../core/box.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import { cellSize, type Discretisation } from "../helmholtz/discretisation.js";
import type { Property } from "../helmholtz/model.js";
import { averagingMaps, type AxisMap, modelBox } from "../helmholtz/resampling.js";
import {
  AXES,
  entryOf,
  invert,
  isConstant,
  isZero,
  type Material,
  type MaterialPart,
  METAL,
  permittivityAt,
  type Tensor,
  tensorAt,
  vacuumWavenumber,
} from "./model.js";
import { COEFFICIENTS, entryAt, isStaggered } from "./yee.js";

export interface Medium {
  readonly box: Box;
  /** Interleaved complex values for each node of the box, or just one, or none for a zero. */
  readonly coefficients: readonly Float64Array[];
}

/** The material's nodes that a medium on `box` depends on. */
export function materialBox({ grid }: Material, discretisation: Discretisation, box: Box): Box {
  const wide = { lo: box.lo.map((low) => low - 1), shape: box.shape.map((n) => n + 1) };
  return modelBox(grid, discretisation, wide);
}

/** z ← 1/z, keeping a zero. */
function reciprocals(z: Float64Array): Float64Array {
  for (let i = 0; i < z.length; i += 2) {
    const size = z[i] * z[i] + z[i + 1] * z[i + 1] || 1;
    z[i] /= size;
    z[i + 1] /= -size;
  }
  return z;
}

/** Applies a map along one axis of a complex array, and changes `shape` to match. */
function mapAxis(map: AxisMap, z: Float64Array, shape: number[], axis: number): Float64Array {
  const { start, index, weights } = map;
  const [outer, inner] = [volume(shape.slice(0, axis)), 2 * volume(shape.slice(axis + 1))];
  const [before, after] = [shape[axis], (shape[axis] = start.length - 1)];
  const out = new Float64Array(outer * after * inner);
  for (let o = 0; o < outer; o++)
    for (let i = 0; i < after; i++)
      for (let e = start[i]; e < start[i + 1]; e++) {
        const from = (o * before + index[e]) * inner;
        const to = (o * after + i) * inner;
        for (let j = 0; j < inner; j++) out[to + j] += weights[e] * z[from + j];
      }
  return out;
}

/** The largest |k|h that is kept. It stops a wave, and single precision still tells it from air. */
const BEST_METAL = 100;

/**
 * The harmonic mean of ε, for k₀h = kappa. An edge that is only partly in metal takes the mean of
 * the rest. The metal then ends on the same plane for the field along its surface and across it.
 */
function inSeries(
  epsilon: Float64Array,
  mean: (z: Float64Array) => Float64Array,
  kappa: number,
): Float64Array {
  const sizeAt = (z: Float64Array, i: number): number =>
    kappa ** 2 * Math.sqrt(z[i] ** 2 + z[i + 1] ** 2);
  const isOpen = epsilon.map((_, i) => Number(sizeAt(epsilon, i & ~1) < METAL ** 2));
  const out = reciprocals(mean(reciprocals(epsilon)));
  if (!isOpen.includes(0)) return out;
  const [share, rest] = [
    mean(isOpen),
    reciprocals(mean(epsilon.map((value, i) => value * isOpen[i]))),
  ];
  for (let i = 0; i < out.length; i += 2) {
    const [from, scale] =
      share[i] > 1e-6 ? [rest, share[i]] : [out, Math.min(1, BEST_METAL ** 2 / sizeAt(out, i))];
    out[i] = scale * from[i];
    out[i + 1] = scale * from[i + 1];
  }
  return out;
}

interface Sampling {
  readonly discretisation: Discretisation;
  readonly part: MaterialPart;
  readonly medium: Medium;
}

/** Each coefficient that varies, on the material's own nodes. */
function atNodes({ discretisation, part, medium }: Sampling): Float64Array[] {
  const count = volume(part.box.shape);
  const all = medium.coefficients.map((out) => new Float64Array(out.length > 2 ? 2 * count : 0));
  const tensors = new Float64Array(2 * COEFFICIENTS);
  const [epsilon, nu] = [tensors.subarray(0, COEFFICIENTS), tensors.subarray(COEFFICIENTS)];
  const varying = all.flatMap((values, c) => (values.length > 0 ? [c] : []));
  const magnetic = !isConstant(part.permeability);
  for (let node = 0; node < (varying.length > 0 ? count : 1); node++) {
    permittivityAt(part, discretisation.frequencyHz, node, epsilon);
    if (magnetic || node === 0) {
      tensorAt(part.permeability, node, nu);
      invert(nu);
    }
    for (const c of varying) {
      all[c][2 * node] = tensors[2 * c];
      all[c][2 * node + 1] = tensors[2 * c + 1];
    }
  }
  medium.coefficients.forEach((out, c) => {
    if (out.length === 2) out.set(tensors.subarray(2 * c, 2 * c + 2));
  });
  return all;
}

export const sampleTask: Task<Sampling> = {
  name: "maxwell/sample",
  shared: false,
  run(sampling) {
    const { discretisation, part, medium } = sampling;
    const kappa = vacuumWavenumber(discretisation.frequencyHz) * cellSize(discretisation);
    atNodes(sampling).forEach((values, c) => {
      if (values.length === 0) return;
      const [a, b, magnetic] = entryAt(c);
      const offset = discretisation.offset.map(
        (low, axis) => low + (isStaggered(c, axis) ? 0.5 : 0),
      );
      const maps = averagingMaps(part.grid, { ...discretisation, offset }, part.box, medium.box);
      const shape = [...part.box.shape];
      const across = (z: Float64Array): Float64Array =>
        [(a + 1) % 3, (a + 2) % 3].reduce((own, axis) => mapAxis(maps[axis], own, shape, axis), z);
      const along = (z: Float64Array): Float64Array => mapAxis(maps[a], z, [...shape], a);
      // ε_aa and μ_aa add in parallel across a, and in series along it. That keeps the order at two
      // for an interface normal to an axis.
      if (a !== b) medium.coefficients[c].set(along(across(values)));
      else if (magnetic)
        medium.coefficients[c].set(along(reciprocals(across(reciprocals(values)))));
      else medium.coefficients[c].set(inSeries(across(values), along, kappa));
    });
  },
};

/** Which coefficients can differ from zero. */
export function presentCoefficients({
  permittivity,
  permeability,
  conductivity,
}: Material): boolean[] {
  const mixes = (tensor: Tensor, a: number, b: number): boolean => !isZero(entryOf(tensor, a, b));
  return Array.from({ length: COEFFICIENTS }, (_, c) => {
    const [a, b, magnetic] = entryAt(c);
    if (!magnetic) return a === b || mixes(permittivity, a, b) || mixes(conductivity, a, b);
    return a === b || AXES.some((k) => mixes(permeability, a, k) && mixes(permeability, k, b));
  });
}

/** The medium on a box of Yee's nodes, on the host's heap. */
export async function sampleMedium(
  host: Host,
  discretisation: Discretisation,
  part: MaterialPart,
  box: Box,
): Promise<Medium> {
  const { permittivity, permeability, conductivity } = part;
  const constant = [isConstant([...permittivity, ...conductivity]), isConstant(permeability)];
  const coefficients = presentCoefficients(part).map((present, c) =>
    host.heap.float64(present ? 2 * (constant[Number(entryAt(c)[2])] ? 1 : volume(box.shape)) : 0),
  );
  const medium = { box, coefficients };
  await withScope(host, ({ heap, compute }) => {
    const share = (values: Property): Property =>
      typeof values === "number" ? values : heap.copy(values);
    const shared = (tensor: Tensor): Tensor =>
      tensor.map(({ re, im }) => ({ re: share(re), im: share(im) }));
    const tensors = {
      permittivity: shared(permittivity),
      permeability: shared(permeability),
      conductivity: shared(conductivity),
    };
    return compute(sampleTask, { discretisation, part: { ...part, ...tensors }, medium });
  });
  return medium;
}
