// Coefficients are not samples: these go from one to the other.
import { asThreeAxes, type Shape } from "../../core/box.js";
import { conjugateGradients } from "../conjugate-gradients.js";
import type { Vector } from "../vectors.js";
import { type Basis, blobValue, cubicSpline } from "./basis.js";

/** The object's values at its own nodes. This map is symmetric. */
export function expand(basis: Basis, shape: Shape, c: Vector): Vector {
  const radial = basis.kind === "blob" && blobValue(basis);
  const reach = basis.kind === "blob" ? Math.ceil(basis.radius) - 1 : 1;
  const flat = shape.length === 2;
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const samples = new Float64Array(c.length);
  const addShifted = (i: number, j: number, k: number, weight: number): void => {
    const [shift, first, end] = [(i * ny + j) * nz + k, Math.max(0, -k), Math.min(nz, nz - k)];
    for (let x = Math.max(0, -i); x < Math.min(nx, nx - i); x++)
      for (let y = Math.max(0, -j); y < Math.min(ny, ny - j); y++)
        for (let line = (x * ny + y) * nz, at = line + first; at < line + end; at++)
          samples[at] += weight * c[at + shift];
  };
  for (let i = -reach; i <= reach; i++)
    for (let j = flat ? 0 : -reach; j <= (flat ? 0 : reach); j++)
      for (let k = -reach; k <= reach; k++) {
        const weight = radial
          ? radial(i * i + j * j + k * k)
          : cubicSpline(i) * (flat ? 1 : cubicSpline(j)) * cubicSpline(k);
        if (weight !== 0) addShifted(i, j, k, weight);
      }
  return samples;
}

/** The coefficients of the object that takes these values at its nodes. */
export async function interpolate(
  basis: Basis,
  shape: Shape,
  samples: Vector,
  tolerance = 1e-6,
): Promise<Vector> {
  const options = { maxIterations: 200, tolerance };
  return (await conjugateGradients((c) => expand(basis, shape, c), samples, options)).x;
}
