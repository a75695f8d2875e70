// Stored operators between cuts: when they are used, how large they are, and what finding them takes.
import { InputError } from "../../core/errors.js";
import type { Precision } from "../../kernels/layout.js";
import { COLUMNS } from "../../linalg/dense.js";
import type { Decomposition } from "../../methods/method.js";
import type { SolverOptions } from "../problem.js";
import { type BoxCosts, PER_TASK } from "./costs.js";
import type { Situation } from "./situation.js";

export type Form = NonNullable<SolverOptions["interfaces"]>;

/** A dense complex matrix of a larger side has more than the 2³² elements of an array. */
const LARGEST_SIDE = 46_340;
/** Compressing finer than the factors' own rounding would only store noise. */
const FINEST = { single: 3e-7, double: 1e-13 };
/** Seconds for each entry of a dense matrix: to gather and pack it, and to compress it. */
const PER_ENTRY = { dense: 19e-9, compressed: 95e-9 };

/** What a decomposition says of a form. Compression is `margin` times finer than the tolerance. */
export function interfacesFor(
  { problem, discretisation }: Situation,
  form: Form,
  precision: Precision,
  margin: number,
): Pick<Decomposition, "interfaces"> {
  if (form !== "compressed") return form === "dense" ? { interfaces: {} } : {};
  if (discretisation.shape.length > 2)
    throw new InputError(
      "solver.interfaces: compressed is for 2D models, whose cuts are lines. Leave it out, or use dense",
    );
  const compression = Math.max(FINEST[precision], problem.solver.tolerance / margin);
  return { interfaces: { compression } };
}

export function fitsAnArray(side: number): boolean {
  return side <= LARGEST_SIDE;
}

/** The entries that stand for a square matrix. */
export function storedEntries(side: number, { interfaces }: Decomposition): number {
  return interfaces?.compression ? Math.min(side ** 2, 12 * side ** 1.5) : side ** 2;
}

export function packSeconds(side: number, { interfaces }: Decomposition): number {
  return side ** 2 * PER_ENTRY[interfaces?.compression ? "compressed" : "dense"];
}

/** Solving for the columns of the identity on nodes that reach this share of a box's factors. */
export function columnSeconds(box: BoxCosts, columns: number, share: number): number {
  return Math.ceil(columns / COLUMNS) * (2 * share * box.passSeconds(COLUMNS) + PER_TASK);
}

/** One step of the block LU, with blocks of this side, in a box of double precision. */
export function eliminationCosts(
  box: BoxCosts,
  side: number,
  symmetric: boolean,
  decomposition: Decomposition,
): { seconds: number; flops: number; entries: number } {
  const [products, matrices] = symmetric ? [3, 2] : [4, 3];
  const packing = (matrices + products) * packSeconds(side, { ...decomposition, interfaces: {} });
  return {
    seconds:
      products * box.productSeconds(side ** 2, side) +
      packing +
      matrices * packSeconds(side, decomposition),
    flops: 8 * products * side ** 3,
    entries: matrices * storedEntries(side, decomposition),
  };
}
