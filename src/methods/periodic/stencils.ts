// The stencils of the periodic sparsifying preconditioner, for G = (L + s)⁻¹ with a constant shift s.
import { volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { axisEigenvalues, forEachMode, type Spread } from "../../equations/periodic/operator.js";
import type { Task } from "../../kernels/host.js";
import { fitStencil, nearResponse, offsetsBetween } from "../../linalg/stencil-fit.js";

/** The offsets of a neighbourhood μ of radius t, in C order. */
function neighbourhood(dimensions: number, t: number): number[][] {
  return offsetsBetween(Array(dimensions).fill(-t), Array(dimensions).fill(t));
}

/**
 * Shifts spread evenly over the potential, each moved a little to be far from any resonance of
 * L + s. On the unit cube they are then (4m + 2)π², between the multiples of 4π².
 */
export function shiftsFor(grid: Grid, { least, most, mean }: Spread, count: number): number[] {
  const leeway = Math.min(...axisEigenvalues(grid).map((along) => along[1])) / 2;
  const step = (most - least) / count;
  const wanted = Array.from({ length: count }, (_, i) =>
    count > 1 ? least + (i + 0.5) * step : mean,
  );
  const resonances = new Set<number>();
  forEachMode(grid, (eigenvalue) => {
    const nearest = step > 0 ? Math.floor((-eigenvalue - least) / step) : 0;
    const distance = Math.abs(eigenvalue + wanted[Math.max(0, Math.min(count - 1, nearest))]);
    if (distance <= 2 * leeway) resonances.add(-eigenvalue);
  });
  const sorted = Float64Array.from(resonances).sort();
  const shifts = wanted.map((s) => {
    const near = [...sorted.filter((resonance) => Math.abs(resonance - s) <= 2 * leeway)];
    const clearance = (at: number): number =>
      Math.min(leeway, ...near.map((r) => Math.abs(r - at)));
    const between = near.slice(1).map((resonance, i) => (resonance + near[i]) / 2);
    const beside = near.flatMap((resonance) => [resonance - leeway, resonance + leeway]);
    return [...between, ...beside]
      .filter((at) => Math.abs(at - s) <= leeway * 1.001)
      .reduce((best, at) => (clearance(at) > clearance(best) * 1.001 ? at : best), s);
  });
  return [...new Set(shifts)].sort((a, b) => a - b);
}

/** The furthest that two nodes of a neighbourhood are apart, plus one. */
const SPAN = 5;

/**
 * The kernels g of G and g∗g of G², on the offsets 0 ≤ j < SPAN of three axes. Both are even, so
 * these few values are sums of cosines over half of each axis's modes.
 */
function kernelsNearZero(grid: Grid, shift: number): [Float64Array, Float64Array] {
  const axes = axisEigenvalues(grid);
  if (axes.length === 2) axes.unshift(Float64Array.of(0));
  const [X, Y, Z] = axes.map(({ length: n }) =>
    new Float64Array(SPAN * ((n >> 1) + 1)).map((_, at) => {
      const [k, j] = [Math.floor(at / SPAN), at % SPAN];
      return ((k === 0 || 2 * k === n ? 1 : 2) / n) * Math.cos((2 * Math.PI * j * k) / n);
    }),
  );
  const [g, gg, line, squares] = [SPAN ** 3, SPAN ** 3, SPAN, SPAN].map((n) => new Float64Array(n));
  for (let kx = 0; kx < X.length / SPAN; kx++)
    for (let ky = 0; ky < Y.length / SPAN; ky++) {
      line.fill(0);
      squares.fill(0);
      for (let kz = 0; kz < Z.length / SPAN; kz++) {
        const value = 1 / (axes[0][kx] + axes[1][ky] + axes[2][kz] + shift);
        for (let j = 0; j < SPAN; j++) {
          line[j] += Z[SPAN * kz + j] * value;
          squares[j] += Z[SPAN * kz + j] * value * value;
        }
      }
      for (let x = 0, at = 0; x < SPAN; x++)
        for (let y = 0; y < SPAN; y++)
          for (let j = 0; j < SPAN; j++, at++) {
            g[at] += X[SPAN * kx + x] * Y[SPAN * ky + y] * line[j];
            gg[at] += X[SPAN * kx + x] * Y[SPAN * ky + y] * squares[j];
          }
    }
  return [g, gg];
}

/**
 * α and β = αG(μ, μ), both real, as [offset][α, β]. Only rows that are even along every axis
 * compete, since an odd one would lose the constant mode.
 */
function fit([g, gg]: Float64Array[], dimensions: number, t: number): Float64Array {
  const offsets = neighbourhood(dimensions, t);
  const code = (offset: number[], base: number): number =>
    offset.reduce((sum, j) => sum * base + Math.abs(j), 0);
  const between = offsets.map((a) =>
    offsets.map((b) =>
      code(
        a.map((j, axis) => j - b[axis]),
        SPAN,
      ),
    ),
  );
  // Each even unit vector is spread equally over the mirror images of one offset.
  const family = offsets.map((offset) => code(offset, t + 1));
  const share = offsets.map((offset) => volume(offset.map((j) => (j ? Math.SQRT1_2 : 1))));
  const size = (t + 1) ** dimensions;
  const near = Array.from({ length: size }, () => new Float64Array(offsets.length));
  const gram = new Float64Array(2 * size * size);
  between.forEach((row, a) =>
    row.forEach((at, b) => {
      near[family[a]][b] += share[a] * g[at];
      gram[2 * (family[a] * size + family[b])] += share[a] * share[b] * gg[at];
    }),
  );
  // G(μ, μᶜ)G(μ, μᶜ)ᵀ = (g∗g)(μ, μ) − G(μ, μ)²
  near.forEach((left, i) =>
    near.forEach((right, j) => {
      gram[2 * (i * size + j)] -= left.reduce((sum, value, b) => sum + value * right[b], 0);
    }),
  );
  const even = fitStencil(gram, 0);
  const alpha = Float64Array.from(family.flatMap((i, a) => [share[a] * even[2 * i], 0]));
  const beta = nearResponse(alpha, offsets, (offset) => [g[code(offset, SPAN)], 0]);
  return alpha.map((value, at) => (at % 2 ? beta[at - 1] : value));
}

/**
 * For a shift smaller than this, waves are so finely sampled that a narrow stencil is enough. A wide
 * one would fit its square, which hides them.
 */
export const FINELY_SAMPLED = 0.25;

/** A narrow stencil in the layout of a wide one. */
function widened(narrow: Float64Array, dimensions: number): Float64Array {
  let next = 0;
  return Float64Array.from(
    neighbourhood(dimensions, 2).flatMap((offset) =>
      offset.some((j) => Math.abs(j) > 1) ? [0, 0] : [narrow[next++], narrow[next++]],
    ),
  );
}

interface Fitting {
  readonly grid: Grid;
  readonly shifts: readonly number[];
  /** For the radii 1, 2, …: [shift][offset][α, β]. */
  readonly stencils: readonly Float64Array[];
}

export const fitTask: Task<Fitting> = {
  name: "periodic/fit",
  shared: true,
  run({ grid, shifts, stencils }, team) {
    const dimensions = grid.shape.length;
    team.share(shifts.length, (i) => {
      const kernels = kernelsNearZero(grid, shifts[i]);
      const narrow = fit(kernels, dimensions, 1);
      stencils[0].set(narrow, i * narrow.length);
      if (stencils.length === 1) return;
      const isFine = Math.abs(shifts[i]) < FINELY_SAMPLED;
      const wide = isFine ? widened(narrow, dimensions) : fit(kernels, dimensions, 2);
      stencils[1].set(wide, i * wide.length);
    });
  },
};
