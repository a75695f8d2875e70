import { InputError } from "../../core/errors.js";
import type { MethodName } from "../../methods/method.js";
import { schwarzMethods } from "../../methods/schwarz/settings.js";
import { sweepKinds } from "../../methods/sweeping/layout.js";
import type { SolverOptions } from "../problem.js";

const SWEEPING: MethodName[] = ["polarized-traces", "nested-polarized-traces"];
export const IN_SLABS: MethodName[] = [...sweepKinds, ...schwarzMethods];

/** The keys of `solver` that only some methods take. */
const TAKEN_BY: Partial<Record<keyof SolverOptions, MethodName[]>> = {
  lowRank: ["direct"],
  sweep: SWEEPING,
  krylov: [...SWEEPING, ...IN_SLABS, "multigrid"],
  closure: SWEEPING,
  interfaces: [...SWEEPING, "interface-lu"],
  reduction: ["interface-lu"],
  cycle: ["multigrid"],
  levels: ["multigrid"],
  inner: ["nested-polarized-traces"],
  slab: IN_SLABS,
  fronts: ["moving-pml", "recursive-sweep"],
  damping: [...sweepKinds],
  schwarz: [...schwarzMethods],
};

/** Those of the methods that take every key given. Refuses a key that leaves none. */
export function takingKeys(solver: SolverOptions, methods: MethodName[]): MethodName[] {
  return Object.entries(TAKEN_BY).reduce((left, [key, takers]) => {
    if (solver[key as keyof SolverOptions] === undefined) return left;
    const taking = left.filter((name) => takers.includes(name));
    if (taking.length > 0) return taking;
    throw new InputError(
      `solver.${key}: this is for ${takers.join(" or ")}, and the job's other keys ask for ${left.join(" or ")}`,
    );
  }, methods);
}
