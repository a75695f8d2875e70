// Derives the polynomials stored in src/equations/helmholtz/weights.ts.

const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);

/** The x that minimises ‖rows·x − target‖, by Gram–Schmidt on the augmented columns. */
function leastSquares(rows, target) {
  const n = rows[0].length;
  const columns = [...rows[0].map((_, j) => rows.map((row) => row[j])), target];
  const r = columns.map(() => []);
  for (let j = 0; j < n; j++)
    for (let k = j + 1; k <= n; k++) {
      r[j][k] = dot(columns[j], columns[k]) / dot(columns[j], columns[j]);
      columns[k] = columns[k].map((value, i) => value - r[j][k] * columns[j][i]);
    }
  const x = [];
  for (let j = n - 1; j >= 0; j--) {
    x[j] = r[j][n];
    for (let k = j + 1; k < n; k++) x[j] -= r[j][k] * x[k];
  }
  return x;
}

/** Unit vectors spread evenly over a quadrant or an octant. */
export function directions(dimensions, count = 24) {
  const middles = Array.from({ length: count }, (_, i) => (i + 0.5) / count);
  const level = middles.map((t) => [Math.cos((t * Math.PI) / 2), Math.sin((t * Math.PI) / 2)]);
  if (dimensions === 2) return level;
  return middles.flatMap((z) => level.map((xy) => [...xy.map((v) => v * Math.sqrt(1 - z * z)), z]));
}

/** e₁, e₂, e₃ of tₐ = 4 sin²(ξₐ/2) at ξ = radius·direction, and their radial derivatives. */
export function symmetricTerms(radius, direction) {
  const [a, b, c = 0] = direction.map((n) => 4 * Math.sin((radius * n) / 2) ** 2);
  const [da, db, dc = 0] = direction.map((n) => 2 * n * Math.sin(radius * n));
  return {
    e: [a + b + c, a * b + b * c + c * a, a * b * c],
    slope: [
      da + db + dc,
      da * (b + c) + db * (c + a) + dc * (a + b),
      da * b * c + a * db * c + a * b * dc,
    ],
  };
}

/** The best m₁, m₂(, m₃) and q₀, q₁ for one κ. */
export function weightsAt(dimensions, kappa) {
  const a = [1, -1 / 6, 1 / 30];
  const terms = directions(dimensions).map((direction) => symmetricTerms(kappa, direction));
  const mass = leastSquares(
    terms.map(({ e }) => e.slice(0, dimensions)),
    terms.map(({ e }) => 1 - dot(a, e) / kappa ** 2),
  );
  const factors = a.map((value, k) => value + kappa ** 2 * (mass[k] ?? 0));
  const amplitude = leastSquares(
    terms.map(({ e }) => [1, e[0]]),
    terms.map(({ slope }) => Math.sqrt(dot(factors, slope) / (2 * kappa))),
  );
  return { mass, amplitude };
}

/** Polynomials in κ² of degree 6, lowest power first, fitted at Chebyshev points up to `limit`. */
export function fitWeights(dimensions, limit) {
  const squares = Array.from(
    { length: 14 },
    (_, i) => (limit * (1 - Math.cos((Math.PI * (i + 0.5)) / 14))) / 2,
  );
  const samples = squares.map((square) => weightsAt(dimensions, Math.sqrt(square)));
  const powers = squares.map((square) => Array.from({ length: 7 }, (_, p) => square ** p));
  const fit = (name) =>
    samples[0][name].map((_, k) =>
      leastSquares(
        powers,
        samples.map((sample) => sample[name][k]),
      ),
    );
  return { mass: fit("mass"), amplitude: fit("amplitude") };
}
