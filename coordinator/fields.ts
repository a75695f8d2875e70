// Where a job's wavefields collect, piece by piece: in .npy files, or in memory.
import { closeSync, fdatasync, ftruncateSync, openSync, statSync } from "node:fs";
import { readdirSync, rmSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { forEachLine, volume, wholeBox } from "../src/core/box.js";
import { InputError } from "../src/core/errors.js";
import { formatBytes } from "../src/core/units.js";
import { npyHeader } from "../src/formats/npy.js";
import type { ComplexArray } from "../src/jobs/forward.js";
import type { FieldLayout } from "../src/jobs/work.js";
import type { FieldPiece } from "../src/methods/orders.js";
import { writeAt } from "./records.js";

export interface FieldStore {
  /** `piece.shot` counts from `first`. */
  write(stage: number, first: number, piece: FieldPiece): void;
}

export function fieldFileName(stage: number): string {
  return `wavefield-${stage}.npy`;
}

export function isFieldFile(name: string): boolean {
  return /^wavefield-\d+\.npy$/.test(name);
}

function arrayType({ precision }: FieldLayout): typeof Float32Array | typeof Float64Array {
  return precision === "double" ? Float64Array : Float32Array;
}

export function fieldHeader(layout: FieldLayout): Uint8Array {
  return npyHeader(layout.precision === "double" ? "<c16" : "<c8", layout.shape);
}

export function fieldFileBytes(layout: FieldLayout): number {
  const values = 2 * volume(layout.shape) * arrayType(layout).BYTES_PER_ELEMENT;
  return fieldHeader(layout).length + values;
}

/** Calls `put` with each stretch of a piece that is contiguous in the whole array, and its place. */
function scatter(
  layout: FieldLayout,
  first: number,
  { shot, box, values }: FieldPiece,
  put: (stretch: Float32Array | Float64Array, at: number) => void,
): void {
  const [shots, ...grid] = layout.shape;
  const inside = grid.every((nodes, axis) => box.lo[axis] + box.shape[axis] <= nodes);
  const whole = values instanceof arrayType(layout) && values.length === 2 * volume(box.shape);
  if (!inside || !whole || first + shot >= shots || box.shape.length !== grid.length)
    throw new Error("A worker returned a piece of wavefield that does not match the grid");

  // A fourth axis lists components, and a piece has all of them.
  const size = grid[3] ?? 1;
  if ((box.shape[3] ?? 1) !== size) throw new Error("A worker returned only some components");
  const folded = (list: readonly number[]): number[] =>
    list.slice(0, 3).map((n, axis) => (axis === 2 ? n * size : n));
  const nodes = { lo: folded(box.lo), shape: folded(box.shape) };
  const line = nodes.shape.at(-1)!;
  const stretch = { from: 0, to: 0, nodes: 0 };
  function flush(): void {
    const { from, to, nodes } = stretch;
    const place = (first + shot) * volume(grid) + to;
    if (nodes > 0) put(values.subarray(2 * from, 2 * (from + nodes)), 2 * place);
  }
  forEachLine(nodes, wholeBox(folded(grid)), (to, from) => {
    if (to !== stretch.to + stretch.nodes) {
      flush();
      Object.assign(stretch, { from, to, nodes: 0 });
    }
    stretch.nodes += line;
  });
  flush();
}

export class FieldsInMemory implements FieldStore {
  readonly arrays: ComplexArray[];

  constructor(private readonly layouts: readonly FieldLayout[]) {
    const largest = Math.max(0, ...layouts.map(fieldFileBytes));
    if (largest > 2 ** 32)
      throw new InputError(
        `output.wavefields: one frequency's take ${formatBytes(largest)}, and an array in memory ` +
          "is limited to 4 GiB; solve for fewer sources at a time, or use `wavesweep solve`",
      );
    this.arrays = layouts.map((layout) => ({
      shape: [...layout.shape],
      values: new (arrayType(layout))(2 * volume(layout.shape)),
    }));
  }

  write(stage: number, first: number, piece: FieldPiece): void {
    const { values } = this.arrays[stage];
    scatter(this.layouts[stage], first, piece, (stretch, at) => values.set(stretch, at));
  }
}

/** Files that have their full length from the start, and holes where nothing is written yet. */
export class FieldsOnDisk implements FieldStore {
  constructor(
    private readonly folder: string,
    private readonly layouts: readonly FieldLayout[],
  ) {}

  areAllThere(): boolean {
    const sizeOf = (stage: number): number | undefined =>
      statSync(this.path(stage), { throwIfNoEntry: false })?.size;
    return this.layouts.every((layout, stage) => sizeOf(stage) === fieldFileBytes(layout));
  }

  /** Replaces whatever files an earlier run left with empty ones. Refuses if they will not fit. */
  create(): void {
    for (const name of readdirSync(this.folder).filter(isFieldFile))
      rmSync(join(this.folder, name));
    const needed = this.layouts.reduce((sum, layout) => sum + fieldFileBytes(layout), 0);
    const { bavail, bsize } = statfsSync(this.folder);
    if (needed > bavail * bsize)
      throw new InputError(
        `output.wavefields: they take ${formatBytes(needed)}, and the disk that holds ` +
          `${this.folder} has ${formatBytes(bavail * bsize)} free`,
      );
    for (const stage of this.layouts.keys())
      this.withFile(stage, "w", (file) => {
        writeAt(file, 0, [fieldHeader(this.layouts[stage])]);
        ftruncateSync(file, fieldFileBytes(this.layouts[stage]));
      });
  }

  /** Synchronous: the page cache takes it at once, and a slow disk holds the senders back. */
  write(stage: number, first: number, piece: FieldPiece): void {
    const start = fieldHeader(this.layouts[stage]).length;
    this.withFile(stage, "r+", (file) =>
      scatter(this.layouts[stage], first, piece, (stretch, at) => {
        const bytes = new Uint8Array(stretch.buffer, stretch.byteOffset, stretch.byteLength);
        writeAt(file, start + at * stretch.BYTES_PER_ELEMENT, [bytes]);
      }),
    );
  }

  /** Resolves when what has been written to a stage's file would survive a power cut. */
  async flush(stage: number): Promise<void> {
    const file = openSync(this.path(stage), "r+");
    await promisify(fdatasync)(file).finally(() => closeSync(file));
  }

  private path(stage: number): string {
    return join(this.folder, fieldFileName(stage));
  }

  private withFile(stage: number, flags: string, use: (file: number) => void): void {
    const file = openSync(this.path(stage), flags);
    try {
      use(file);
    } finally {
      closeSync(file);
    }
  }
}
