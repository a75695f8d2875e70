// L-sweeps as a user runs it, on public models, against the direct solver.
import { resolveJob } from "../src/jobs/load.js";
import { mismatch } from "../test/support/algebra.js";
import { shared } from "../test/support/shared.js";
import { solveProblem } from "../test/support/solve.js";

const MODELS = {
  Marmousi2: {
    model: {
      shape: [1601, 401],
      spacing: 7.5,
      velocity: { file: "marmousi2/vp_marmousi_bi", units: "km/s" },
    },
    sources: [[5000, 30]],
    receivers: { from: [100, 150], to: [11900, 150], count: 119 },
  },
  "BP 2004": {
    model: {
      spacing: 50,
      velocity: { file: "bp2004/vel_non_repro/BP_West_Africa-trueVel.H", units: "km/s" },
    },
    sources: [[15000, 50]],
    receivers: { from: [500, 100], to: [39500, 100], count: 131 },
  },
};

/** Solves one source to a true residual of 1e-6 with each of some `solver` sections. */
export async function againstDirect(name, hz, solvers, host = undefined) {
  const job = { ...MODELS[name], frequencies: [hz] };
  const { problem } = await resolveJob(job, shared("data/velocity"));
  const direct = await solveProblem({ ...problem, solver: {} }, host);
  const rows = [];
  for (const given of solvers) {
    const solver = { method: "l-sweeps", precision: "auto", tolerance: 1e-6, ...given };
    const { data, frequencies } = await solveProblem({ ...problem, solver }, host);
    const [{ iterations, residuals, stage }] = frequencies;
    const { discretisation, decomposition } = stage.system;
    rows.push({
      case: `${name}, ${hz} Hz, ${discretisation.shape.join(" × ")}`,
      cells: given.subdomains.join(" × "),
      ...{ windows: decomposition.cells.windows, pad: decomposition.cells.pad },
      precision: decomposition.precision,
      iterations: iterations[0],
      residual: residuals[0],
      mismatch: mismatch(data, direct.data),
    });
  }
  return rows;
}
