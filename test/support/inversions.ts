import { seededRandom } from "../../src/core/random.js";
import { resolveFwiJob } from "../../src/jobs/fwi/load.js";
import { workFor } from "../../src/jobs/fwi/requests.js";
import { workloadFor } from "../../src/jobs/kinds.js";
import { resolveJob } from "../../src/jobs/load.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { subdomainCount } from "../../src/methods/method.js";
import { prepareSubdomain } from "../../src/methods/subdomain.js";
import { localExchanges } from "./solve.js";

/** Runs a job without a coordinator. `arrival` may reorder its finished blocks. */
export async function runWork(work, arrival = (blocks) => blocks) {
  await loadKernels();
  const workload = await workloadFor(work);
  const finished = [];
  for (const stage of workload.plan([{ threads: 1, memoryBytes: 20e9 }], () => false))
    await withScope(inlineHost(), async (resident) => {
      const subdomains = [];
      for (let s = 0; s < subdomainCount(stage.system.decomposition); s++)
        subdomains.push(await prepareSubdomain(workload.setup(stage, s), resident));
      for (let first = 0; first < workload.shots; first += stage.blockSize) {
        const count = Math.min(stage.blockSize, workload.shots - first);
        const exchanges = localExchanges(subdomains.length);
        const parts = await Promise.all(
          subdomains.map((subdomain, s) =>
            withScope(resident, (host) =>
              subdomain.run(workload.order(stage, s, first, count), {
                host,
                exchange: exchanges[s],
              }),
            ),
          ),
        );
        const worst = Math.max(...parts[0].convergence.residuals);
        if (!(worst <= workload.tolerance)) throw new Error(`A solve stopped at ${worst}`);
        const block = { stage: stage.frequency, first, count };
        finished.push([block, workload.combine(block, stage, parts)]);
      }
    });
  for (const [block, value] of arrival(finished)) workload.absorb(block, value);
  return workload.result();
}

export const simulatorFor = (job) => (request) => runWork(workFor(job, request, false));

/** Independent values from `low` to `high` at every node. */
export function rough(shape, low, high, seed) {
  const random = seededRandom(seed);
  return new Float64Array(shape.reduce((a, b) => a * b)).map(() => low + (high - low) * random());
}

/** Loads an inversion whose observed data are what `solve` gives for the velocity `truth`. */
export async function syntheticJob(input, truth, spoil = (values) => values) {
  const { inversion, ...common } = input;
  const model = { ...common.model, velocity: truth };
  const solver = { method: "direct", tolerance: 1e-8 };
  const { problem } = await resolveJob(
    { ...common, model, solver, output: { pictures: false } },
    ".",
  );
  const { data } = await runWork({ kind: "forward", problem });
  const observed = { values: spoil(data.values, data.shape) };
  return resolveFwiJob({ problem: "fwi", ...common, inversion, observed }, ".");
}

const ring = (count) =>
  Array.from({ length: count }, (_, at) =>
    [Math.cos, Math.sin].map((part) => Math.round(200 + 185 * part((2 * Math.PI * at) / count))),
  );

/** A fast disc inside a ring of sources and receivers: a job whose model is the start, and the true velocity. */
export function ringedDisc() {
  const shape = [41, 41];
  const truth = new Float64Array(41 * 41).map((_, node) => {
    const distance = Math.hypot(Math.floor(node / 41) - 20, (node % 41) - 20);
    return 2000 + 200 * Math.exp(-((distance / 6) ** 2));
  });
  const job = {
    model: { shape, spacing: 10, velocity: 2000 },
    frequencies: [15, 30],
    sources: ring(8),
    receivers: ring(20),
    grid: { pointsPerWavelength: 5 },
    inversion: { iterations: 5, bounds: [1800, 2500] },
  };
  return { job, truth };
}
