// Runs a method's subdomains in this process on whole fields, which are interleaved complex arrays.
import { nodesOf, volume, wholeBox } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import { planProblem } from "../../src/jobs/planner.js";
import { setupFor } from "../../src/jobs/workload.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { together } from "../../src/methods/mailbox.js";
import { subdomainCount } from "../../src/methods/method.js";
import { solveField } from "../../src/methods/refinement.js";
import { prepareSolver } from "../../src/methods/subdomain.js";
import { defaultSolver } from "./solve.js";

export function randomField({ discretisations: [{ shape }] }, seed = 1) {
  const random = seededRandom(seed);
  return Float64Array.from({ length: 2 * volume(shape) }, () => 2 * random() - 1);
}

/** `body(run, solver, f, x)` sets x in each subdomain. Returns that field, and the first's result. */
async function onField(given, solver, f, body) {
  await loadKernels();
  const problem = { ...given, solver: { ...defaultSolver, ...solver } };
  const [stage] = planProblem(problem, [{ threads: 1, memoryBytes: 20e9 }]);
  const { discretisation, decomposition } = stage.system;
  const field = new Float64Array(f.length);
  const results = [];
  await withScope(inlineHost(), (host) =>
    together(subdomainCount(decomposition), async (exchange) => {
      const prepared = await prepareSolver(setupFor(problem, stage, exchange.self), host);
      const { owned, box, matrix } = prepared.frame;
      const [global, local] = [wholeBox(discretisation.shape), box].map((of) => nodesOf(owned, of));
      const [r, x] = [0, 1].map(() => allocateBlock(host.heap, volume(box.shape), 1));
      r.values.fill(0);
      local.forEach((node, i) =>
        r.values.set(f.subarray(2 * global[i], 2 * global[i] + 2), 2 * node),
      );
      const result = await body({ host, exchange }, prepared, { block: r }, x);
      local.forEach((node, i) =>
        field.set(x.values.subarray(2 * node, 2 * node + 2), 2 * global[i]),
      );
      results[exchange.self] = { ...result, matrix: { ...matrix, values: matrix.values.slice() } };
    }),
  );
  return { field, decomposition, ...results[0] };
}

/** One application of a preconditioner. */
export function preconditioned(problem, solver, f) {
  return onField(problem, solver, f, (run, { sweep }, r, x) => sweep.precondition(run, r, x));
}

/** So many Krylov steps, with no refinement after them. */
export function afterSteps(problem, solver, f, maxIterations) {
  return onField(problem, solver, f, (run, prepared, r, x) =>
    prepared.correct(run, r, x, "overwrite", { targets: [0], maxIterations }),
  );
}

export function solved(problem, solver, f, tolerance = 1e-13) {
  return onField(problem, solver, f, async (run, prepared, r, x) => {
    const { block, convergence } = await solveField(run, prepared, r, {
      tolerance,
      maxIterations: 400,
    });
    x.values.set(block.values);
    return convergence;
  });
}
