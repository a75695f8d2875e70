// Stand-ins for the media that the periodic paper only pictures, on the unit square or cube.
import { strides } from "../../src/core/box.js";
import type { PeriodicModel, Tuning } from "../../src/equations/periodic/operator.js";

export type MediumName = "Gaussian" | "Cross" | "Random" | "Lattice";

/** A function of the offset from the cell's centre, at every node. */
function sampled(shape: number[], of: (x: number[]) => number): Float64Array {
  const steps = strides(shape);
  return new Float64Array(steps[0] * shape[0]).map((_, node) =>
    of(steps.map((step, axis) => (Math.floor(node / step) % shape[axis]) / shape[axis] - 0.5)),
  );
}

const square = (x: number[]): number => x.reduce((sum, value) => sum + value * value, 0);

/** The sum of periodic bumps exp(−|x − c|²/8h²), with centres in nodes. */
function bumps(shape: number[], centres: number[][]): Float64Array {
  const [n, steps] = [shape[0], strides(shape)];
  const values = new Float64Array(steps[0] * n);
  const add = (centre: number[], axis: number, node: number, height: number): void => {
    if (axis === shape.length) return void (values[node] += height);
    const nearest = Math.round(centre[axis]);
    for (let i = nearest - Math.min(12, n / 2); i < nearest + Math.min(12, n / 2); i++)
      add(
        centre,
        axis + 1,
        node + ((i + n) % n) * steps[axis],
        height * Math.exp(-((i - centre[axis]) ** 2) / 8),
      );
  };
  for (const centre of centres) add(centre, 0, 0, 1);
  return values;
}

/** Helmholtz at n/4 Hz, or Schrödinger at 2.4n², with a Gaussian source at the centre. */
export function periodicCase(
  name: MediumName,
  n: number,
  dimensions: number,
): { model: PeriodicModel; tuning: Tuning; source: Float64Array } {
  const shape = Array<number>(dimensions).fill(n);
  const grid = { shape, spacing: shape.map(() => 1 / n), origin: shape.map(() => 0) };
  const source = sampled(shape, (x) => Math.exp((-square(x) * n * n) / 4));
  if (name === "Gaussian" || name === "Cross") {
    const outsideArms = (x: number[]): number =>
      x.reduce((product, along) => product * (1 - Math.exp(-200 * (square(x) - along ** 2))), 1);
    const dip = (x: number[]): number =>
      name === "Cross" ? 1 - outsideArms(x) : Math.exp(-32 * square(x));
    const velocity = sampled(shape, (x) => (4 / 3) * (1 - dip(x) / 4));
    return { model: { grid, velocity }, tuning: { frequencyHz: n / 4 }, source };
  }
  const sites = strides(shape.map(() => n / 8));
  const centres = Array.from({ length: (n / 8) ** dimensions }, (_, j) =>
    sites.map((step, axis) =>
      name === "Random"
        ? n * (((j + 1) * Math.sqrt([2, 3, 5][axis])) % 1)
        : 8 * (Math.floor(j / step) % (n / 8)),
    ),
  ).filter((centre) => name === "Random" || centre.some((index) => index !== n / 2));
  const potential = bumps(shape, centres).map((value) => n * n * value);
  return { model: { grid, potential }, tuning: { frequencyHz: 0, energy: 2.4 * n * n }, source };
}
