// Chooses, for each frequency, the quickest way that fits in the workers' memory.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatBytes } from "../../core/units.js";
import { waveCount } from "../../equations/lippmann-schwinger/incident.js";
import {
  extentOf,
  largestWavenumber,
  MARGIN,
} from "../../equations/lippmann-schwinger/scatterer.js";
import type { Precision } from "../../kernels/layout.js";
import type {
  ScatteringMethod,
  ScatteringSystem,
} from "../../methods/lippmann-schwinger/strategy.js";
import type { Strategy } from "../../methods/lippmann-schwinger/strategy.js";
import { subdomainCount } from "../../methods/method.js";
import { fingerprint, keyOf } from "../planner.js";
import { baseBytes } from "../planner/situation.js";
import { type Capacity, peakBytes, type Stage } from "../stage.js";
import type { Planner } from "../work.js";
import { costsOf, type Scene } from "./costs.js";
import type { ScatteringProblem } from "./problem.js";
import { checkKeys, isPlain, strategiesFor } from "./strategies.js";

export type ScatteringStage = Stage<ScatteringSystem>;

interface Option {
  readonly stage: Omit<ScatteringStage, "key" | "reason" | "frequency">;
  readonly seconds: number;
  /** On the worker that needs most. */
  readonly bytes: number;
  readonly fits: boolean;
  /** Whether it is likely to converge. */
  readonly safe: boolean;
}

/** Shots in a block: a register of single-precision lanes where there are factors to read. */
const WIDTH = { plain: 4, factored: 16 };
/** Beyond this predicted count, iterating without a preconditioner is a gamble. */
const SAFE_ITERATIONS = 60;
/** The share of each further thread that is gained. */
const THREAD_GAIN = 0.8;

interface Load {
  readonly shots: number;
  /** The workers that this frequency can count on. */
  readonly workers: number;
  readonly allWorkers: number;
}

function optionOf(
  strategy: Strategy,
  scene: Scene,
  load: Load,
  blockSize: number,
  flight: number,
): Option {
  const { worker, scattering } = scene;
  const costs = costsOf(strategy, scene, blockSize);
  const subdomains = subdomainCount(strategy);
  const workersPerCopy = Math.min(subdomains, load.allWorkers);
  const blocks = Math.ceil(load.shots / blockSize);
  const blocksInFlight = Math.min(blocks, flight);
  const speed = 1 + THREAD_GAIN * (worker.threads - 1);
  // One block keeps only one subdomain of a sweep busy.
  const busy = subdomains === 1 ? 1 : 0.7 * Math.min(workersPerCopy, blocksInFlight);
  const each = (bytes: number): number[] =>
    Array<number>(subdomains).fill(Math.round(bytes / subdomains));
  const stage = {
    system: { discretisation: scattering, decomposition: strategy },
    workersPerCopy,
    blockSize,
    blocksInFlight,
    pruned: false as const,
    memory: {
      residentBytes: each(costs.residentBytes),
      solveBytes: each(costs.bytesPerShot * blockSize * blocksInFlight),
      factorBytes: costs.factorBytes,
      baseBytes: baseBytes(worker),
    },
    factorSeconds: costs.factorSeconds / (speed * workersPerCopy),
    solveSeconds: (load.shots * costs.secondsPerShot) / (speed * busy),
    factorFlops: costs.factorFlops,
  };
  const copies = Math.min(blocks, load.workers / workersPerCopy);
  const bytes = peakBytes(stage);
  const addressable = costs.addressable && 2 * blockSize * volume(scattering.shape) < 2 ** 31;
  return {
    stage,
    bytes,
    seconds: stage.factorSeconds / Math.min(1, copies) + stage.solveSeconds / copies,
    fits: addressable && bytes <= worker.memoryBytes,
    safe: !isPlain(strategy.method) || costs.iterations <= SAFE_ITERATIONS,
  };
}

/** Gives up blocks in flight, width and iterations between restarts until it fits. */
function fitted(
  strategy: Strategy,
  scene: Scene,
  load: Load,
  { solver }: ScatteringProblem,
): Option {
  const subdomains = subdomainCount(strategy);
  const copies = Math.max(1, Math.floor(load.workers / subdomains));
  let flight = subdomains > 1 ? 2 * subdomains : 1;
  const usual = isPlain(strategy.method) ? WIDTH.plain : WIDTH.factored;
  const even = Math.ceil(load.shots / (copies * Math.min(subdomains, load.allWorkers)));
  let width = Math.min(load.shots, solver.blockSize ?? Math.min(usual, even));
  for (let { restart } = strategy; ;) {
    const option = optionOf({ ...strategy, restart }, scene, load, width, flight);
    if (option.fits) return option;
    const mayRestart = restart >= 20 && !solver.restart;
    // A preconditioned solve seldom gets as far as its restart.
    if (mayRestart && !isPlain(strategy.method)) restart = Math.ceil(restart / 2);
    else if (flight > subdomains) flight = subdomains;
    else if (width > 1 && !solver.blockSize) width = Math.ceil(width / 2);
    else if (flight > 1) flight = 1;
    else if (mayRestart) restart = Math.ceil(restart / 2);
    else return option;
  }
}

function explain([chosen, ...others]: readonly Option[], wasAsked: boolean): string {
  if (wasAsked) return "The job asks for this method.";
  const name = ({ stage }: Option): string => stage.system.decomposition.method;
  const rivals = others
    .filter((option, at) => [chosen, ...others].findIndex((o) => name(o) === name(option)) > at)
    .map((option) => {
      if (!option.fits) return `${name(option)} needs ${formatBytes(option.bytes)}`;
      const ratio = Number((option.seconds / chosen.seconds).toPrecision(2));
      return `${name(option)} ${option.safe ? `takes ${ratio} times as long` : "may stall"}`;
    });
  const verdict = chosen.safe
    ? "It is predicted to be quickest"
    : "No preconditioner fits in memory";
  return `${verdict}${rivals.length > 0 ? `: ${rivals.slice(0, 3).join(", ")}` : ""}.`;
}

export function scatteringPlanner(problem: ScatteringProblem): Planner<ScatteringSystem> {
  const { model, sources, observers, discretisations, solver } = problem;
  const dimensions = model.grid.shape.length;
  const allowed = checkKeys(solver, dimensions);
  const [extent, wavenumberAt] = [extentOf(model), largestWavenumber(model)];

  /** The best comes first. */
  function weigh(
    frequency: number,
    workers: readonly Capacity[],
    methods: readonly ScatteringMethod[],
    precision: Precision,
  ): Option[] {
    const scattering = discretisations[frequency];
    const { shape, spacing, wavenumber, frequencyHz } = scattering;
    const roomiest = workers.toSorted((a, b) => b.memoryBytes - a.memoryBytes);
    const across = (axis: number): number =>
      Math.ceil(((extent.support?.shape[axis] ?? 0) * model.grid.spacing[axis]) / spacing);
    const scene = {
      scattering,
      support: shape.map((n, axis) => Math.min(n, across(axis) + 2 * MARGIN)),
      phase: wavenumber * extent.path + extent.phase,
      tolerance: solver.tolerance,
      modelNodes: volume(model.grid.shape),
      observers: (observers.points.length + observers.directions.length) / dimensions,
    };
    const load = {
      shots: waveCount(sources, dimensions),
      workers: Math.max(1, workers.length / discretisations.length),
      allWorkers: workers.length,
    };
    const pointsPerWavelength = (2 * Math.PI) / (wavenumberAt(frequencyHz) * spacing);
    const given = { scattering, solver, precision, pointsPerWavelength, workers: workers.length };
    const rank = ({ fits, safe }: Option): number => (!fits ? 2 : safe ? 0 : 1);
    return methods
      .flatMap((method) => strategiesFor(method, given))
      .map((strategy) => {
        const worker = roomiest[Math.min(subdomainCount(strategy), workers.length) - 1];
        return fitted(strategy, { ...scene, worker }, load, problem);
      })
      .sort((a, b) => rank(a) - rank(b) || (a.fits ? a.seconds - b.seconds : a.bytes - b.bytes));
  }

  const modelKey = [model, { ...model, velocity: model.potential ?? 0 }].map(fingerprint).join();
  const staged = ({ stage }: Option, frequency: number, reason: string): ScatteringStage => ({
    ...stage,
    frequency,
    key: keyOf(modelKey, stage.system),
    reason,
  });

  return {
    plan: (workers) =>
      discretisations.map(({ frequencyHz, shape }, frequency) => {
        const precision = solver.precision === "auto" ? "single" : solver.precision;
        const options = weigh(frequency, workers, allowed, precision);
        const [best] = options;
        if (best.fits) return staged(best, frequency, explain(options, solver.method !== "auto"));
        const most = Math.max(...workers.map(({ memoryBytes }) => memoryBytes));
        throw new InputError(
          `The job does not fit in memory. At ${frequencyHz} Hz the grid has ` +
            `${volume(shape).toLocaleString("en")} unknowns, and the leanest plan, ` +
            `${best.stage.system.decomposition.method}, needs ${formatBytes(best.bytes)} on a worker` +
            (best.bytes > most
              ? `, which has at most ${formatBytes(most)}. `
              : ", in arrays that are too long. ") +
            "Raise --memory, choose another solver.method, or lower frequencies or grid.pointsPerWavelength",
        );
      }),
    fallback({ system, frequency }, workers) {
      const { method, precision } = system.decomposition;
      const sturdier: ScatteringMethod[] = allowed.filter(
        (other) => other !== "gmres" && other !== "two-grid",
      );
      const tries: [ScatteringMethod[], Precision, string][] = [];
      if (!sturdier.includes(method)) tries.push([sturdier, precision, method]);
      if (precision === "single" && solver.precision === "auto" && !isPlain(method))
        tries.push([[method], "double", "single precision"]);
      for (const [methods, next, failed] of tries) {
        const [best] = weigh(frequency, workers, methods, next);
        if (best?.fits)
          return staged(best, frequency, `A solve with ${failed} missed the tolerance.`);
      }
      return undefined;
    },
  };
}
