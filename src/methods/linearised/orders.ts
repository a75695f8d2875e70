// Orders and parts for the derivatives of the data. J maps a change of the model's compressibility
// to the change of the traces, which are [shot][channel][re, im].
import type { Grid } from "../../core/grid.js";
import type { Shots } from "../../equations/helmholtz/shots.js";
import type { ModelPiece } from "../../equations/helmholtz/variation.js";
import type { Convergence, Stopping } from "../method.js";
import type { Criterion, Recorded } from "./fit.js";

/**
 * - misfit: each shot's misfit, source strength and traces;
 * - gradient: those, and the misfit's gradient as the image;
 * - born: J·change as the traces;
 * - migration: Re(Jᴴ·observed) as the image;
 * - gauss-newton: the misfit's Gauss–Newton Hessian times the change, as the image.
 */
export type Operation = "misfit" | "gradient" | "born" | "migration" | "gauss-newton";

export interface LinearisedOrder {
  readonly kind: "linearised";
  readonly operation: Operation;
  readonly stopping: Stopping;
  readonly shots: Shots;
  readonly channels: number;
  /** For a spread that moves, each trace's receiver point. */
  readonly index?: Int32Array;
  /** The whole model's. */
  readonly grid: Grid;
  readonly change?: ModelPiece;
  /** Only subdomain 0 is given the data, and it tells the others what to send back into the medium. */
  readonly data?: Recorded & Criterion;
  /** Whether to return Σ|v|² over the shots as well. */
  readonly illumination?: boolean;
}

export interface LinearisedPart {
  /** The worst of each shot's solves. */
  readonly convergence: Convergence;
  /** From subdomain 0 only. */
  readonly traces?: Float64Array;
  readonly fits?: { readonly misfits: Float64Array; readonly strengths: Float64Array };
  /** This subdomain's terms. */
  readonly image?: ModelPiece;
  readonly illumination?: ModelPiece;
}
