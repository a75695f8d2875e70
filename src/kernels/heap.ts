import type { Allocation, Arena } from "./arena.js";

export type HeapArray = Float64Array | Float32Array | Int32Array;

interface ArrayType<T> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: SharedArrayBuffer, offset: number, length: number): T;
}

/**
 * Arrays that every thread can see, with one lifetime. They start on a cache line and are NOT
 * zeroed. Allocate and free on the main thread only.
 */
export class Heap {
  private readonly owned = new Map<HeapArray, Allocation>();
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

  float64(length: number): Float64Array {
    return this.array<Float64Array>(Float64Array, length);
  }

  copy<T extends HeapArray>(values: T): T {
    const array = this.array(values.constructor as unknown as ArrayType<T>, values.length);
    array.set(values);
    return array;
  }

  /** Frees one array of this heap early. */
  free(array: HeapArray): void {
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
