// BiCGSTAB, preconditioned by one multigrid cycle on the unshifted operator: T. Hong, T. Pham,
// E. Treister and M. Unser, "Diffraction tomography with Helmholtz equation: efficient and robust
// multigrid-based solver".
import { volume, wholeBox } from "../../core/box.js";
import { type Host, withScope } from "../../kernels/host.js";
import { allocateBlock, type Block } from "../../linalg/block.js";
import { applyStencil, stencilResidual } from "../../linalg/stencil-products.js";
import { clear, type Mode, moveRows, multiply } from "../../linalg/vectors.js";
import { solveBox } from "../../multifrontal/solve.js";
import { allocateField, assembleFrame, type Place } from "../frame.js";
import { iterate, type Operator, restarted } from "../iteration.js";
import type { CycleOptions } from "../method.js";
import type { Solver } from "../solver.js";
import { RESTART } from "./choice.js";
import { buildHierarchy, type Hierarchy } from "./hierarchy.js";

/** x ← M⁻¹b on one level or, with "add", x ← x + M⁻¹(b − Ax). */
function cycle(
  outer: Host,
  hierarchy: Hierarchy,
  options: CycleOptions,
  depth: number,
  b: Block,
  x: Block,
  mode: Mode = "overwrite",
): Promise<void> {
  const { levels, coarsest } = hierarchy;
  if (depth === levels.length) return solveBox(outer, coarsest, { block: b }, { block: x });
  const { matrix, relaxation, restriction, prolongation } = levels[depth];
  return withScope(outer, async (host) => {
    const coarseRows = restriction.start.length - 1;
    const [r, coarseB, coarseX] = [b.rows, coarseRows, coarseRows].map((rows) =>
      allocateBlock(host.heap, rows, b.width),
    );
    const residual = (): Promise<unknown> =>
      stencilResidual(host, matrix, wholeBox(matrix.shape), { block: b }, x, r);
    const smooth = async (sweeps: number): Promise<void> => {
      for (let sweep = 0; sweep < sweeps; sweep++) {
        await residual();
        await multiply(host, x, relaxation, r, "add"); // x ← x + ωD⁻¹(b − Ax)
      }
    };
    if (mode === "overwrite") await multiply(host, x, relaxation, b);
    await smooth(options.sweeps - Number(mode === "overwrite"));
    await residual();
    await multiply(host, coarseB, restriction, r);
    await cycle(host, hierarchy, options, depth + 1, coarseB, coarseX);
    if (options.shape === "w" && depth + 1 < levels.length)
      await cycle(host, hierarchy, options, depth + 1, coarseB, coarseX, "add");
    await multiply(host, x, prolongation, coarseX, "add");
    await smooth(options.sweeps);
  });
}

/** For one subdomain that owns the whole grid. */
export async function prepareMultigrid(host: Host, place: Place): Promise<Solver> {
  const options = place.system.decomposition.cycle!;
  const frame = await assembleFrame(host, place);
  const hierarchy = await buildHierarchy(host, frame, options.levels);
  const { matrix } = frame;
  const apply: Operator = (run, x, out) =>
    applyStencil(run.host, matrix, wholeBox(matrix.shape), x, out);
  const precondition: Operator = (run, r, z) => cycle(run.host, hierarchy, options, 0, r, z);
  const inverse = iterate({ krylov: options.krylov, apply, precondition });
  const every = options.krylov === "gmres" ? RESTART : Infinity;
  const { correct } = restarted(volume(matrix.shape), apply, inverse, every);
  return {
    frame,
    correct: (run, r, x, mode, limits) =>
      withScope(run.host, async (scoped) => {
        if (!r.nodes) return correct(run, r, x, mode, limits);
        const block = allocateField(scoped, frame, x.width);
        await clear(scoped, block);
        await moveRows(scoped, { block, nodes: r.nodes }, { block: r.block });
        return correct(run, { block }, x, mode, limits);
      }),
  };
}
