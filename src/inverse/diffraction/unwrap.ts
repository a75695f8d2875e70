// Phase unwrapping along a minimum spanning tree: neighbours are joined in the order of how little
// their phases differ, so that noisy pixels come last and spread no error.

const TURN = 2 * Math.PI;
const wrap = (angle: number): number => angle - TURN * Math.round(angle / TURN);

/** Whether a phase goes beyond what any way of wrapping leaves. */
export function isUnwrapped(phase: Float32Array): boolean {
  return phase.some((angle) => Math.abs(angle) > TURN + 1e-5);
}

function hasJumps(phase: Float32Array, width: number): boolean {
  for (let i = 1; i < phase.length; i++) {
    if (i % width > 0 && Math.abs(phase[i] - phase[i - 1]) > Math.PI) return true;
    if (i >= width && Math.abs(phase[i] - phase[i - width]) > Math.PI) return true;
  }
  return false;
}

function removeJumps(phase: Float32Array, width: number): void {
  // Edge 2i joins pixel i to the next, and edge 2i + 1 to the one below it.
  const neighbourOf = (edge: number): number => (edge >> 1) + (edge & 1 ? width : 1);
  const jumps = new Float32Array(2 * phase.length).map((_, edge) =>
    edge & 1 || neighbourOf(edge) % width > 0
      ? Math.abs(wrap(phase[neighbourOf(edge)] - phase[edge >> 1]))
      : NaN,
  );
  const edges = new Int32Array(jumps.length)
    .map((_, edge) => edge)
    .filter((edge) => jumps[edge] >= 0);

  // A pixel has `turns` more than its parent.
  const parents = new Int32Array(phase.length).map((_, pixel) => pixel);
  const turns = new Int32Array(phase.length);
  const sizes = new Int32Array(phase.length).fill(1);
  const rootOf = (pixel: number): number => {
    const parent = parents[pixel];
    if (parent === pixel) return pixel;
    parents[pixel] = rootOf(parent);
    turns[pixel] += turns[parent];
    return parents[pixel];
  };
  for (const edge of edges.sort((a, b) => jumps[a] - jumps[b])) {
    let [a, b] = [edge >> 1, neighbourOf(edge)];
    if (rootOf(a) === rootOf(b)) continue;
    if (sizes[parents[a]] < sizes[parents[b]]) [a, b] = [b, a];
    const [root, other] = [parents[a], parents[b]];
    turns[other] = Math.round((phase[a] - phase[b]) / TURN) + turns[a] - turns[b];
    parents[other] = root;
    sizes[root] += sizes[other];
  }
  phase.forEach((value, pixel) => {
    rootOf(pixel);
    phase[pixel] = value + TURN * turns[pixel];
  });
}

/**
 * Adds whole turns to an image with rows of `width`, in place. The background is taken to be what
 * most of its border shows, and is left within half a turn of 0. NaN stays.
 */
export function unwrap(phase: Float32Array, width: number): void {
  if (hasJumps(phase, width)) removeJumps(phase, width);
  const isSide = (i: number): boolean => width > 1 && (i % width === 0 || i % width === width - 1);
  const border = phase
    .filter(
      (value, i) => !Number.isNaN(value) && (i < width || i >= phase.length - width || isSide(i)),
    )
    .sort();
  const offset = TURN * Math.round((border[border.length >> 1] ?? 0) / TURN);
  if (offset !== 0) phase.forEach((value, pixel) => (phase[pixel] = value - offset));
}
