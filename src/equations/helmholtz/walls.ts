// Dirichlet faces: the model's edge plane holds u = 0, and has no unknowns.
import { InputError } from "../../core/errors.js";
import type { Grid } from "../../core/grid.js";
import type { Discretisation, Face, FaceKinds } from "./discretisation.js";

/** The job's keys for the low and the high face of x, y and z. */
const FACE_NAMES = [
  ["left", "right"],
  ["front", "back"],
  ["top", "bottom"],
] as const;
/** How far a wall may lie from the model's edge, in cells. */
const MISPLACED = 1e-4;

export const WALL: Face = { nodes: 0, peak: 0, power: 2, dirichlet: true };

/** For each axis, whether its low and its high face are Dirichlet. */
export function wallsOf(kinds: FaceKinds, { shape }: Grid): boolean[][] {
  const stray = FACE_NAMES[1].find((name) => kinds[name] && shape.length === 2);
  if (stray) throw new InputError(`boundary.${stray}: a 2D model has no faces across y`);
  const names = shape.length === 2 ? [FACE_NAMES[0], FACE_NAMES[2]] : FACE_NAMES;
  return names.map((pair) => pair.map((name) => (kinds[name] ?? "absorbing") !== "absorbing"));
}

/** Refuses a grid on which the walls leave no unknowns. */
export function checkWalls(walls: readonly boolean[][], { shape }: Grid): void {
  walls.forEach(([low, high], axis) => {
    const fewest = Number(low) + Number(high) + 1;
    if (shape[axis] >= fewest) return;
    const name = FACE_NAMES[axis === shape.length - 1 ? 2 : axis][Number(high)];
    throw new InputError(
      `boundary.${name}: the grid needs at least ${fewest} nodes across this face, and has ${shape[axis]}.`,
    );
  });
}

/**
 * The largest spacing up to `h` that puts a plane of nodes on each of these lengths, with at least
 * two cells in each. Nothing if that takes a far finer grid than `h` and than `finest`.
 */
export function fittingSpacing(lengths: number[], h: number, finest: number): number | undefined {
  if (lengths.length === 0) return h;
  const shortest = Math.min(...lengths);
  const fewest = Math.max(2, Math.ceil(shortest / h - 1e-9));
  const most = Math.max(2 * fewest, Math.ceil(shortest / finest));
  for (let cells = fewest; cells <= most && cells < 2 ** 24; cells++) {
    const counts = lengths.map((length) => (cells * length) / shortest);
    if (counts.every((n) => Math.abs(n - Math.round(n)) < MISPLACED)) return shortest / cells;
  }
  return undefined;
}

/** How many unknowns a face adds to the model's nodes. */
export function margin(face: Pick<Face, "nodes" | "dirichlet">): number {
  return face.dirichlet ? -1 : face.nodes;
}

/** Where the walls of an axis lie, as indices of the unknowns. An absorbing face has none. */
export function wallPlanes({ faces, shape }: Discretisation, axis: number): number[] {
  return [-1, shape[axis]].filter((_, side) => faces[axis][side].dirichlet);
}

/** A point and its images in one or two walls, as [position, sign], as far as `reach` beyond them. */
export function imagesOf(at: number, walls: readonly number[], reach: number): [number, number][] {
  const images: [number, number][] = [[at, 1]];
  walls.forEach((_, first) => {
    for (let count = 0, image = at; count === 0 || walls.length === 2; count++) {
      const wall = walls[(first + count) % walls.length];
      if (Math.abs(image - wall) > reach) break;
      image = 2 * wall - image;
      images.push([image, count % 2 ? 1 : -1]);
    }
  });
  return images;
}
