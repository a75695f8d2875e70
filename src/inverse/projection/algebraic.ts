// The algebraic reconstruction techniques. Ray by ray: Gordon, Bender and Herman. View by view:
// Andersen and Kak. All rays at once: Gilbert.
import type { Bounds } from "../bounds.js";
import { largest, type Vector } from "../vectors.js";
import type { NormalEquations } from "./admm.js";
import type { Projector } from "./projector.js";

export interface Relaxed {
  readonly relaxation: number;
  /** Imposed after each view. Entries that are `fixed` are held at 0. */
  readonly bounds?: Bounds;
}

function confine({ lower, upper, fixed }: Bounds, x: Vector): void {
  for (let i = 0; i < x.length; i++)
    x[i] = fixed?.[i] ? 0 : x[i] < lower ? lower : x[i] > upper ? upper : x[i];
}

/** Each view is far from those just before it, which makes the sweeps converge much sooner. */
function scattered({ range, imageSize }: Projector): number[] {
  const place = (view: number): number => (view * 0.6180339887498949) % 1;
  const byPlace = [...Array(range / imageSize).keys()].sort((a, b) => place(a) - place(b));
  const order = new Array<number>(byPlace.length);
  byPlace.forEach((turn, view) => (order[turn] = view));
  return order;
}

/** A ray that only grazes the object would amplify its noise without limit. */
const GRAZING = 0.01;

/** 1/(H·1) for one view: the inverse length of each ray within the object. */
export function inverseLengths(H: Projector, view: number, ones: Vector): Vector {
  const lengths = new Float64Array(H.imageSize);
  H.project(view, ones, lengths);
  const least = GRAZING * largest(lengths);
  return lengths.map((length) => (length > 0 ? 1 / Math.max(length, least) : 0));
}

/**
 * One sweep of ART, in place: x += relaxation·(bᵢ − hᵢᵀx)·hᵢ/‖hᵢ‖² for each ray. Returns the sum of
 * the squared residuals that it met.
 */
export function artSweep(
  H: Projector,
  data: Vector,
  x: Vector,
  { relaxation, bounds }: Relaxed,
  beforeView?: () => void,
): number {
  let total = 0;
  for (const view of scattered(H)) {
    beforeView?.();
    const { start, columns, values } = H.rows(view);
    const slices = H.imageSize / (start.length - 1);
    const norms = new Float64Array(start.length - 1);
    for (let ray = 0; ray < norms.length; ray++)
      for (let e = start[ray]; e < start[ray + 1]; e++) norms[ray] += values[e] * values[e];
    const least = GRAZING * largest(norms);
    const r = new Float64Array(slices);
    for (let ray = 0; ray < norms.length; ray++) {
      const [from, to, at] = [start[ray], start[ray + 1], view * H.imageSize + ray * slices];
      for (let s = 0; s < slices; s++) r[s] = data[at + s];
      for (let e = from; e < to; e++)
        for (let s = 0, node = columns[e] * slices; s < slices; s++)
          r[s] -= values[e] * x[node + s];
      for (let s = 0; s < slices; s++) {
        total += r[s] * r[s];
        r[s] *= relaxation / Math.max(norms[ray], least);
      }
      for (let e = from; e < to; e++)
        for (let s = 0, node = columns[e] * slices; s < slices; s++)
          x[node + s] += values[e] * r[s];
    }
    if (bounds) confine(bounds, x);
  }
  return total;
}

/**
 * One sweep of block ART, in place: x += relaxation·HₚᵀRₚ(bₚ − Hₚx) for each view. Returns the sum of
 * the squared residuals that it met. Rₚ, from `rayWeights`, must make ‖HₚᵀRₚHₚ‖ about 1.
 */
export function blockArtSweep(
  H: Projector,
  data: Vector,
  x: Vector,
  { relaxation, bounds }: Relaxed,
  rayWeights: (view: number) => Vector,
): number {
  let total = 0;
  for (const view of scattered(H)) {
    const [image, R] = [new Float64Array(H.imageSize), rayWeights(view)];
    H.project(view, x, image);
    for (let i = 0; i < image.length; i++) {
      const residual = data[view * image.length + i] - image[i];
      total += residual * residual;
      image[i] = relaxation * R[i] * residual;
    }
    H.backProject(view, image, x);
    if (bounds) confine(bounds, x);
  }
  return total;
}

/** Plain data. */
export interface SirtState {
  readonly x: Vector;
  /** HᵀWH·x */
  readonly normal: Vector;
  /** C */
  readonly scaling: Vector;
}

/** For an H without negative entries. C = 1/(HᵀWH·1), which with W = 1/(H·1) is 1/(Hᵀ·1). */
export async function startSirt({ apply, right: { length } }: NormalEquations): Promise<SirtState> {
  const sums = await apply(new Float64Array(length).fill(1));
  const least = GRAZING * largest(sums);
  const scaling = sums.map((sum) => 1 / Math.max(sum, least));
  return { x: new Float64Array(length), normal: new Float64Array(length), scaling };
}

/** x ← x + relaxation·C·HᵀW(b − Hx) */
export async function sirtStep(
  { apply, right }: NormalEquations,
  state: SirtState,
  { relaxation, bounds }: Relaxed,
): Promise<SirtState> {
  const { scaling, normal } = state;
  const x = state.x.slice();
  for (let i = 0; i < x.length; i++) x[i] += relaxation * scaling[i] * (right[i] - normal[i]);
  if (bounds) confine(bounds, x);
  return { x, normal: await apply(x), scaling };
}
