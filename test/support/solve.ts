import { channelCount, shotCount } from "../../src/equations/helmholtz/survey.js";
import { planProblem } from "../../src/jobs/planner.js";
import { orderFor, setupFor } from "../../src/jobs/workload.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { subdomainCount } from "../../src/methods/method.js";
import { prepareSubdomain } from "../../src/methods/subdomain.js";

/** Exchanges for subdomains that all live in this process. */
export function localExchanges(subdomains) {
  const slots = new Map();
  const counts = new Map();
  const slot = (role, link) => {
    const number = counts.get(role + link) ?? 0;
    counts.set(role + link, number + 1);
    const key = `${link} ${number}`;
    if (slots.has(key)) {
      const met = slots.get(key);
      slots.delete(key);
      return met;
    }
    const fresh = {};
    fresh.promise = new Promise((resolve) => (fresh.resolve = resolve));
    slots.set(key, fresh);
    return fresh;
  };
  return Array.from({ length: subdomains }, (_, self) => ({
    self,
    subdomains,
    send: (to, tag, values) => slot("send", `${self} ${to} ${tag}`).resolve(values.slice()),
    receive: (from, tag) => slot("receive", `${from} ${self} ${tag}`).promise,
  }));
}

export const defaultSolver = {
  method: "direct",
  precision: "double",
  tolerance: 1e-8,
  maxIterations: 200,
  residualCheck: "auto",
};

/**
 * Solves a Problem without a coordinator. `data` is [frequency][shot][channel][re, im], and each of
 * `frequencies` has the stage, every shot's iterations and residual, and the pieces emitted.
 * `given.stage` overrides parts of the plan.
 */
export async function solveProblem(given, host = undefined) {
  await loadKernels();
  host ??= inlineHost();
  const problem = { snapshots: false, ...given, solver: { ...defaultSolver, ...given.solver } };
  const { sources, receivers } = problem.survey;
  const dimensions = problem.model.grid.shape.length;
  const [shots, channels] = [shotCount(sources, dimensions), channelCount(receivers, dimensions)];
  const data = new Float64Array(2 * problem.discretisations.length * shots * channels);
  const frequencies = [];

  const planned = planProblem(problem, [{ threads: host.threads, memoryBytes: 20e9 }]);
  for (const stage of planned.map((stage) => ({ ...stage, ...given.stage })))
    await withScope(host, async (resident) => {
      const subdomains = [];
      for (let s = 0; s < subdomainCount(stage.system.decomposition); s++)
        subdomains.push(await prepareSubdomain(setupFor(problem, stage, s), resident));
      const outcome = { stage, iterations: [], residuals: [], pieces: [], parts: [] };
      frequencies.push(outcome);

      for (let first = 0; first < shots; first += stage.blockSize) {
        const count = Math.min(stage.blockSize, shots - first);
        const exchanges = localExchanges(subdomains.length);
        const emit = async (piece) => outcome.pieces.push({ ...piece, shot: first + piece.shot });
        const parts = await Promise.all(
          subdomains.map((subdomain, s) =>
            withScope(host, (scoped) =>
              subdomain.run(orderFor(problem, stage, s, first, count), {
                host: scoped,
                exchange: exchanges[s],
                emit,
              }),
            ),
          ),
        );
        outcome.parts.push(...parts);
        outcome.iterations.push(...parts[0].convergence.iterations);
        outcome.residuals.push(...parts[0].convergence.residuals);
        for (const { points, values } of parts.map((part) => part.data)) {
          const rows = new Map(Array.from(points, (point, row) => [point, row]));
          for (let shot = 0; shot < count; shot++)
            for (let c = 0; c < channels; c++) {
              const point = receivers.moving?.index[(first + shot) * channels + c] ?? c;
              const at = 2 * ((stage.frequency * shots + first + shot) * channels + c);
              if (point < 0) data.fill(NaN, at, at + 2);
              if (!rows.has(point)) continue;
              data[at] += values[2 * (shot * points.length + rows.get(point))];
              data[at + 1] += values[2 * (shot * points.length + rows.get(point)) + 1];
            }
        }
      }
    });
  return { data, shape: [frequencies.length, shots, channels], frequencies };
}
