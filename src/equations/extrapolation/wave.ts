// Harmonic extrapolation: chapter 4 of L. Zepeda-Núñez, "Fast and scalable solvers for the Helmholtz
// equation" (2015). A wave that travels within an angle α of the y axis, in a constant medium, is
//
//   u(x, y) = ∫₋₁¹ g(t)·exp(ik(x sin θ + y cos θ)) dt,   sin θ = t sin α.
//
// The density g is fitted to samples as a sum of prolate functions. Those that the samples hardly
// see cannot be found, but they are also small throughout the samples' cone of dependence.
import { InputError } from "../../core/errors.js";
import type { Complex } from "../../linalg/complex.js";
import { leastSquares } from "../../linalg/least-squares.js";
import { gaussRule, legendreValues, type Rule } from "./legendre.js";
import { prolates } from "./prolates.js";

/** Across and along the direction of travel, in units of 1/k. */
export interface Place {
  readonly x: number;
  readonly y: number;
}

export interface Sample extends Place {
  readonly value: Complex;
}

export interface Wave {
  /** The share of the samples that it does not explain. */
  readonly misfit: number;
  at(place: Place): Complex;
}

/** The work of a fit grows with the cube of its bandwidth, and that of a rule with its square. */
const [LARGEST_BANDWIDTH, LARGEST_RULE] = [500, 20_000];

/** How far above the least possible misfit a fit stops. */
const NOISE_MARGIN = 3;

function remembered<T>(make: (key: number) => T): (key: number) => T {
  const known = new Map<number, T>();
  return (key) => known.get(key) ?? known.set(key, make(key)).get(key)!;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** Fits waves of one aperture, and keeps the bases and rules that they have in common. */
export class WaveFitter {
  /** tan α: how far a ray can stray across for each unit along. */
  readonly slope: number;
  private readonly basisFor = remembered(prolates);
  private readonly ruleWith = remembered(gaussRule);

  constructor(
    readonly aperture: number,
    private readonly tolerance: number,
  ) {
    this.slope = Math.tan(aperture);
  }

  fit(samples: readonly Sample[]): Wave {
    const middle = (axis: keyof Place): number => (samples[0][axis] + samples.at(-1)![axis]) / 2;
    const [x0, y0] = [middle("x"), middle("y")];
    const local = ({ x, y }: Place): Place => ({ x: x - x0, y: y - y0 });
    const c = samples.reduce((most, sample) => Math.max(most, this.bandwidth(local(sample))), 0);
    if (c > LARGEST_BANDWIDTH)
      throw new InputError(
        `points: the line is ${Math.ceil(c / LARGEST_BANDWIDTH)} times too long for one fit; give triangles, or more of them`,
      );
    const basis = this.basisFor(Math.ceil(c));
    const degree = basis[0].length;

    const rule = this.ruleWith(this.nodesFor(degree, c));
    const polynomials = Array.from(rule.nodes, (t) => legendreValues(t, degree));
    const waves = samples.flatMap((sample) => this.planeWaves(rule, local(sample)));
    const columns = basis.map((psi) => {
      const density = Float64Array.from(polynomials, (values) => dot(values, psi));
      return Float64Array.from(waves, (part) => dot(part, density));
    });
    const data = Float64Array.from(samples.flatMap(({ value }) => value));
    const norm = Math.sqrt(dot(data, data));
    const solve = (tolerance: number): ReturnType<typeof leastSquares> =>
      leastSquares(
        columns.map((column) => column.slice()),
        [data.slice()],
        tolerance,
      );
    // Samples can be worse than promised. Fitting their errors would amplify them without bound.
    const noise = norm === 0 ? 0 : solve(1e-14).misfits[0] / norm;
    const { solutions, misfits } = solve(Math.max(this.tolerance, NOISE_MARGIN * noise));

    // The real and the imaginary part of g: as Legendre series, and then on the nodes of any rule.
    const series = [0, 1].map((part) =>
      basis[0].map((_, k) =>
        basis.reduce((g, psi, n) => g + solutions[0][2 * n + part] * psi[k], 0),
      ),
    );
    const densityOn = remembered((count) =>
      series.map((g) => this.ruleWith(count).nodes.map((t) => dot(g, legendreValues(t, degree)))),
    );
    return {
      misfit: norm === 0 ? 0 : misfits[0] / norm,
      at: (place) => {
        const count = this.nodesFor(degree, this.bandwidth(local(place)));
        const [cos, sin] = this.planeWaves(this.ruleWith(count), local(place));
        const [re, im] = densityOn(count);
        return [dot(re, cos) - dot(im, sin), dot(re, sin) + dot(im, cos)];
      },
    };
  }

  /** The most that the phase at a place changes for each unit of t. */
  private bandwidth({ x, y }: Place): number {
    return Math.sin(this.aperture) * (Math.abs(x) + Math.abs(y) * this.slope);
  }

  /** Enough nodes for a polynomial times a wave. Counts come in steps of √2, so that rules recur. */
  private nodesFor(degree: number, bandwidth: number): number {
    const needed =
      (degree + bandwidth) / 2 + 6 * Math.cbrt(bandwidth) + 16 / Math.cos(this.aperture);
    if (!(needed <= LARGEST_RULE))
      throw new InputError("points: one is too far from the samples for this aperture");
    return Math.round(2 ** (Math.ceil(2 * Math.log2(needed)) / 2));
  }

  /** The real and the imaginary parts of a rule's weighted plane waves at a place. */
  private planeWaves({ nodes, weights }: Rule, { x, y }: Place): Float64Array[] {
    const widest = Math.sin(this.aperture);
    const phases = nodes.map((t) => x * widest * t + y * Math.sqrt(1 - (widest * t) ** 2));
    return [Math.cos, Math.sin].map((part) => phases.map((phase, j) => weights[j] * part(phase)));
  }
}
