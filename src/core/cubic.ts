/** Writes Lagrange's weights on the nodes 0, 1, 2 and 3 for a point at t, from `out[at]` on. */
export function cubicWeights(t: number, out: Float64Array, at: number): void {
  // On a node, the other weights are then exactly zero.
  if (Math.abs(t - Math.round(t)) < 1e-9) t = Math.round(t);
  out[at] = (-(t - 1) * (t - 2) * (t - 3)) / 6;
  out[at + 1] = (t * (t - 2) * (t - 3)) / 2;
  out[at + 2] = (-t * (t - 1) * (t - 3)) / 2;
  out[at + 3] = (t * (t - 1) * (t - 2)) / 6;
}
