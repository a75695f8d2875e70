// Polarized traces on Marmousi2 with matrix-free, dense and compressed layers: the time of one
// iteration, how it grows with the frequency, and the number of sources that repays the setup.
// Everything runs on the calling thread, and times are its processor time.
import { parseArgs } from "node:util";
import { volume } from "../src/core/box.js";
import { packagePath } from "../src/core/package.js";
import { type JobInput, resolveJob } from "../src/jobs/load.js";
import { planProblem } from "../src/jobs/planner.js";
import type { Problem } from "../src/jobs/problem.js";
import { orderFor, setupFor } from "../src/jobs/workload.js";
import { type Host, inlineHost, withScope } from "../src/kernels/host.js";
import { loadKernels } from "../src/kernels/index.js";
import type { Exchange } from "../src/methods/exchange.js";
import { together } from "../src/methods/mailbox.js";
import { subdomainCount } from "../src/methods/method.js";
import { prepareSubdomain, type Subdomain } from "../src/methods/subdomain.js";

const { values: flags } = parseArgs({
  options: {
    hz: { type: "string", default: "10,20,30" },
    layers: { type: "string", default: "8" },
    width: { type: "string", default: "32" },
    precision: { type: "string", default: "single" },
    forms: { type: "string", default: "dense,compressed" },
    model: {
      type: "string",
      default: packagePath("..", "shared/data/velocity/marmousi2/vp_marmousi_bi"),
    },
  },
});
const width = Number(flags.width);
const REPEATS = 4;

function now(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

async function marmousi(hz: number, interfaces: string): Promise<Problem> {
  const job = {
    model: { shape: [1601, 401], spacing: 7.5, velocity: { file: flags.model, units: "km/s" } },
    frequencies: [hz],
    grid: { pointsPerWavelength: 6 },
    sources: { from: [1000, 30], to: [11000, 30], count: width },
    receivers: { from: [100, 150], to: [11900, 150], count: 119 },
    solver: {
      ...{ method: "polarized-traces", subdomains: Number(flags.layers), interfaces },
      ...{ precision: flags.precision, blockSize: width, tolerance: 1e-5 },
    },
  };
  return { ...(await resolveJob(job as JobInput, ".")).problem, snapshots: false };
}

interface Figures {
  readonly unknowns: number;
  readonly setup: number;
  readonly megabytes: number;
  readonly iterations: number;
  /** Seconds for the block. */
  readonly iteration: number;
  readonly solve: number;
}

async function measure(home: Host, problem: Problem): Promise<Figures> {
  const [stage] = planProblem(problem, [{ threads: 1, memoryBytes: 20e9 }]);
  const layers: Subdomain[] = [];
  const started = now();
  for (let at = 0; at < subdomainCount(stage.system.decomposition); at++)
    layers.push(await prepareSubdomain(setupFor(problem, stage, at), home));
  const [setup, megabytes] = [now() - started, home.heap.arena.bytes / 1e6];

  let [iterations, iteration, solve] = [0, Infinity, Infinity];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    // The first layer sends one trace down in each sweep, so these are an iteration apart.
    const sent: number[] = [];
    const watched = (exchange: Exchange): Exchange => ({
      ...exchange,
      send(to, tag, values) {
        if (exchange.self === 0 && tag === "trace") sent.push(now());
        exchange.send(to, tag, values);
      },
    });
    const begun = now();
    await together(layers.length, (exchange) =>
      withScope(home, async (host) => {
        const order = orderFor(problem, stage, exchange.self, 0, width);
        const context = { host, exchange: watched(exchange), emit: async () => {} };
        const { convergence } = await layers[exchange.self].run(order, context);
        if (Math.max(...convergence.residuals) > problem.solver.tolerance)
          throw new Error(`${stage.reason} It missed the tolerance: ${convergence.history}`);
        iterations = Math.max(...convergence.iterations);
      }),
    );
    solve = Math.min(solve, now() - begun);
    // The first and the last sweep go through the volume, and are left out.
    const last = Math.min(4, iterations);
    iteration = Math.min(iteration, (sent[last] - sent[1]) / (last - 1));
  }
  const unknowns = volume(stage.system.discretisation.shape);
  return { unknowns, setup, megabytes, iterations, iteration, solve };
}

const { name } = await loadKernels();
console.log(
  `${flags.layers} layers, ${width} sources a block, ${flags.precision} precision, ${name}`,
);
const forms = ["matrix-free", ...flags.forms.split(",")];
const results = new Map<string, Figures[]>(forms.map((form) => [form, []]));
const rows = [];
// Once without counting, so that the compiler's time is not in the first figures.
for (const form of forms)
  await withScope(inlineHost(), async (host) => measure(host, await marmousi(4, form)));
for (const hz of flags.hz.split(",").map(Number))
  for (const form of forms) {
    const problem = await marmousi(hz, form);
    const own = await withScope(inlineHost(), (host) => measure(host, problem));
    results.get(form)!.push(own);
    const free = results.get(forms[0])!.at(-1)!;
    const saving = (free.iterations * free.iteration - own.iterations * own.iteration) / width;
    rows.push({
      hz,
      unknowns: own.unknowns,
      interfaces: form,
      "setup s": Number(own.setup.toFixed(2)),
      MB: Math.round(own.megabytes),
      iterations: own.iterations,
      "iteration ms": Number((1000 * own.iteration).toPrecision(3)),
      "times faster": Number((free.iteration / own.iteration).toFixed(1)),
      "solve ms": Math.round(1000 * own.solve),
      "repaid by": saving > 0 ? Math.ceil((own.setup - free.setup) / saving) : "",
    });
  }
console.table(rows);
for (const [form, all] of results) {
  const [first, last] = [all[0], all.at(-1)!];
  const power =
    Math.log(last.iteration / first.iteration) / Math.log(last.unknowns / first.unknowns);
  if (all.length > 1) console.log(`${form}: an iteration grows as N^${power.toFixed(2)}`);
}
