// The baseline that the explicit Jacobian replaces: Liu and others' SEAGLE, as Soubies, Pham and Unser
// describe it. Nesterov's method minimises ½‖Au − u_in‖² with A = I − Kχ. Every iterate is stored,
// and the gradient goes back through them, with the step lengths taken as constants.
import { dot, norm, plus, scaled, type Vector } from "../src/inverse/vectors.js";
import { type Convolution, convolve } from "../src/linalg/convolution.js";

export interface Unrolled {
  readonly field: Vector;
  readonly iterations: number;
  /** Of the iterates. */
  readonly storedBytes: number;
  /** The gradient in χ of Re⟨seed, field⟩. */
  gradient(seed: Vector): Vector;
}

/** K is k² times `green`. It stops when an iterate changes by less than `tolerance` of itself. */
export function seagle(
  green: Convolution,
  k: number,
  chi: Vector,
  incident: Vector,
  { tolerance, maxIterations }: { tolerance: number; maxIterations: number },
): Unrolled {
  const convolved = (input: Vector, options: Parameters<typeof convolve>[3]): Vector => {
    const out = new Float64Array(input.length);
    convolve(green, input, out, options);
    return out;
  };
  const A = (u: Vector): Vector => convolved(u, { before: chi, add: u, scale: -k * k });
  const adjointK = (u: Vector): Vector => convolved(u, { conjugate: true, scale: k * k });
  const adjointA = (u: Vector): Vector =>
    convolved(u, { conjugate: true, after: chi, add: u, scale: -k * k });

  const steps: { s: Vector; gamma: number; momentum: number }[] = [];
  let [u, last] = [incident, incident];
  for (let t = 1, moving = true; moving && steps.length < maxIterations;) {
    const next = (1 + Math.sqrt(1 + 4 * t * t)) / 2;
    const momentum = (t - 1) / next;
    const s = plus(u, momentum, plus(u, -1, last));
    const g = adjointA(plus(A(s), -1, incident));
    const gamma = dot(g, g) / norm(A(g)) ** 2 || 0;
    steps.push({ s, gamma, momentum });
    [u, last, t] = [plus(s, -gamma, g), u, next];
    moving = norm(plus(u, -1, last)) > tolerance * norm(u);
  }

  return {
    field: u,
    iterations: steps.length,
    storedBytes: steps.length * incident.byteLength,
    gradient(seed) {
      const gradient = new Float64Array(chi.length);
      // The adjoints of the iterate in hand, and of the one before it.
      let [q, before]: Vector[] = [seed, new Float64Array(seed.length)];
      for (const { s, gamma, momentum } of steps.toReversed()) {
        const aq = A(q);
        const [a, b] = [adjointK(plus(A(s), -1, incident)), adjointK(aq)];
        const ofS = new Float64Array(q.length);
        for (let i = 0; i < q.length; i++) {
          gradient[i >> 1] += gamma * (q[i] * a[i] + s[i] * b[i]);
          ofS[i] = q[i] - gamma * (aq[i] - chi[i >> 1] * b[i]); // (I − γAᴴA)q
        }
        [q, before] = [plus(before, 1 + momentum, ofS), scaled(-momentum, ofS)];
      }
      return gradient;
    },
  };
}
