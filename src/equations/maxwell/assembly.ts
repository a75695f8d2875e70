// Sparse matrices from the terms of Yee's scheme. A PML stretches coordinate a by s_a, which turns
// ε_ab into ε_ab·s_x s_y s_z/(s_a s_b), and ν_ab into ν_ab·s_a s_b/(s_x s_y s_z).
import { type Box, forEachLine, strides, volume } from "../../core/box.js";
import type { Host, Task } from "../../kernels/host.js";
import { type Complex, over, scaled, times } from "../../linalg/complex.js";
import { allocateMatrix, filledPart, type SparseMatrix } from "../../linalg/sparse.js";
import { cellSize } from "../helmholtz/discretisation.js";
import type { Stretch } from "../helmholtz/stretch.js";
import { type Lattice, nodeBox, rowSteps } from "./lattice.js";
import type { Medium } from "./medium.js";
import { AXES, LIGHT_SPEED, vacuumWavenumber } from "./model.js";
import { entryAt, isStaggered, magneticTerms, operatorTerms, type Term } from "./yee.js";

export interface Request {
  readonly lattice: Lattice;
  readonly medium: Medium;
  /** h²A, or the map from E to h·ν curl E. */
  readonly kind: "operator" | "magnetic";
  /** Boxes of rows. Both count in C order, and the field is zero outside the columns. */
  readonly rows: Box;
  readonly columns: Box;
  /** Over the `coefficientBox` of the rows. */
  readonly stretch: Stretch;
  /** Added to ω as its imaginary part, in 1/s. */
  readonly damping: number;
}

/** The nodes whose coefficients some rows need. */
export function coefficientBox(lattice: Lattice, rows: Box): Box {
  const { lo, shape } = nodeBox(lattice, rows);
  return { lo, shape: shape.map((n) => n + 1) };
}

/** One entry of a row: its column, and the terms that add up to it. */
interface Slot {
  readonly component: number;
  readonly offset: Int32Array;
  /** From the row's node to the column. */
  readonly shift: number;
  /** For each term, from the node's first coefficient to the term's. */
  readonly places: Int32Array;
  readonly weights: Float64Array;
}

/** The slots of component a's rows, by increasing column. */
function slotsOf({ lattice, medium, kind, rows, columns }: Request, a: number): Slot[] {
  const { discretisation } = lattice;
  const rates = discretisation.grid.spacing.map((h) => cellSize(discretisation) / h);
  const { shape } = coefficientBox(lattice, rows);
  const [steps, nodeSteps] = [rowSteps(lattice, columns), strides(shape)];
  const dot = (u: readonly number[], v: number[]): number =>
    u.reduce((sum, d, i) => sum + d * v[i], 0);
  const rank = medium.coefficients.map(
    (_, c, all) => all.slice(0, c).filter((v) => v.length).length,
  );
  const groups = new Map<string, Term[]>();
  for (const term of (kind === "operator" ? operatorTerms : magneticTerms)(a, rates)) {
    if (medium.coefficients[term.coefficient].length === 0) continue;
    const key = `${term.component} ${term.offset}`;
    groups.set(key, [...(groups.get(key) ?? []), term]);
  }
  const slots = [...groups.values()].map((terms) => {
    const [{ component, offset }] = terms;
    const place = (t: Term): number =>
      2 * (rank[t.coefficient] * volume(shape) + dot(t.at, nodeSteps));
    return {
      component,
      offset: Int32Array.from(offset),
      shift: dot([...offset, component], steps),
      places: Int32Array.from(terms, place),
      weights: Float64Array.from(terms, ({ weight }) => weight),
    };
  });
  return slots.sort((p, q) => p.shift - q.shift);
}

/** The coefficients that are present, stretched, as [coefficient][node][re, im]. */
function stretchedCoefficients({ lattice, medium, rows, stretch, damping }: Request): Float64Array {
  const { discretisation } = lattice;
  const box = coefficientBox(lattice, rows);
  const [, ny, nz] = box.shape;
  const k: Complex = [vacuumWavenumber(discretisation.frequencyHz), damping / LIGHT_SPEED];
  const mass = scaled(times(k, k), -(cellSize(discretisation) ** 2));
  const present = medium.coefficients.flatMap((values, c) => (values.length > 0 ? [c] : []));
  const out = new Float64Array(2 * present.length * volume(box.shape));
  present.forEach((c, rank) => {
    const [a, b, magnetic] = entryAt(c);
    const [alongX, alongY, alongZ] = AXES.map((axis) => {
      const power = (1 - Number(axis === a) - Number(axis === b)) * (magnetic ? -1 : 1);
      return Array.from({ length: box.shape[axis] }, (_, i): Complex => {
        const s: Complex = [1, power ? stretch[axis][2 * i + (isStaggered(c, axis) ? 0 : 1)] : 0];
        return power < 0 ? over([1, 0], s) : s;
      });
    });
    const [values, line] = [medium.coefficients[c], Float64Array.from(alongZ.flat())];
    const mask = values.length === 2 ? 0 : -1;
    forEachLine(box, medium.box, (from, to) => {
      const across = times(alongX[Math.floor(to / nz / ny)], alongY[(to / nz) % ny]);
      const [re, im] = magnetic ? across : times(across, mass);
      for (let z = 0, at = 2 * (rank * volume(box.shape) + to); z < nz; z++, at += 2) {
        const sRe = re * line[2 * z] - im * line[2 * z + 1];
        const sIm = re * line[2 * z + 1] + im * line[2 * z];
        const i = (2 * (from + z)) & mask;
        out[at] = values[i] * sRe - values[i + 1] * sIm;
        out[at + 1] = values[i] * sIm + values[i + 1] * sRe;
      }
    });
  });
  return out;
}

/** For each slot and each node along an axis of the rows, whether the slot's column exists. */
function reachable({ lattice, rows, columns }: Request, slots: Slot[], axis: number): Uint8Array {
  const [from, to] = [nodeBox(lattice, rows), nodeBox(lattice, columns)];
  const wall = lattice.discretisation.shape[axis];
  return new Uint8Array(from.shape[axis] * slots.length).map((_, i) => {
    const { component, offset } = slots[i % slots.length];
    const n = from.lo[axis] + Math.floor(i / slots.length) + offset[axis];
    const inside = n >= to.lo[axis] && n < to.lo[axis] + to.shape[axis];
    return Number(inside && (n < wall || component === axis));
  });
}

export const assembleTask: Task<Request & { readonly out: SparseMatrix }> = {
  name: "maxwell/assemble",
  shared: false,
  run(request) {
    const { lattice, kind, rows, out } = request;
    const { start, columns, values } = out;
    const { fold, discretisation } = lattice;
    const coefficients = stretchedCoefficients(request);
    const slots = AXES.map((a) => slotsOf(request, a));
    const exists = slots.map((own) => AXES.map((axis) => reachable(request, own, axis)));
    const [{ lo, shape }, to] = [coefficientBox(lattice, rows), nodeBox(lattice, request.columns)];
    const steps = rowSteps(lattice, request.columns);
    const corner = AXES.reduce(
      (sum: number, axis) => sum + (lo[axis] - to.lo[axis]) * steps[axis],
      0,
    );
    const [wallX, wallY, wallZ] = discretisation.shape.map((wall, axis) => wall - lo[axis]);
    const n = new Int32Array(3);
    let entry = (start[0] = 0);
    for (let row = 0, count = volume(rows.shape); row < count; start[++row] = entry) {
      n[0] = row / (rows.shape[1] * rows.shape[2]);
      n[1] = (row / rows.shape[2]) % rows.shape[1];
      n[2] = row % rows.shape[2];
      const a = n[fold] % 3;
      n[fold] /= 3;
      const x = n[0],
        y = n[1],
        z = n[2];
      const column = corner + x * steps[0] + y * steps[1] + z * steps[2];
      const idle = (x === wallX && a !== 0) || (y === wallY && a !== 1) || (z === wallZ && a !== 2);
      if (idle && kind === "operator") {
        if (AXES.some((axis) => (lo[axis] + n[axis] - to.lo[axis]) >>> 0 >= to.shape[axis]))
          continue;
        columns[entry] = column + a * steps[3];
        values[2 * entry] = 1;
        values[2 * entry++ + 1] = 0;
        continue;
      }
      const own = slots[a],
        alongX = exists[a][0],
        alongY = exists[a][1],
        alongZ = exists[a][2];
      const node = 2 * ((x * shape[1] + y) * shape[2] + z);
      for (let s = 0, size = own.length; s < size; s++) {
        if (!(alongX[x * size + s] & alongY[y * size + s] & alongZ[z * size + s])) continue;
        const { shift, places, weights } = own[s];
        let re = 0;
        let im = 0;
        for (let t = 0; t < places.length; t++) {
          re += weights[t] * coefficients[node + places[t]];
          im += weights[t] * coefficients[node + places[t] + 1];
        }
        columns[entry] = column + shift;
        values[2 * entry] = re;
        values[2 * entry++ + 1] = im;
      }
    }
  },
};

/** On the host's heap. The row of an idle edge is that of the identity. */
export async function assemble(host: Host, request: Request): Promise<SparseMatrix> {
  const rows = volume(request.rows.shape);
  const most = (rows / 3) * AXES.reduce((sum: number, a) => sum + slotsOf(request, a).length, 0);
  const out = allocateMatrix(host.heap, rows, most);
  await host.compute(assembleTask, { ...request, out });
  return filledPart(out);
}
