// A sweep is written once, for the whole grid, as a sequence of linear operations on the planes of
// some fields. Fields start at zero. Each operation says which subdomain does it, and the engine
// works out what may run side by side and which planes have to travel.
import type { Packed } from "../../linalg/packed.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import type { Mode } from "../../linalg/vectors.js";
import type { Inverse } from "./engine.js";

export type Field = number;

/** Some planes of a field, in increasing order. */
export interface Span {
  readonly field: Field;
  readonly planes: readonly number[];
}

/** Something that only the subdomain that uses it makes, and only once. */
export type Lazy<T> = () => Promise<T>;

export type Action =
  | { readonly kind: "copy"; readonly scale: number }
  | { readonly kind: "multiply"; readonly matrix: Lazy<SparseMatrix | Packed> }
  | { readonly kind: "solve"; readonly inverse: Lazy<Inverse> }
  | { readonly kind: "clear" | "input" | "output" };

/** to ← action(from), or to += that. */
export interface Operation {
  readonly action: Action;
  readonly to: Span;
  readonly from: Span;
  readonly mode: Mode;
  readonly subdomain: number;
  /** A subdomain's operations in one lane go to a thread together, as far as they can. */
  readonly lane: string;
}

/** The planes first ≤ p < end. */
export function range(first: number, end: number): number[] {
  return Array.from({ length: Math.max(0, end - first) }, (_, i) => first + i);
}

export function span(field: Field, planes: number | readonly number[]): Span {
  return { field, planes: typeof planes === "number" ? [planes] : planes };
}

const NOTHING = span(-1, []);

export class Program {
  readonly operations: Operation[] = [];
  private fields = 0;
  private place = { subdomain: 0, lane: "" };

  field(): Field {
    return this.fields++;
  }

  /** Says where the operations that follow are done. */
  at(subdomain: number, lane = ""): this {
    this.place = { subdomain, lane };
    return this;
  }

  /** These planes are set before the program runs. */
  input(to: Span): void {
    this.add({ kind: "input" }, to, NOTHING, "overwrite");
  }

  /** These planes are read afterwards, so nothing that follows may change them. */
  output(from: Span): void {
    this.add({ kind: "output" }, NOTHING, from, "overwrite");
  }

  copy(to: Field, from: Span, mode: Mode = "overwrite", scale = 1): void {
    this.add({ kind: "copy", scale }, span(to, from.planes), from, mode);
  }

  /** to += matrix·from, between two different single planes. */
  multiply(to: Span, matrix: Lazy<SparseMatrix | Packed>, from: Span): void {
    this.add({ kind: "multiply", matrix }, to, from, "add");
  }

  /** Solves in a slab whose other planes have no sources. The spans may be of the same field. */
  solve(to: Span, inverse: Lazy<Inverse>, from: Span, mode: Mode = "overwrite"): void {
    this.add({ kind: "solve", inverse }, to, from, mode);
  }

  private add(action: Action, to: Span, from: Span, mode: Mode): void {
    this.operations.push({ action, to, from, mode, ...this.place });
  }
}

/** A number for each plane of each field, increasing with both. */
export function cellOf(field: Field, plane: number): number {
  return field * 2 ** 31 + plane;
}

export function cellsOf({ field, planes }: Span): number[] {
  return planes.map((plane) => cellOf(field, plane));
}

function among(cells: ReadonlySet<number>, { field, planes }: Span, wanted = true): Span {
  return { field, planes: planes.filter((plane) => cells.has(cellOf(field, plane)) === wanted) };
}

/** Leaves out all work on planes that are still zero, and clears those that are read even so. */
function withoutZeros(operations: readonly Operation[]): Operation[] {
  const set = new Set<number>();
  return operations.flatMap((operation) => {
    const { kind } = operation.action;
    const from = kind === "output" ? operation.from : among(set, operation.from);
    const to = kind === "copy" ? span(operation.to.field, from.planes) : operation.to;
    if (operation.mode === "overwrite") for (const cell of cellsOf(operation.to)) set.delete(cell);
    if (from.planes.length === 0 && kind !== "input") return [];
    const unset = among(set, kind === "output" ? from : to, false);
    for (const cell of cellsOf(unset)) set.add(cell);
    if (kind !== "output" && unset.planes.length === to.planes.length)
      return [{ ...operation, from, to, mode: "overwrite" }];
    const clear = {
      action: { kind: "clear" },
      to: unset,
      from: NOTHING,
      mode: "overwrite",
    } as const;
    return [
      { ...operation, ...clear },
      { ...operation, from, to },
    ];
  });
}

/** Leaves out all work on planes that no output depends on. */
function withoutWaste(operations: readonly Operation[]): Operation[] {
  const wanted = new Set<number>();
  const kept = operations.toReversed().flatMap((operation) => {
    const { kind } = operation.action;
    const to = kind === "input" ? operation.to : among(wanted, operation.to);
    if (to.planes.length === 0 && kind !== "output") return [];
    const from = kind === "copy" ? span(operation.from.field, to.planes) : operation.from;
    if (operation.mode === "overwrite") for (const cell of cellsOf(to)) wanted.delete(cell);
    for (const cell of cellsOf(from)) wanted.add(cell);
    return [{ ...operation, from, to }];
  });
  return kept.reverse();
}

/** The operations that matter, each on the planes that matter. Solves are pruned to those. */
export function pruned({ operations }: Program): Operation[] {
  return withoutWaste(withoutZeros(operations));
}
