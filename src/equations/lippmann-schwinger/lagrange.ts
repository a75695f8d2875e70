/** Sets the weights that interpolate at x from the nodes 0, 1, …, one node for each weight. */
export function lagrangeWeights(x: number, weights: Float64Array): Float64Array {
  const last = weights.length - 1;
  for (let i = 0, left = 1; i <= last; left *= (x - i) / ++i) weights[i] = left;
  for (let i = last, right = 1; i >= 0; right *= (i - x) / (last - --i)) weights[i] *= right;
  return weights;
}
