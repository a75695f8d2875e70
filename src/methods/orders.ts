// What a coordinator hands to a subdomain and what it gets back. All of it is plain data, with
// typed arrays at any depth, so that it can cross the wire.
import type { Box } from "../core/box.js";
import type { ModelPart } from "../equations/helmholtz/medium.js";
import type { Shots } from "../equations/helmholtz/shots.js";
import type { LinearisedOrder, LinearisedPart } from "./linearised/orders.js";
import type { Convergence, Stopping, System } from "./method.js";

/** Everything needed to factor one subdomain. */
export interface Setup {
  readonly program: "helmholtz";
  readonly system: System;
  readonly subdomain: number;
  readonly model: ModelPart;
}

/** One subdomain's share of solving for a block of shots. */
export interface ForwardOrder {
  readonly kind: "forward";
  readonly stopping: Stopping;
  readonly shots: Shots;
  /** Whether, and in which precision, to emit every shot's wavefield. */
  readonly wavefields: "none" | "single" | "double";
  /** Lets a direct solve go to the receivers only, `width` shots at a time, and certify the block. */
  readonly pruned: false | { readonly width: number };
  /** Asks for the x–z section of the first shot's field at this node of y (0 in 2D), for pictures. */
  readonly snapshot?: { readonly y: number; readonly stride: number };
}

export type Order = ForwardOrder | LinearisedOrder;

/** A piece of one shot's wavefield. Nodes that no piece covers (a Dirichlet face) are zero. */
export interface FieldPiece {
  /** Counted from the block's first shot. */
  readonly shot: number;
  /** In the indices of `Discretisation.grid`, so without the PML. */
  readonly box: Box;
  /** Interleaved complex, in C order. */
  readonly values: Float32Array | Float64Array;
}

export interface ForwardPart {
  readonly convergence: Convergence;
  /**
   * This subdomain's terms of the data, to be added in the order of the subdomains: `values` is
   * [shot][i][re, im] for the receiver point `points[i]`, an index into `Receivers.points`.
   */
  readonly data: { readonly points: Int32Array; readonly values: Float64Array };
  /** The real part on every `stride`th node; `box` is [x, z] in the indices of that coarser grid. */
  readonly snapshot?: { readonly box: Box; readonly values: Float32Array };
}

export type Part = ForwardPart | LinearisedPart;
