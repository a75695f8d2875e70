// Sparse matrices from the terms of Yee's scheme. A PML stretches coordinate a by s_a, which turns
// ε_ab into ε_ab·s_x s_y s_z/(s_a s_b), and ν_ab into ν_ab·s_a s_b/(s_x s_y s_z).
import { type Box, forEachLine, nodesOf, strides, volume } from "../../core/box.js";
import type { Host, Task } from "../../kernels/host.js";
import { type Complex, over, scaled, times } from "../../linalg/complex.js";
import { allocateMatrix, filledPart, type SparseMatrix } from "../../linalg/sparse.js";
import { cellSize } from "../helmholtz/discretisation.js";
import { covers } from "../helmholtz/medium.js";
import type { Stretch } from "../helmholtz/stretch.js";
import { ABSENT, foldOf, type Lattice, nodeBox, rowIndex, rowOffsets } from "./lattice.js";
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
  /** For each term, from the node's first coefficient to the term's. */
  readonly places: Int32Array;
  readonly weights: Float64Array;
}

/** The slots of component a's rows. */
function slotsOf({ lattice, medium, kind, rows }: Request, a: number): Slot[] {
  const { discretisation } = lattice;
  const rates = discretisation.grid.spacing.map((h) => cellSize(discretisation) / h);
  const { shape } = coefficientBox(lattice, rows);
  const steps = strides(shape);
  const rank = medium.coefficients.map(
    (_, c, all) => all.slice(0, c).filter((v) => v.length).length,
  );
  const groups = new Map<string, Term[]>();
  for (const term of (kind === "operator" ? operatorTerms : magneticTerms)(a, rates)) {
    if (medium.coefficients[term.coefficient].length === 0) continue;
    const key = `${term.component} ${term.offset}`;
    groups.set(key, [...(groups.get(key) ?? []), term]);
  }
  return [...groups.values()].map((terms) => {
    const [{ component, offset }] = terms;
    const place = (t: Term): number =>
      2 *
      (rank[t.coefficient] * volume(shape) +
        t.at.reduce((sum, d, axis) => sum + d * steps[axis], 0));
    return {
      component,
      offset: Int32Array.from(offset),
      places: Int32Array.from(terms, place),
      weights: Float64Array.from(terms, ({ weight }) => weight),
    };
  });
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

/** The rows of one component, along one axis of their box. */
interface Line {
  /** What each row's node adds to its place among the coefficients; ABSENT for an idle row. */
  readonly nodes: Int32Array;
  /** What it adds to the column of each slot, as [row][slot]. */
  readonly columns: Int32Array;
}

function lineOf(
  { lattice, kind, rows, columns }: Request,
  slots: Slot[],
  a: number,
  axis: number,
): Line {
  const box = coefficientBox(lattice, rows);
  const [wall, step] = [lattice.discretisation.shape[axis], 2 * strides(box.shape)[axis]];
  const offsets = AXES.map((component) => rowOffsets(lattice, columns, axis, component));
  const count = rows.shape[axis];
  const line = {
    nodes: new Int32Array(count).fill(ABSENT),
    columns: new Int32Array(count * slots.length),
  };
  // An edge in a wall has no field.
  const end = (component: number): number => (component === axis ? wall + 1 : wall);
  const last = Math.min(box.lo[axis] + box.shape[axis], kind === "operator" ? end(a) : wall + 1);
  for (let n = Math.max(0, box.lo[axis]); n < last; n++) {
    const row = rowIndex(lattice, axis, a, n) - rows.lo[axis];
    if (row < 0 || row >= count) continue;
    line.nodes[row] = (n - box.lo[axis]) * step;
    slots.forEach(({ component, offset }, s) => {
      const other = n + offset[axis];
      line.columns[row * slots.length + s] =
        other >= 0 && other < end(component) ? offsets[component][other] : ABSENT;
    });
  }
  return line;
}

/** Appends the row at x, y and z of its box, and returns where the next one starts. */
function appendRow(
  { columns, values }: SparseMatrix,
  entry: number,
  slots: Slot[],
  lines: Line[],
  at: Int32Array,
  coefficients: Float64Array,
): number {
  const node = lines[0].nodes[at[0]] + lines[1].nodes[at[1]] + lines[2].nodes[at[2]];
  for (let s = 0, size = node < 0 ? 0 : slots.length; s < size; s++) {
    const column =
      lines[0].columns[at[0] * size + s] +
      lines[1].columns[at[1] * size + s] +
      lines[2].columns[at[2] * size + s];
    if (column < 0) continue;
    const { places, weights } = slots[s];
    let re = 0;
    let im = 0;
    for (let t = 0; t < places.length; t++) {
      re += weights[t] * coefficients[node + places[t]];
      im += weights[t] * coefficients[node + places[t] + 1];
    }
    columns[entry] = column;
    values[2 * entry] = re;
    values[2 * entry++ + 1] = im;
  }
  return entry;
}

export const assembleTask: Task<Request & { readonly out: SparseMatrix }> = {
  name: "maxwell/assemble",
  shared: false,
  run(request) {
    const { lattice, kind, rows, columns, out } = request;
    const coefficients = stretchedCoefficients(request);
    const slots = AXES.map((a) => slotsOf(request, a));
    const lines = AXES.map((a) => AXES.map((axis) => lineOf(request, slots[a], a, axis)));
    const hasDiagonal = kind === "operator" && covers(columns, rows);
    const diagonal = hasDiagonal ? nodesOf(rows, columns) : undefined;
    const [at, fold] = [new Int32Array(3), foldOf(lattice)];
    let row = 0;
    let entry = (out.start[0] = 0);
    for (at[0] = 0; at[0] < rows.shape[0]; at[0]++)
      for (at[1] = 0; at[1] < rows.shape[1]; at[1]++)
        for (at[2] = 0; at[2] < rows.shape[2]; at[2]++, out.start[++row] = entry) {
          const a = at[fold] % 3;
          entry = appendRow(out, entry, slots[a], lines[a], at, coefficients);
          if (!diagonal || entry > out.start[row]) continue;
          out.columns[entry] = diagonal[row];
          out.values[2 * entry] = 1;
          out.values[2 * entry++ + 1] = 0;
        }
  },
};

/** On the host's heap. A row that stands for no edge, or for one in a wall, is the identity's. */
export async function assemble(host: Host, request: Request): Promise<SparseMatrix> {
  const rows = volume(request.rows.shape);
  const most = (rows / 3) * AXES.reduce((sum: number, a) => sum + slotsOf(request, a).length, 0);
  const out = allocateMatrix(host.heap, rows, most);
  await host.compute(assembleTask, { ...request, out });
  return filledPart(out);
}
