// The Lippmann–Schwinger response: (I − k²Gχ)·wave = k²G·source, where G convolves by FFT. A view's
// whole solve is one task, so that views run side by side on a worker's threads.
import type { Grid } from "../../core/grid.js";
import { inSingle, prepareConvolution } from "../../equations/lippmann-schwinger/kernel.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import type { Precision } from "../../kernels/layout.js";
import { allocateBlock } from "../../linalg/block.js";
import { type Complex, conjugate, over, scaled, times } from "../../linalg/complex.js";
import { type Convolution, convolve } from "../../linalg/convolution.js";
import { Scratch } from "../../linalg/fft-plan.js";
import { solveScattering } from "../../methods/lippmann-schwinger/plain.js";
import type { Stopping } from "../../methods/method.js";
import { dot, norm, scaled as multiple, type Vector } from "../vectors.js";
import type { Medium } from "./scattering.js";

/** Products after which BiCGSTAB, which is cheap but can wander, gives way to GMRES. */
const PATIENCE = 120;

/** ⟨a, b⟩ */
function inner(a: Vector, b: Vector): Complex {
  let re = 0;
  let im = 0;
  for (let i = 0; i < a.length; i += 2) {
    re += a[i] * b[i] + a[i + 1] * b[i + 1];
    im += a[i] * b[i + 1] - a[i + 1] * b[i];
  }
  return [re, im];
}

/** x ← x + a·z and r ← r − a·v, where z may be r. Returns ‖r‖. */
function advance(x: Vector, r: Vector, a: Complex, z: Vector, v: Vector): number {
  const [re, im] = a;
  let squares = 0;
  for (let i = 0; i < x.length; i += 2) {
    x[i] += re * z[i] - im * z[i + 1];
    x[i + 1] += re * z[i + 1] + im * z[i];
    const first = (r[i] -= re * v[i] - im * v[i + 1]);
    const second = (r[i + 1] -= re * v[i + 1] + im * v[i]);
    squares += first * first + second * second;
  }
  return Math.sqrt(squares);
}

/** p ← r + a·p + b·v */
function redirect(p: Vector, r: Vector, a: Complex, b: Complex, v: Vector): void {
  const [aRe, aIm, bRe, bIm] = [...a, ...b];
  for (let i = 0; i < p.length; i += 2) {
    const re = p[i];
    p[i] = r[i] + aRe * re - aIm * p[i + 1] + bRe * v[i] - bIm * v[i + 1];
    p[i + 1] = r[i + 1] + aRe * p[i + 1] + aIm * re + bRe * v[i + 1] + bIm * v[i];
  }
}

interface Solving extends Stopping {
  readonly green: Convolution;
  readonly k: number;
  readonly contrast: Vector;
  readonly source: Vector;
  /** Is set to the right-hand side. */
  readonly right: Vector;
  readonly wave: Vector;
}

const scratch = new Scratch();

/** Van der Vorst's BiCGSTAB from zero. It returns the true relative residual. */
const solveTask: Task<Solving, { iterations: number; residual: number }> = {
  name: "diffraction/solve-integral",
  shared: false,
  run({ green, k, contrast, source, right: b, wave: x, tolerance, maxIterations }) {
    const work = scratch.take(4 * b.length, b) as Vector;
    const [r, p, v, t] = [0, 1, 2, 3].map((i) => work.subarray(i * b.length, (i + 1) * b.length));
    let iterations = 0;
    const apply = (input: Vector, out: Vector): void => {
      convolve(green, input, out, { before: contrast, add: input, scale: -k * k });
      iterations++;
    };
    x.fill(0);
    if (source.every((value) => value === 0)) return { iterations, residual: 0 };
    convolve(green, source, b, { scale: k * k });
    r.set(b);
    p.set(b);
    const size = norm(b);
    const goesOn = (left: number): boolean =>
      left > 0.9 * tolerance * size && iterations < maxIterations;
    for (let rho: Complex = [size * size, 0]; ;) {
      apply(p, v);
      const alpha = over(rho, inner(b, v));
      if (!goesOn(advance(x, r, alpha, p, v))) break;
      apply(r, t);
      const omega = scaled(conjugate(inner(r, t)), 1 / dot(t, t));
      if (!goesOn(advance(x, r, omega, r, t))) break;
      const next = inner(b, r);
      const beta = times(over(next, rho), over(alpha, omega));
      redirect(p, r, beta, scaled(times(beta, omega), -1), v);
      rho = next;
    }
    apply(x, v);
    r.set(b);
    return { iterations: iterations - 1, residual: advance(t, r, [1, 0], p, v) / size };
  },
};

export const integralTasks = [solveTask];

/** The grid has one spacing. Its kernel stays on the host's heap. */
export async function integralMedium(
  resident: Host,
  { shape, spacing }: Grid,
  k: number,
  precision: Precision,
  { tolerance, maxIterations }: Stopping,
): Promise<Medium> {
  const exact = await prepareConvolution(resident, { shape, spacing: spacing[0], wavenumber: k });
  const green = precision === "single" ? inSingle(resident, exact) : exact;
  const first = { green, k, tolerance, maxIterations: Math.min(PATIENCE, maxIterations) };
  return async (_, contrast) => (outer, source, wave, tally) =>
    withScope(outer, async (host) => {
      const right = allocateBlock(host.heap, contrast.length, 1);
      const job = { ...first, contrast, source, right: right.values, wave };
      const { iterations, residual } = await host.compute(solveTask, job);
      tally.solves++;
      tally.iterations += iterations;
      if (residual <= tolerance) return;

      const potential = host.heap.copy(multiple(-k * k, contrast));
      const { block, convergence } = await solveScattering(host, exact, potential, right, {
        ...{ tolerance, maxIterations, method: "gmres" },
        start: residual < 1 ? { ...right, values: wave } : undefined,
      });
      wave.set(block.values);
      tally.iterations += convergence.iterations[0];
      tally.missed += Number(!(convergence.residuals[0] <= tolerance));
    });
}
