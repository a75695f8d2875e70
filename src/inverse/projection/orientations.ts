// Euler angles and point groups, in RELION's conventions. Maps are stored [z, y, x] and images
// [y, x], so every matrix that leaves this file has its rows and columns in that order.

/** 3 × 3, or the first rows of such a matrix. */
export type Matrix = readonly number[];

const IDENTITY: Matrix = [1, 0, 0, 0, 1, 0, 0, 0, 1];

export function multiply(a: ArrayLike<number>, b: Matrix): number[] {
  const product: number[] = [];
  for (let row = 0; row < a.length; row += 3)
    for (let j = 0; j < 3; j++)
      product.push(a[row] * b[j] + a[row + 1] * b[3 + j] + a[row + 2] * b[6 + j]);
  return product;
}

/** The image's axes for A = Z(psi)·Y(tilt)·Z(rot), with angles in radians. */
export function eulerAxes(rot: number, tilt: number, psi: number): number[] {
  const { cos, sin } = Math;
  const aboutZ = (a: number): Matrix => [cos(a), sin(a), 0, -sin(a), cos(a), 0, 0, 0, 1];
  const aboutY = [cos(tilt), 0, -sin(tilt), 0, 1, 0, sin(tilt), 0, cos(tilt)];
  return multiply(multiply(aboutZ(psi).slice(0, 6), aboutY), aboutZ(rot)).reverse();
}

/** A fold, and the x, y and z of its axis. */
type Axis = readonly [number, number, number, number];

function turn([fold, ...along]: Axis): Matrix {
  const [z, y, x] = along.map((entry) => entry / Math.hypot(...along));
  const [cos, sin] = [Math.cos((2 * Math.PI) / fold), Math.sin((2 * Math.PI) / fold)];
  const [axis, cross] = [
    [x, y, z],
    [0, -z, y, z, 0, -x, -y, x, 0],
  ];
  return IDENTITY.map(
    (one, at) => cos * one + sin * cross[at] + (1 - cos) * axis[Math.floor(at / 3)] * axis[at % 3],
  );
}

const GOLDEN = (1 + Math.sqrt(5)) / 2;
const polyhedra: Record<string, readonly Axis[] | undefined> = {
  T: [
    [3, 0, 0, 1],
    [2, 0, Math.SQRT2, 1],
  ],
  O: [
    [4, 0, 0, 1],
    [3, 1, 1, 1],
  ],
  I1: [
    [2, 0, 1, 0],
    [2, 0, 0, 1],
    [5, GOLDEN, 0, 1],
  ],
  I2: [
    [2, 0, 1, 0],
    [2, 0, 0, 1],
    [5, 1, 0, GOLDEN],
  ],
  I3: [
    [2, -1, 0, GOLDEN],
    [2, 0, 1, 0],
    [5, 0, 0, 1],
  ],
  I4: [
    [2, 1, 0, GOLDEN],
    [2, 0, 1, 0],
    [5, 0, 0, 1],
  ],
};

export const POINT_GROUP = /^([CD][1-9]\d?|T|O|I[1-4]?)$/i;

/** All the rotations of a group whose name matches POINT_GROUP, the identity first. */
export function pointGroup(name: string): Matrix[] {
  const upper = name.toUpperCase().replace(/^I$/, "I2");
  const cyclic: Axis[] = [[Number(upper.slice(1)), 0, 0, 1]];
  if (upper[0] === "D") cyclic.push([2, 1, 0, 0]);
  const generators = (polyhedra[upper] ?? cyclic).map(turn);
  const group = [IDENTITY];
  for (const known of group)
    for (const generator of generators) {
      const next = multiply(known, generator);
      if (!group.some((one) => one.every((entry, at) => Math.abs(entry - next[at]) < 1e-6)))
        group.push(next);
    }
  return group;
}

/** Evenly distributed over all orientations. */
export function randomAngles(random: () => number): [number, number, number] {
  return [2 * Math.PI * random(), Math.acos(2 * random() - 1), 2 * Math.PI * random()];
}
