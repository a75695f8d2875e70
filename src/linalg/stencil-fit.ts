// The fit behind sparsifying preconditioners: L. Ying, "Sparsifying preconditioner for the
// Lippmann–Schwinger equation". For a neighbourhood μ and a far set F, the unit row α that minimises
// ‖αK(μ, F)‖ nearly annihilates every field whose sources lie in F. Rows are interleaved complex.
import { type Complex, plus, times } from "./complex.js";
import { lowestEigenvector, solveShifted } from "./hermitian.js";

/** The conjugate of a column, turned so that its entry `centre` is real and positive. */
function asRow(column: Float64Array, centre: number): Float64Array {
  const angle = Math.atan2(column[2 * centre + 1], column[2 * centre]);
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return column.map((value, e) =>
    e % 2 === 0 ? cos * value + sin * column[e + 1] : sin * column[e - 1] - cos * value,
  );
}

/** α, from the Gram matrix K(μ, F)K(μ, F)ᴴ. `centre` is the node's own place in μ. */
export function fitStencil(gram: Float64Array, centre: number): Float64Array {
  return asRow(lowestEigenvector(gram), centre);
}

/**
 * The same for a node on a boundary. There the best unit row is a high difference along the boundary,
 * which hardly sees a smooth field, and leaves the system too ill conditioned for single precision.
 * So this is the best row whose sum with these real `weights` is fixed, scaled to unit length.
 */
export function fitBoundaryStencil(
  gram: Float64Array,
  centre: number,
  weights: readonly number[],
): Float64Array {
  const column = solveShifted(gram, Float64Array.from(weights.flatMap((w) => [w, 0])), 1e-9);
  const length = Math.hypot(...column);
  return asRow(
    column.map((value) => value / length),
    centre,
  );
}

/** β = αK(μ, μ), where μ is `offsets` and K(a, b) = kernel(a − b). */
export function nearResponse(
  alpha: Float64Array,
  offsets: readonly (readonly number[])[],
  kernel: (offset: number[]) => Complex,
): Float64Array {
  const entries = offsets.flatMap((b) =>
    offsets
      .map((a, i) => times([alpha[2 * i], alpha[2 * i + 1]], kernel(a.map((x, d) => x - b[d]))))
      .reduce(plus),
  );
  return Float64Array.from(entries);
}

/** Every offset with lo ≤ j ≤ hi on each axis, in C order. */
export function offsetsBetween(lo: readonly number[], hi: readonly number[]): number[][] {
  return lo.reduce<number[][]>(
    (offsets, low, axis) =>
      offsets.flatMap((offset) =>
        Array.from({ length: hi[axis] - low + 1 }, (_, j) => [...offset, low + j]),
      ),
    [[]],
  );
}
