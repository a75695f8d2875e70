// The experiments of Taus, Zepeda-Núñez, Hewett and Demanet, "L-Sweeps", counted as their code
// counts: GMRES preconditioned on the left, from x₀ = Mf, until ‖M(f − Ax)‖ ≤ tolerance · ‖Mf‖.
import { volume } from "../src/core/box.js";
import { discretise } from "../src/equations/helmholtz/discretise.js";
import { planProblem } from "../src/jobs/planner.js";
import { orderFor, setupFor } from "../src/jobs/workload.js";
import { inlineHost, withScope } from "../src/kernels/host.js";
import { loadKernels } from "../src/kernels/index.js";
import { allocateBlock, scalars } from "../src/linalg/block.js";
import { gmres } from "../src/linalg/gmres.js";
import { clear, combine, dots, moveRows } from "../src/linalg/vectors.js";
import { nodesOf } from "../src/core/box.js";
import { sumOverSubdomains } from "../src/methods/exchange.js";
import { sourcesOf } from "../src/methods/forward.js";
import { allocateField, trueResidual } from "../src/methods/frame.js";
import { subdomainCount } from "../src/methods/method.js";
import { prepareSolver } from "../src/methods/subdomain.js";
import { defaultSolver, localExchanges } from "../test/support/solve.js";

/** One cell's program. Its Krylov vectors hold the owned nodes. */
async function leftPreconditioned(run, solver, f, { tolerance, maxIterations }) {
  const { host, exchange } = run;
  const { frame } = solver;
  const nodes = host.heap.copy(nodesOf(frame.owned, frame.box));
  const [field, residual] = [0, 1].map(() => allocateField(host, frame, 1));
  const [first, b, x] = [0, 1, 2].map(() => allocateBlock(host.heap, nodes.length, 1));
  const nothing = {
    nodes: host.heap.copy(new Int32Array()),
    block: allocateBlock(host.heap, 0, 1),
  };
  const sum = (values) => sumOverSubdomains(exchange, values);
  const normOf = async (block) => Math.sqrt((await sum(await dots(host, [block], block)))[0]);
  const precondition = async (r, out) => {
    await solver.correct(run, r, field, "overwrite", { targets: [Infinity], maxIterations: 0 });
    await moveRows(host, { block: out }, { block: field, nodes });
  };
  const residualOf = async (rhs, u) => {
    await clear(host, field);
    await moveRows(host, { block: field, nodes }, { block: u });
    return Math.sqrt((await trueResidual(run, frame, rhs, field, residual))[0]);
  };

  await precondition(f, first);
  await residualOf(f, first);
  await precondition({ block: residual }, b);
  const step = async (v, z, w) => {
    await moveRows(host, { block: z }, { block: v });
    await residualOf(nothing, v);
    await precondition({ block: residual }, w);
    await combine(host, w, [[scalars(1, () => -1), w]], "overwrite");
  };
  const targets = [tolerance * (await normOf(first))];
  const { iterations } = await gmres(host, { step, sum }, b, x, { targets, maxIterations });
  await combine(host, x, [[scalars(1, () => 1), first]], "add");
  return {
    iterations: iterations[0],
    residual: (await residualOf(f, x)) / (await normOf(f.block)),
  };
}

/** The iterations of a problem's first source by the paper's count, and the true residual then. */
export async function countAsPublished(problem, host = undefined) {
  await loadKernels();
  return withScope(host ?? inlineHost(), async (host) => {
    const [stage] = planProblem(problem, [{ threads: host.threads, memoryBytes: 20e9 }]);
    const solvers = [];
    for (let cell = 0; cell < subdomainCount(stage.system.decomposition); cell++)
      solvers.push(await prepareSolver(setupFor(problem, stage, cell), host));
    const exchanges = localExchanges(solvers.length);
    const counts = solvers.map((solver, cell) => {
      const { shots, stopping } = orderFor(problem, stage, cell, 0, 1);
      const f = sourcesOf(host, solver.frame, shots);
      return leftPreconditioned({ host, exchange: exchanges[cell] }, solver, f, stopping);
    });
    return (await Promise.all(counts))[0];
  });
}

/** The unit square or cube in q × q cells, with slowest speed 1 and Gaussian sources. */
export function paperProblem({
  q,
  dimensions = 2,
  cell = 101,
  points = 10,
  pad = 20,
  speedAt = undefined,
  sources = undefined,
  stencil = "second-order",
  tolerance = 1e-6,
  windows = true,
}) {
  const n = q * cell;
  const shape = Array(dimensions).fill(n);
  const grid = { shape, spacing: shape.map(() => 1 / (n - 1)), origin: shape.map(() => 0) };
  const corners = shape.reduce(
    (list) => list.flatMap((point) => [0.125, 0.875].map((at) => [...point, at])),
    [[]],
  );
  const values = new Float64Array(2 * volume(shape));
  for (const centre of sources ?? corners) {
    // Past six nodes from its centre, a Gaussian is below rounding.
    const lo = centre.map((at) => Math.max(0, Math.round(at * (n - 1)) - 6));
    const near = { lo, shape: lo.map((low) => Math.min(13, n - low)) };
    for (const node of nodesOf(near, { lo: grid.origin, shape })) {
      const offsets = centre.map(
        (at, axis) => (Math.floor(node / n ** (dimensions - 1 - axis)) % n) / (n - 1) - at,
      );
      values[2 * node] += (n ** 2 / Math.PI) * Math.exp(-((n * Math.hypot(...offsets)) ** 2));
    }
  }
  const velocity = speedAt
    ? new Float32Array(n * n).map((_, i) => speedAt(Math.floor(i / n) / (n - 1), (i % n) / (n - 1)))
    : 1;
  const model = { grid, velocity };
  const survey = {
    sources: { kind: "fields", count: 1, values },
    receivers: { points: Float64Array.from(shape, () => 0.5) },
  };
  const options = { stencil, grid: "model", top: "absorbing", pml: pad };
  const { discretisations } = discretise(model, survey, options, [(n - 1) / points]);
  const solver = {
    ...defaultSolver,
    method: "l-sweeps",
    subdomains: [q, q],
    pad,
    windows,
    tolerance,
  };
  return { model, survey, discretisations, solver, wavefields: false, snapshots: false };
}

/** The paper gives no counts for this: it says that they grow fast past 300 wavelengths. */
export async function coarseGridTable({ most = 16, host = undefined } = {}) {
  const rows = [];
  for (const stencil of ["compact", "second-order"])
    for (let q = 2; q <= most; q *= 2) {
      const problem = paperProblem({ q, points: 4, pad: 8, stencil });
      const { iterations, residual } = await countAsPublished(problem, host);
      const wavelengths = (101 * q - 1) / 4;
      rows.push({
        table: "L-sweeps, section 5.1",
        case: `4 points, ${stencil}, ${Math.round(wavelengths)} wavelengths`,
        published: stencil === "second-order" && wavelengths > 300 ? "can fail" : null,
        ours: iterations,
        residual,
      });
    }
  return rows;
}
