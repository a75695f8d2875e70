import { asThreeAxes, type Box, forEachLine, slab, volume, wholeBox } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import { cellSize, type Discretisation } from "./discretisation.js";
import { sampleElements } from "./elements.js";
import type { Model, Property } from "./model.js";
import { averagingMaps, type AxisMap, mapPlanes, modelBox, threeMaps } from "./resampling.js";

/** Some nodes of a model. `grid` is the whole model's, and the arrays cover only `box`. */
export interface ModelPart extends Model {
  readonly grid: Grid;
  readonly box: Box;
}

/**
 * The medium at the unknowns of a box, each quantity a linear average of the model's. An array of
 * length 1 holds the value everywhere.
 */
export interface Medium {
  /** Where it touches a Dirichlet face, this includes the face itself, just beyond the unknowns. */
  readonly box: Box;
  /** 1/(ρc²), always for every node. */
  readonly compressibility: Float64Array;
  readonly density: Float64Array;
  /** 1/(2Q). */
  readonly loss: Float64Array;
  /** For `q1`: the integrals of `sampleElements`. */
  readonly elements?: Float64Array;
  /**
   * A change of the compressibility. With it, whatever is linear in the stencil's coefficients (A,
   * and B unless it is the identity) comes out as its derivative in that direction.
   */
  readonly variation?: Float64Array;
}

/** `values[node & maskOf(values)]` reads an array that may hold one value for all nodes. */
export function maskOf(values: ArrayLike<number>): number {
  return values.length === 1 ? 0 : -1;
}

function withWalls({ faces, shape }: Discretisation, box: Box): Box {
  return faces.reduce((grown, [low, high], axis) => {
    const before = low.dirichlet && box.lo[axis] === 0 ? 1 : 0;
    const after = high.dirichlet && box.lo[axis] + box.shape[axis] === shape[axis] ? 1 : 0;
    return slab(grown, axis, box.lo[axis] - before, box.shape[axis] + before + after);
  }, box);
}

/** The model's nodes that a medium on `box` depends on. Elements reach past their nodes' cells. */
function neededFor(grid: Grid, discretisation: Discretisation, box: Box): Box {
  const more = discretisation.stencil === "q1" ? 2 : 0;
  const wide = { lo: box.lo.map((low) => low - more), shape: box.shape.map((n) => n + 2 * more) };
  return modelBox(grid, discretisation, wide);
}

/** The values on `box` of an array over `shape` with `width` numbers a node. May be `values` itself. */
export function crop<T extends Float32Array | Float64Array>(
  values: T,
  shape: readonly number[],
  box: Box,
  width = 1,
): T {
  if (volume(box.shape) === volume(shape)) return values;
  const part = new (values.constructor as new (length: number) => T)(volume(box.shape) * width);
  const line = box.shape.at(-1)! * width;
  forEachLine(box, wholeBox(shape), (from, to) =>
    part.set(values.subarray(from * width, from * width + line), to * width),
  );
  return part;
}

/** What `sampleMedium` needs of the model for the unknowns in `box`. */
export function modelPart(model: Model, discretisation: Discretisation, box: Box): ModelPart {
  const { grid, velocity, density, q } = model;
  const needed = neededFor(grid, discretisation, withWalls(discretisation, box));
  const cut = (values: Property): Property =>
    typeof values === "number" ? values : crop(values, grid.shape, needed);
  return {
    grid,
    box: needed,
    velocity: cut(velocity),
    ...(density !== undefined && { density: cut(density) }),
    ...(q !== undefined && { q: cut(q) }),
  };
}

type Values = Float32Array | Float64Array;

interface Sampling {
  readonly maps: readonly AxisMap[];
  /** The shape of the model's arrays, on three axes. */
  readonly from: readonly number[];
  readonly velocity: Values;
  readonly density: Values;
  readonly q: Values;
  readonly varies: { readonly density: boolean; readonly q: boolean };
  readonly medium: Medium;
}

function addCompressibility(
  sum: Float64Array,
  start: number,
  weight: number,
  velocity: Values,
  density: Values,
): void {
  const velocityMask = maskOf(velocity);
  const densityMask = maskOf(density);
  for (let z = 0; z < sum.length; z++) {
    const c = velocity[(start + z) & velocityMask];
    sum[z] += weight / (density[(start + z) & densityMask] * c * c);
  }
}

const NODES_PER_SHARE = 30_000;

export const sampleTask: Task<Sampling> = {
  name: "helmholtz.sample",
  shared: true,
  run({ maps, from, velocity, density, q, varies, medium }, team) {
    const quantities: [Float64Array, Parameters<typeof mapPlanes>[2]][] = [
      [medium.compressibility, (sum, at, w) => addCompressibility(sum, at, w, velocity, density)],
    ];
    if (varies.density)
      quantities.push([
        medium.density,
        (sum, at, w) => {
          for (let z = 0; z < sum.length; z++) sum[z] += w * density[at + z];
        },
      ]);
    if (varies.q)
      quantities.push([
        medium.loss,
        (sum, at, w) => {
          for (let z = 0; z < sum.length; z++) sum[z] += w / (2 * q[at + z]);
        },
      ]);
    const [planes, ...plane] = medium.box.shape;
    team.shareRange(planes, Math.ceil(NODES_PER_SHARE / volume(plane)), (first, end) => {
      for (const [out, addLine] of quantities) mapPlanes(maps, from, addLine, out, first, end);
    });
  },
};

/** Resamples the model to the unknowns in `box`, on the host's heap. */
export async function sampleMedium(
  host: Host,
  discretisation: Discretisation,
  part: ModelPart,
  unknowns: Box,
): Promise<Medium> {
  const box = withWalls(discretisation, unknowns);
  const needed = neededFor(part.grid, discretisation, box);
  if (!covers(part.box, needed)) throw new RangeError("The model's part does not cover the box");
  const { density = 1, q = Infinity } = part;
  const allocate = (values: Property, value: (constant: number) => number): Float64Array =>
    typeof values === "number"
      ? host.heap.float64(1).fill(value(values))
      : host.heap.float64(volume(box.shape));
  const medium: Medium = {
    box,
    compressibility: host.heap.float64(volume(box.shape)),
    density: allocate(density, (rho) => rho),
    loss: allocate(q, (quality) => 1 / (2 * quality)),
    ...(discretisation.stencil === "q1" && {
      elements: await sampleElements(host, discretisation, part, box),
    }),
  };
  if (typeof part.velocity === "number" && typeof density === "number" && typeof q === "number") {
    // Averaging would round differently at each node, and equal boxes could not share factors.
    medium.compressibility.fill(1 / (density * part.velocity * part.velocity));
    return medium;
  }
  await withScope(host, ({ heap, compute }) => {
    const share = (values: Property): Values =>
      typeof values === "number" ? Float64Array.of(values) : heap.copy(values);
    return compute(sampleTask, {
      maps: threeMaps(averagingMaps(part.grid, discretisation, part.box, box)),
      from: asThreeAxes(part.box.shape, 1),
      velocity: share(part.velocity),
      density: share(density),
      q: share(q),
      varies: { density: typeof density !== "number", q: typeof q !== "number" },
      medium,
    });
  });
  return medium;
}

export function covers(outer: Box, inner: Box): boolean {
  return inner.lo.every(
    (low, axis) =>
      low >= outer.lo[axis] && low + inner.shape[axis] <= outer.lo[axis] + outer.shape[axis],
  );
}

/** Re κ = Re kh, averaged over a box inside the medium's. */
export function meanWavenumber(discretisation: Discretisation, medium: Medium, box: Box): number {
  const { compressibility, density, loss } = medium;
  const [densityMask, lossMask] = [maskOf(density), maskOf(loss)];
  const omega = 2 * Math.PI * discretisation.frequencyHz;
  const { damping } = discretisation;
  const nz = box.shape.at(-1)!;
  let total = 0;
  forEachLine(box, medium.box, (start) => {
    let sum = 0;
    for (let i = start; i < start + nz; i++)
      sum +=
        Math.sqrt(compressibility[i] * density[i & densityMask]) *
        (omega - damping * loss[i & lossMask]);
    total += sum;
  });
  return (total * cellSize(discretisation)) / volume(box.shape);
}
