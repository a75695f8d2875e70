// Where a sweep's slabs lie. Plain data, which the planner chooses.
import type { Shape } from "../../core/box.js";
import { type Slab, slabOf } from "./operator.js";

export const sweepKinds = ["moving-pml", "recursive-sweep", "additive-sweep"] as const;
export type SweepKind = (typeof sweepKinds)[number];

/** Slabs along one axis. */
export interface Stack {
  readonly axis: number;
  /** The first plane of each slab, and then the axis's length. */
  readonly slabs: readonly number[];
  /** The slab where the fronts meet. At an end, there is one front, which starts from the other. */
  readonly middle: number;
}

export interface SweepLayout extends Stack {
  readonly kind: SweepKind;
  /** The same for the subdomains, each of which is some consecutive slabs. */
  readonly cuts: readonly number[];
  /** The absorbing planes on a side of a slab. */
  readonly pad: number;
  /** As it was asked for. */
  readonly thickness: number;
  /** For the recursive sweep: how each slab is cut again. */
  readonly inner?: Stack;
}

export interface SweepChoices {
  readonly kind: SweepKind;
  readonly shape: Shape;
  readonly axis: number;
  /** The most planes in a slab, apart from those of the boundary's absorbing layers. */
  readonly thickness: number;
  readonly pad: number;
  readonly fronts: 1 | 2;
  /** For each axis, the planes of the absorbing layer at its two ends. A wall has none. */
  readonly ends: readonly (readonly number[])[];
  readonly innerAxis?: number;
  readonly subdomains: number;
  /** Slabs are multiples of so many planes thick. Default: 1. */
  readonly grain?: number;
}

/**
 * Cuts an axis into at least `fewest` even slabs, of which the outer two also take the ends. They are
 * thicker than asked for only where one would otherwise have fewer than `thinnest` grains.
 */
export function cutSlabs(
  length: number,
  ends: readonly number[],
  thickness: number,
  fewest: number,
  { grain = 1, thinnest = 1 } = {},
): number[] {
  const roomy = length - ends[0] - ends[1] >= fewest * Math.min(thickness, 2 * grain);
  const [low, high] = roomy ? ends : [0, 0];
  const units = Math.floor((length - low - high) / grain);
  const count = Math.max(
    fewest,
    Math.min(Math.ceil(units / Math.ceil(thickness / grain)), Math.floor(units / thinnest)),
  );
  const inner = (k: number): number => low + grain * Math.round((k * units) / count);
  return [0, ...Array.from({ length: count - 1 }, (_, k) => inner(k + 1)), length];
}

/** The cuts that deal slabs evenly to subdomains. */
export function groupSlabs(slabs: readonly number[], subdomains: number): number[] {
  const share = (slabs.length - 1) / subdomains;
  return Array.from({ length: subdomains + 1 }, (_, k) => slabs[Math.round(k * share)]);
}

/** The subdomain that owns a plane. */
export function ownerOf(cuts: readonly number[], plane: number): number {
  return cuts.findLastIndex((cut) => cut <= plane);
}

export function sweepLayout(choices: SweepChoices): SweepLayout {
  const { kind, shape, thickness, pad, fronts, ends, subdomains, grain } = choices;
  const stack = (axis: number, fewest: number): Stack => {
    const slabs = cutSlabs(shape[axis], ends[axis], thickness, fewest, { grain });
    const [low, high] = ends[axis].map((planes) => planes > 0);
    // A pad stands for everything behind the front, so a front starts only where waves leave.
    const last = slabs.length - 2;
    const middle = low !== high ? (low ? last : 0) : fronts === 2 ? (last + 1) >> 1 : last;
    return { axis, slabs, middle };
  };
  const outer = stack(choices.axis, subdomains);
  const { innerAxis = choices.axis === 0 ? 1 : 0 } = choices;
  return {
    ...outer,
    kind,
    pad,
    thickness,
    cuts: groupSlabs(outer.slabs, subdomains),
    ...(kind === "recursive-sweep" && { inner: stack(innerAxis, 1) }),
  };
}

export type Pads = "low" | "high" | "both";

/** Slab p of a stack, with pads on some sides. */
export function paddedSlab(
  outer: Shape | Slab,
  { axis, slabs }: Stack,
  p: number,
  pad: number,
  sides: Pads,
): Slab {
  const pads = [sides === "high" ? 0 : pad, sides === "low" ? 0 : pad] as const;
  return slabOf(outer, axis, [slabs[p], slabs[p + 1]], pads);
}

/** A moving pad lies behind its front. */
export function padsBehind({ middle }: Stack, p: number): Pads {
  return p === middle ? "both" : p < middle ? "low" : "high";
}

/** The slabs that a subdomain solves in. */
export function slabsOf(layout: SweepLayout, shape: Shape, subdomain: number): Slab[] {
  const { kind, slabs, cuts, pad } = layout;
  const last = slabs.length - 2;
  const [first, end] = [0, 1].map((next) => slabs.indexOf(cuts[subdomain + next]));
  return slabs.slice(first, end).flatMap((_, i) => {
    const p = first + i;
    const additive = (["both", p > 0 && "high", p < last && "low"] as const).filter(
      (pads) => pads !== false,
    );
    const needed = kind === "additive-sweep" ? additive : [padsBehind(layout, p)];
    return needed.map((pads) => paddedSlab(shape, layout, p, pad, pads));
  });
}

/** What is factored for a slab: itself, or the recursive sweep's pieces of it. */
export function factoredIn({ inner, pad }: SweepLayout, slab: Slab): Slab[] {
  if (!inner) return [slab];
  return inner.slabs.slice(1).map((_, q) => paddedSlab(slab, inner, q, pad, padsBehind(inner, q)));
}
