// Lists, lines and level grids of points.
import { InputError } from "../core/errors.js";
import type { Grid } from "../core/grid.js";
import type { Values } from "../formats/samples.js";
import { scaleOf } from "../formats/units.js";
import { axisNames, formatPoint } from "./context.js";
import { limits, type PointKeys } from "./schema.js";

/** Points in metres, with whatever else their table says about each. */
export interface PointSet {
  /** [point][axis] */
  readonly points: Float64Array;
  /** The label of the shot that each point belongs to. */
  readonly shots?: readonly (string | number)[];
  /** Whether the labels only count the shots in order, and are not names that a user gave. */
  readonly ordinal?: boolean;
  /** Interleaved real and imaginary parts. */
  readonly amplitudes?: Float64Array;
}

function checkLength(point: readonly number[], dimensions: number, what: string): void {
  if (point.length === dimensions) return;
  const form = [...axisNames(dimensions)].join(", ");
  throw new InputError(
    `${what} is ${formatPoint(point)}, but a ${dimensions}D model needs [${form}]`,
  );
}

function listed(points: readonly number[][] | Values, dimensions: number): Float64Array {
  if (ArrayBuffer.isView(points)) {
    if (points.length > 0 && points.length % dimensions === 0) return Float64Array.from(points);
    throw new InputError(`${points.length} numbers are not a list of ${dimensions}D points`);
  }
  points.forEach((point, at) => checkLength(point, dimensions, `point ${at}`));
  return Float64Array.from(points.flat());
}

function spread({ from, to, count }: PointKeys, dimensions: number): Float64Array {
  if (!from || !to || !count) throw new InputError("a line needs all of from, to and count");
  checkLength(from, dimensions, "from");
  checkLength(to, dimensions, "to");
  const level = typeof count !== "number";
  if (level && dimensions !== 3) throw new InputError("count: [nx, ny] needs a 3D model");
  if (level && from[2] !== to[2])
    throw new InputError(`a grid is level, but from and to have depths ${from[2]} and ${to[2]}`);
  const total = level ? count[0] * count[1] : count;
  if (total > limits.points)
    throw new InputError(`count: ${total} points are more than the limit of ${limits.points}`);

  const points = new Float64Array(total * dimensions);
  for (let axis = 0; axis < dimensions; axis++) {
    const [along, every] = !level ? [count, 1] : axis === 0 ? count : [count[1], 1];
    const span = to[axis] - from[axis];
    for (let point = 0; point < total; point++) {
      const step = Math.floor(point / every) % along;
      points[point * dimensions + axis] = from[axis] + (span * step) / Math.max(1, along - 1);
    }
  }
  return points;
}

/** The points that a job spells out itself. */
export function inlinePoints(keys: PointKeys, dimensions: number): PointSet {
  const points = keys.points ? listed(keys.points, dimensions) : spread(keys, dimensions);
  const scale = scaleOf("length", keys.units ?? "m")!;
  return { points: scale === 1 ? points : points.map((value) => value * scale) };
}

/** Whether a point lies in the model. One outside by mere rounding is moved onto the edge. */
export function snapInside(points: Float64Array, point: number, grid: Grid): boolean {
  const dimensions = grid.shape.length;
  for (let axis = 0; axis < dimensions; axis++) {
    const low = grid.origin[axis];
    const high = low + (grid.shape[axis] - 1) * grid.spacing[axis];
    const value = points[point * dimensions + axis];
    const inside = Math.min(high, Math.max(low, value));
    if (!(Math.abs(inside - value) <= 1e-4 * grid.spacing[axis])) return false;
    points[point * dimensions + axis] = inside;
  }
  return true;
}

export function outsideError(what: string, point: Float64Array, grid: Grid, hint = ""): InputError {
  const far = grid.origin.map((low, axis) => low + (grid.shape[axis] - 1) * grid.spacing[axis]);
  const above = point.at(-1)! < grid.origin.at(-1)! ? " (z is depth, positive downward)" : "";
  return new InputError(
    `${what} at ${formatPoint(point)} is outside the model, which spans ${formatPoint(grid.origin)} to ${formatPoint(far)} m${above}${hint}`,
  );
}

export function checkInside(points: Float64Array, grid: Grid): void {
  const dimensions = grid.shape.length;
  for (let point = 0, at = 0; at < points.length; point++, at += dimensions)
    if (!snapInside(points, point, grid))
      throw outsideError(`point ${point}`, points.subarray(at, at + dimensions), grid);
}
