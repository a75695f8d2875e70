// Legendre polynomials, scaled to have unit norm on [−1, 1], and their quadrature rule.

/** The factor that couples degrees k − 1 and k: t·Pₖ = link(k + 1)·Pₖ₊₁ + link(k)·Pₖ₋₁. */
export function link(k: number): number {
  return k <= 0 ? 0 : k / Math.sqrt(4 * k * k - 1);
}

/** The polynomials of degree below `count` at t. */
export function legendreValues(t: number, count: number): Float64Array {
  const values = new Float64Array(count);
  for (let k = 0, before = 0, value = Math.SQRT1_2; k < count; k++) {
    values[k] = value;
    value = (t * value - link(k) * before) / link(k + 1);
    before = values[k];
  }
  return values;
}

export interface Rule {
  readonly nodes: Float64Array;
  readonly weights: Float64Array;
}

/** The Gauss–Legendre rule with n nodes, by Newton's method from their asymptotic places. */
export function gaussRule(n: number): Rule {
  const [nodes, weights] = [new Float64Array(n), new Float64Array(n)];
  for (let i = 0; 2 * i < n; i++) {
    let t = Math.cos((Math.PI * (i + 0.75)) / (n + 0.5));
    let slope = 0;
    for (let step = 0; step < 5; step++) {
      let [before, value] = [1, t];
      for (let k = 2; k <= n; k++) {
        const next = ((2 * k - 1) * t * value - (k - 1) * before) / k;
        before = value;
        value = next;
      }
      slope = (n * (before - t * value)) / ((1 - t) * (1 + t));
      t -= value / slope;
    }
    [nodes[i], nodes[n - 1 - i]] = [-t, t];
    weights[i] = weights[n - 1 - i] = 2 / ((1 - t) * (1 + t) * slope * slope);
  }
  return { nodes, weights };
}
