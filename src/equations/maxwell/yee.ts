// Yee's scheme: K. Yee, "Numerical solution of initial boundary value problems involving Maxwell's
// equations in isotropic media". With H eliminated, and ν = μ⁻¹, it reads
//
//   curl ν curl E − k₀²εE = i k₀Z₀J,    H = ν curl E / (i k₀Z₀).
//
// Node n holds the E_a of the edge that ends at it, and the H_a of the face whose last corner it is.
// An entry ab off the diagonal lies midway between the components that it couples, and multiplies
// their means. So only the edges of one cell meet, and every plane of nodes separates the grid.
import { AXES } from "./model.js";

type Offset = readonly number[];

/** weight · coefficient(n + at) · E_component(n + offset), in the row of node n. */
export interface Term {
  readonly weight: number;
  readonly coefficient: number;
  readonly at: Offset;
  readonly component: number;
  readonly offset: Offset;
}

/** The coefficients are numbered: the nine entries of ε, and then those of ν. */
export const COEFFICIENTS = 18;
export const ofEpsilon = (a: number, b: number): number => 3 * a + b;
export const ofNu = (a: number, b: number): number => 9 + 3 * a + b;

/** The row and the column of a coefficient, and whether it belongs to ν. */
export function entryAt(coefficient: number): [a: number, b: number, magnetic: boolean] {
  return [Math.floor(coefficient / 3) % 3, coefficient % 3, coefficient >= 9];
}

/** Whether a coefficient lies half a cell before its node along an axis, or else level with it. */
export function isStaggered(coefficient: number, axis: number): boolean {
  const [a, b, magnetic] = entryAt(coefficient);
  return magnetic ? a !== b || axis !== a : axis === a || axis === b;
}

const HERE: Offset = [0, 0, 0];
const step = (from: Offset, axis: number, by: number): Offset => from.with(axis, from[axis] + by);
const sum = (a: Offset, b: Offset): Offset => a.map((value, axis) => value + b[axis]);
const others = (a: number): number[] => [(a + 1) % 3, (a + 2) % 3];

/** (curl E)_a at node n. `rates` are h over each axis's spacing. */
function curl(a: number, n: Offset, rates: readonly number[]): Omit<Term, "coefficient" | "at">[] {
  const [b, c] = others(a);
  return [
    { weight: rates[b], component: c, offset: n },
    { weight: -rates[b], component: c, offset: step(n, b, -1) },
    { weight: -rates[c], component: b, offset: n },
    { weight: rates[c], component: b, offset: step(n, c, -1) },
  ];
}

/** h·(ν curl E)_a */
export function magneticTerms(a: number, rates: readonly number[]): Term[] {
  const through = (b: number, at: Offset, face: Offset, share: number): Term[] =>
    curl(b, face, rates).map((t) => ({
      ...t,
      weight: share * t.weight,
      coefficient: ofNu(a, b),
      at,
    }));
  const mixed = others(a).flatMap((b) =>
    [HERE, step(HERE, a, 1)].flatMap((cell) =>
      [cell, step(cell, b, -1)].flatMap((face) => through(b, cell, face, 1 / 4)),
    ),
  );
  return [...through(a, HERE, HERE, 1), ...mixed];
}

/** (εE)_a */
function electricTerms(a: number): Term[] {
  const through = (b: number, at: Offset, offset: Offset, weight: number): Term => ({
    ...{ weight, coefficient: ofEpsilon(a, b), at, component: b, offset },
  });
  const mixed = others(a).flatMap((b) =>
    [HERE, step(HERE, b, 1)].flatMap((face) =>
      [face, step(face, a, -1)].map((edge) => through(b, face, edge, 1 / 4)),
    ),
  );
  return [through(a, HERE, HERE, 1), ...mixed];
}

/** Row a of h²A, if the entries of ε come multiplied by −(k₀h)². The outer curl is the inner one transposed. */
export function operatorTerms(a: number, rates: readonly number[]): Term[] {
  const curlCurl = AXES.flatMap((face) =>
    curl(face, HERE, rates)
      .filter(({ component }) => component === a)
      .flatMap(({ weight, offset }) => {
        const n = offset.map((d) => -d);
        return magneticTerms(face, rates).map((term) => ({
          ...term,
          weight: weight * term.weight,
          at: sum(n, term.at),
          offset: sum(n, term.offset),
        }));
      }),
  );
  return [...curlCurl, ...electricTerms(a)];
}
