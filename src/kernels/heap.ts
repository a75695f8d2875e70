import type { Allocation, Arena } from "./arena.js";
import type { Precision, Reals } from "./layout.js";

export type HeapArray = Float64Array | Float32Array | Int32Array;

export interface ArrayType<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: SharedArrayBuffer, offset: number, length: number): T;
}

/**
 * Arrays that every thread can see, with one lifetime. They start on a cache line and are NOT
 * zeroed. Allocate and free on the main thread only.
 */
export class Heap {
  private readonly owned = new Map<HeapArray | Allocation, Allocation>();
  private readonly closers: (() => void)[] = [];

  constructor(readonly arena: Arena) {}

  /** A heap with a lifetime of its own, in the same memory. */
  scope(): Heap {
    return new Heap(this.arena);
  }

  array<T extends HeapArray>(type: ArrayType<T>, length: number): T {
    const allocation = this.arena.allocate(length * type.BYTES_PER_ELEMENT);
    const array = new type(allocation.buffer, allocation.offset, length);
    this.owned.set(array, allocation);
    return array;
  }

  /**
   * Raw memory in two adjoining parts, of which the second belongs to another heap. Both sizes are
   * whole cache lines. Unlike an array, it may have more than 2³² elements.
   */
  adjoining(bytes: number, other: Heap, otherBytes: number): Allocation {
    const both = this.arena.allocate(bytes + otherBytes);
    const rest = { ...both, offset: both.offset + bytes, bytes: both.bytes - bytes };
    this.owned.set(both, { ...both, bytes });
    other.owned.set(rest, rest);
    return both;
  }

  float64(length: number): Float64Array {
    return this.array<Float64Array>(Float64Array, length);
  }

  copy<T extends HeapArray>(values: T): T {
    const array = this.array(values.constructor as unknown as ArrayType<T>, values.length);
    array.set(values);
    return array;
  }

  /** Frees one array of this heap early. */
  free(array: HeapArray | Allocation): void {
    const allocation = this.owned.get(array);
    if (!allocation) throw new Error("The array is not on this heap, or was freed already");
    this.owned.delete(array);
    this.arena.free(allocation);
  }

  /** Ties something else to this heap's lifetime. */
  onClose(closer: () => void): void {
    this.closers.push(closer);
  }

  /** Frees every array. No task may still be using one. */
  close(): void {
    for (const array of this.owned.keys()) this.free(array);
    for (const closer of this.closers.splice(0)) closer();
  }
}

export function allocateReals(heap: Heap, precision: Precision, length: number): Reals {
  return heap.array<Reals>(precision === "single" ? Float32Array : Float64Array, length);
}
