// Equations that are given as the rows of a sparse matrix over the nodes of a grid, in which planes
// are coupled only to their neighbours.
import type { Box } from "../core/box.js";
import type { Host } from "../kernels/host.js";
import type { Block } from "../linalg/block.js";
import type { SparseMatrix } from "../linalg/sparse.js";
import type { SparseLayout } from "../multifrontal/graph.js";
import type { Stretch } from "./helmholtz/stretch.js";

/** The field at a point depends on unknowns up to this many planes from the point's own. */
export const POINT_REACH = 3;

/** Shots, each made of emitters that fire together. An equation says what an emitter's numbers mean. */
export interface Emitters {
  readonly values: Float64Array;
  /** Shot s has the emitters start[s] ≤ e < start[s + 1]. */
  readonly start: Int32Array;
}

/** What makes a slab's matrix differ from the global one. */
export interface Pads {
  /** Adds to Im s over a box, given kh along an axis on a plane. */
  absorb(stretch: Stretch, box: Box, wavenumber: (plane: Box, axis: number) => number): void;
  /** Added to ω as its imaginary part, in 1/s. */
  readonly damping: number;
}

/** Gives the field at points of the result grid's space, as [column][point][component][re, im]. */
export type Reader = (host: Host, points: Float64Array) => Promise<Float64Array>;

/** One subdomain's part of an equation. Boxes are whole planes, and results are on the host's heap. */
export interface LocalEquation {
  /** Rows and columns count in C order in their boxes, and the field is zero outside the columns. */
  matrix(host: Host, rows: Box, columns: Box, pads?: Pads): Promise<SparseMatrix>;
  layout(box: Box): SparseLayout;
  /** Sets `out` to the right-hand sides on a box. */
  sources(host: Host, emitters: Emitters, box: Box, out: Block): Promise<void>;
  /** For a solution on the box that was named for reading. */
  reader(host: Host, solution: Block): Promise<Reader>;
}

/** `held` covers the rows of every matrix that will be asked for, and `read`. */
export type Localise<Part> = (
  host: Host,
  part: Part,
  boxes: { held: Box; read: Box },
) => Promise<LocalEquation>;

/** Some shots of a list, in the order given. */
export function pickShots({ values, start }: Emitters, shots: readonly number[]): Emitters {
  const size = values.length / start.at(-1)! || 0;
  const picked = new Int32Array(shots.length + 1);
  shots.forEach((shot, i) => (picked[i + 1] = picked[i] + start[shot + 1] - start[shot]));
  const out = new Float64Array(size * picked[shots.length]);
  shots.forEach((shot, i) =>
    out.set(values.subarray(size * start[shot], size * start[shot + 1]), size * picked[i]),
  );
  return { values: out, start: picked };
}
