import type { Shape } from "../../core/box.js";
import { type Slab, slabOf } from "../sweeping/operator.js";
import { ownerOf } from "../sweeping/layout.js";
import { range } from "../sweeping/program.js";
import type { Condition, SchwarzLayout } from "./settings.js";

/** An artificial boundary of a strip. */
export interface Edge {
  readonly plane: number;
  /** The way out of the strip. */
  readonly side: -1 | 1;
  readonly condition: Condition;
}

/** A strip as one sweep sees it. */
export interface Strip {
  readonly home: number;
  /** Absent at an end of the grid. */
  readonly low?: Edge;
  readonly high?: Edge;
  /** The planes that are solved for. That of a Dirichlet edge is given. */
  readonly unknown: number[];
  /** Those of them that take sources. */
  readonly sourced: number[];
  /** Its share of the answer. The strips' shares partition the planes. */
  readonly kept: number[];
}

export type Direction = "forward" | "backward";

export function edgesOf({ low, high }: Strip): Edge[] {
  return [low, high].filter((edge) => edge !== undefined);
}

/** The planes of a strip's edge and just beyond it, in order. */
export function pairAt({ plane, side }: Edge): number[] {
  return side < 0 ? [plane - 1, plane] : [plane, plane + 1];
}

/** Source transfer's strips are two slabs each, so it has one fewer. */
export function stripCount({ slabs, special }: SchwarzLayout): number {
  return slabs.length - (special === "source-transfer" ? 2 : 1);
}

/**
 * Strip j. Without overlap, neighbours share the plane at a cut. A sweep keeps that plane from the
 * strip that it comes from, since the next strip's condition reads it.
 */
export function stripOf(
  layout: SchwarzLayout,
  cuts: readonly number[],
  j: number,
  direction: Direction,
): Strip {
  const { slabs, overlap, special } = layout;
  const [isFirst, isLast] = [j === 0, j === stripCount(layout) - 1];
  const transfers = special === "source-transfer";
  const [own, end] = transfers ? [slabs[j + 1], slabs[j + 2]] : [slabs[j], slabs[j + 1]];
  const l = isFirst ? 0 : slabs[j] - overlap;
  const r = isLast ? end - 1 : end + overlap;
  const closing = transfers && direction === "backward" ? "dirichlet" : layout.high;
  const low = isFirst ? undefined : ({ plane: l, side: -1, condition: layout.low } as const);
  const high = isLast ? undefined : ({ plane: r, side: 1, condition: closing } as const);
  const given = (edge?: Edge): number => Number(edge?.condition === "dirichlet");
  const unknown = range(l + given(low), r + 1 - given(high));
  const late = direction === "forward" || layout.low === "dirichlet";
  const shift = overlap === 0 && !transfers && late ? 1 : 0;
  return {
    home: ownerOf(cuts, own),
    low,
    high,
    unknown,
    sourced: transfers && direction === "forward" ? unknown.filter((p) => p <= own) : unknown,
    kept: range(isFirst ? 0 : own + shift, isLast ? end : end + shift),
  };
}

/** The box that a strip factors. */
export function slabFor(shape: Shape, axis: number, strip: Strip, pad: number): Slab {
  const [below, above] = [strip.low, strip.high].map((edge) =>
    edge?.condition === "pml" ? pad : 0,
  );
  return slabOf(shape, axis, [strip.unknown[0], strip.unknown.at(-1)! + 1], [below, above]);
}
