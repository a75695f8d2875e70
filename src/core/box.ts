/** Nodes per axis: [x, z] or [x, y, z]. Arrays over a shape are C-ordered, so z varies fastest. */
export type Shape = readonly number[];

/** The nodes lo ≤ i < lo + shape of a grid, on each axis. */
export interface Box {
  readonly lo: readonly number[];
  readonly shape: Shape;
}

export function volume(shape: Shape): number {
  return shape.reduce((product, n) => product * n, 1);
}

/** How far apart neighbours along each axis are stored. */
export function strides(shape: Shape): number[] {
  return shape.map((_, axis) => volume(shape.slice(axis + 1)));
}

export function wholeBox(shape: Shape): Box {
  return { lo: shape.map(() => 0), shape };
}

/** The common nodes. Disjoint boxes give a box of volume zero. */
export function intersect(a: Box, b: Box): Box {
  const lo = a.lo.map((low, axis) => Math.max(low, b.lo[axis]));
  const shape = lo.map((low, axis) =>
    Math.max(0, Math.min(a.lo[axis] + a.shape[axis], b.lo[axis] + b.shape[axis]) - low),
  );
  return { lo, shape };
}

/** The box with `nodes` more on every side, as far as a grid of shape `within` reaches. */
export function grow(box: Box, nodes: number, within: Shape): Box {
  const grown = { lo: box.lo.map((l) => l - nodes), shape: box.shape.map((n) => n + 2 * nodes) };
  return intersect(grown, wholeBox(within));
}

/** The box with one axis replaced by `count` planes starting at `first`. */
export function slab(box: Box, axis: number, first: number, count: number): Box {
  return { lo: box.lo.with(axis, first), shape: box.shape.with(axis, count) };
}

/** Calls `visit` with the place in `outer`, and in `inner`, where each z line of `inner` starts. */
export function forEachLine(
  inner: Box,
  outer: Box,
  visit: (outerStart: number, innerStart: number) => void,
): void {
  const step = strides(outer.shape);
  const first = inner.lo.reduce((sum, low, axis) => sum + (low - outer.lo[axis]) * step[axis], 0);
  const [nx, ny, nz] = asThreeAxes(inner.shape, 1);
  const [stepX, stepY] = asThreeAxes(step, 0);
  if (nz === 0) return;
  for (let x = 0; x < nx; x++)
    for (let y = 0; y < ny; y++) visit(first + x * stepX + y * stepY, (x * ny + y) * nz);
}

/** Where the nodes of `inner` are stored in an array over `outer`, in increasing order. */
export function nodesOf(inner: Box, outer: Box): Int32Array {
  const nodes = new Int32Array(volume(inner.shape));
  const nz = inner.shape.at(-1)!;
  forEachLine(inner, outer, (from, to) => {
    for (let z = 0; z < nz; z++) nodes[to + z] = from + z;
  });
  return nodes;
}

/** [x, z] as [x, y, z], so that one loop nest serves both dimensions. */
export function asThreeAxes(values: readonly number[], y: number): [number, number, number] {
  return values.length === 3 ? [values[0], values[1], values[2]] : [values[0], y, values[1]];
}

/** The box as seen from the first node of `outer`. */
export function relativeTo(box: Box, outer: Box): Box {
  return { lo: box.lo.map((low, axis) => low - outer.lo[axis]), shape: box.shape };
}
