// Chooses, for each frequency, the option that is predicted to finish first among those that fit.
import { createHash } from "node:crypto";
import { volume } from "../core/box.js";
import { InputError } from "../core/errors.js";
import { formatBytes, formatSeconds } from "../core/units.js";
import type { Model } from "../equations/helmholtz/model.js";
import type { MethodName } from "../methods/method.js";
import { withDemand } from "./planner/demand.js";
import { directOptions } from "./planner/direct.js";
import { withElements } from "./planner/elements.js";
import { interfaceLuOptions } from "./planner/interface-lu.js";
import { IN_SLABS, takingKeys } from "./planner/keys.js";
import { lSweepsOptions } from "./planner/l-sweeps.js";
import { multigridOptions, suitsMultigrid } from "./planner/multigrid.js";
import { nestedOptions } from "./planner/nested.js";
import { polarizedOptions, sweepFloorSeconds } from "./planner/polarized-traces.js";
import { schwarzOptions } from "./planner/schwarz.js";
import { slabOptions, suitsSlabs } from "./planner/slabs.js";
import { describe, type Option, Situation } from "./planner/situation.js";
import type { Problem, SolverOptions } from "./problem.js";
import { type Capacity, peakBytes, type Stage } from "./stage.js";

const ESTIMATORS: Partial<Record<MethodName, (situation: Situation) => Option[]>> = {
  direct: directOptions,
  "polarized-traces": polarizedOptions,
  "l-sweeps": lSweepsOptions,
  "interface-lu": interfaceLuOptions,
  "nested-polarized-traces": nestedOptions,
  "moving-pml": (situation) => slabOptions(situation, "moving-pml"),
  "recursive-sweep": (situation) => slabOptions(situation, "recursive-sweep"),
  "additive-sweep": (situation) => slabOptions(situation, "additive-sweep"),
  "double-sweep": (situation) => schwarzOptions(situation, "double-sweep"),
  "source-transfer": (situation) => schwarzOptions(situation, "source-transfer"),
  "single-layer": (situation) => schwarzOptions(situation, "single-layer"),
  schwarz: (situation) => schwarzOptions(situation, "schwarz"),
  multigrid: multigridOptions,
};

/** The methods whose time does not depend on the medium, the usual one first. */
const DIRECT: readonly MethodName[] = ["direct", "interface-lu"];

/** An iterative method has to promise this much more, since its iteration count is a guess. */
const ITERATIVE_RISK = 1.15;
/** Among options this close in time, 1% more time is worth 2% less memory. */
const TIE = 1.05;

/** An option with what it would cost the whole cluster. */
export interface Candidate {
  readonly option: Option;
  readonly key: string;
  /** This frequency's share of the job's wall-clock time. */
  readonly seconds: number;
  /** The peak of the fullest worker. */
  readonly bytes: number;
  readonly fits: boolean;
}

export function fingerprint({ grid, velocity, density, q }: Model): string {
  const hash = createHash("sha256").update(JSON.stringify(grid));
  for (const values of [velocity, density, q])
    hash.update(typeof values === "object" ? values : String(values)).update("|");
  return hash.digest("hex");
}

/** What names the factors of a system, given its model's fingerprint. */
export function keyOf(model: string, system: object): string {
  const hash = createHash("sha256").update(model + JSON.stringify(system));
  return hash.digest("hex").slice(0, 32);
}

/** The methods that the job's keys allow. */
function allowedBy(solver: SolverOptions): MethodName[] {
  const { method, subdomains } = solver;
  const checkerboard = Array.isArray(subdomains);
  const suits = (name: MethodName): boolean =>
    IN_SLABS.includes(name)
      ? suitsSlabs(solver, name)
      : subdomains === undefined ||
        // Under auto, a pair means a checkerboard unless `inner` says otherwise.
        (name === "nested-polarized-traces" && (method === name || solver.inner !== undefined)) ||
        (name === "direct" || name === "multigrid"
          ? subdomains === 1
          : (name === "l-sweeps") === checkerboard);
  const names = (method === "auto" ? (Object.keys(ESTIMATORS) as MethodName[]) : [method]).filter(
    suits,
  );
  if (names.length === 0 || !ESTIMATORS[names[0]])
    throw new InputError(
      `solver.subdomains: ${JSON.stringify(subdomains)} does not suit the method "${method}". ` +
        "direct and multigrid take none, l-sweeps a pair such as [4, 4], and the other methods a number of layers",
    );
  return takingKeys(solver, names);
}

function methodsFor(problem: Problem): MethodName[] {
  // Nested layers pay only when the model changes, and interface-lu only where direct does not fit.
  return allowedBy(problem.solver).filter(
    (name, at, names) =>
      at === 0 ||
      (name === "interface-lu"
        ? names[0] === "direct"
        : name !== "nested-polarized-traces" && (name !== "multigrid" || suitsMultigrid(problem))),
  );
}

/** What holds for all of a problem's frequencies. */
interface Inquiry {
  readonly model: string;
  readonly isResident?: (key: string) => boolean;
  /** Whether to cost even the methods that cannot win, which takes longer than a small solve. */
  readonly thorough?: boolean;
}

function candidatesIn(
  situation: Situation,
  methods: MethodName[],
  { model, isResident }: Inquiry,
): Candidate[] {
  const { problem, workers, worker, shots } = situation;
  const { spread = problem.solver.subdomains !== undefined } = problem.solver;
  const keys = new Map<unknown, string>();
  return methods
    .flatMap((name) => ESTIMATORS[name]!(situation))
    .filter(
      ({ workersPerCopy, memory }) =>
        !spread || workersPerCopy === Math.min(workers, memory.residentBytes.length),
    )
    .map((option) => (situation.discretisation.stencil === "q1" ? withElements(option) : option))
    .map((option) => (problem.demand ? withDemand(option, problem.demand, situation) : option))
    .map((option) => {
      const { system } = option;
      if (!keys.has(system)) keys.set(system, keyOf(model, system));
      const key = keys.get(system)!;
      // Copies go to other frequencies first. The rest share this one's shots, and each factors again.
      const copies = Math.floor(workers / option.workersPerCopy);
      const together = Math.min(copies, problem.discretisations.length);
      const sharing = Math.min(
        copies / together,
        Math.ceil(shots / (option.blockSize * option.blocksInFlight)),
      );
      const seconds =
        ((isResident?.(key) ? 0 : option.factorSeconds) + option.solveSeconds / sharing) / together;
      const bytes = peakBytes(option);
      return { option, key, seconds, bytes, fits: bytes <= worker.memoryBytes && !option.tooLarge };
    });
}

function score({ option, seconds }: Candidate): number {
  return seconds * (DIRECT.includes(option.system.decomposition.method) ? 1 : ITERATIVE_RISK);
}

function leanest(candidates: Candidate[]): Candidate {
  return candidates.reduce((least, other) => (other.bytes < least.bytes ? other : least));
}

/** The fastest that fits or, failing that, the nearest to fitting. */
function best(candidates: Candidate[]): Candidate {
  const fitting = candidates.filter(({ fits }) => fits);
  if (fitting.length === 0) return leanest(candidates);
  const fastest = fitting.reduce((least, other) => Math.min(least, score(other)), Infinity);
  const cost = (candidate: Candidate): number => score(candidate) * Math.sqrt(candidate.bytes);
  return fitting
    .filter((candidate) => score(candidate) <= TIE * fastest)
    .reduce((least, other) => (cost(other) < cost(least) ? other : least));
}

/** The best option of each method and precision, the chosen one first. */
function shortlist(candidates: Candidate[]): Candidate[] {
  const family = ({ option }: Candidate): string => {
    const { method, precision } = option.system.decomposition;
    return `${method} ${precision}`;
  };
  const chosen = best(candidates);
  const others = [...new Set(candidates.map(family))]
    .filter((name) => name !== family(chosen))
    .map((name) => best(candidates.filter((candidate) => family(candidate) === name)));
  return [
    chosen,
    ...others.sort(
      (a, b) =>
        Number(b.fits) - Number(a.fits) || (a.fits ? score(a) - score(b) : a.bytes - b.bytes),
    ),
  ];
}

function weigh(situation: Situation, inquiry: Inquiry): Candidate[] {
  const [first, ...rest] = methodsFor(situation.problem);
  const candidates = candidatesIn(situation, [first], inquiry);
  if (first === "direct" && rest.length > 0 && !inquiry.thorough) {
    const { fits, seconds } = best(candidates);
    if (fits && seconds <= ITERATIVE_RISK * sweepFloorSeconds(situation))
      return shortlist(candidates);
  }
  const others = rest.filter((name) => name !== "interface-lu" || !best(candidates).fits);
  return shortlist([...candidates, ...candidatesIn(situation, others, inquiry)]);
}

function explain([chosen, ...others]: Candidate[], { problem, worker }: Situation): string {
  const { decomposition } = chosen.option.system;
  const own = `${describe(decomposition)}, predicted to take ${formatSeconds(chosen.seconds)} and ${formatBytes(chosen.bytes)} a worker`;
  // Whoever gets a sweep wants to know what was wrong with a direct solve.
  const isDirect = ({ option }: Candidate): boolean =>
    option.system.decomposition.method === "direct";
  const rival =
    others.find((other) => isDirect(other) !== isDirect(chosen)) ??
    others.find(({ option }) => option.system.decomposition.method !== decomposition.method);
  if (methodsFor(problem).length === 1) return `The job asks for ${own}.`;
  if (!rival) return `Chose ${own}; no sweep could be faster.`;
  const name = describe(rival.option.system.decomposition);
  return rival.fits
    ? `Chose ${own}; ${name} would take ${formatSeconds(rival.seconds)}.`
    : `Chose ${own}; ${name} would need ${formatBytes(rival.bytes)}, and a worker has ${formatBytes(worker.memoryBytes)}.`;
}

/** A frequency's plan, with the alternatives that were weighed. */
export interface Choice {
  readonly stage: Stage;
  readonly shortlist: Candidate[];
}

function choose(
  problem: Problem,
  frequency: number,
  workers: readonly Capacity[],
  inquiry: Inquiry,
): Choice {
  // Workers are taken to be alike. Where the smallest rules everything out, it is left idle.
  const sorted = workers.toSorted((a, b) => b.memoryBytes - a.memoryBytes);
  const lists = sorted.flatMap(({ memoryBytes, kernel }, at) => {
    if (sorted[at + 1]?.memoryBytes > 0.8 * memoryBytes) return [];
    const threads = Math.min(...sorted.slice(0, at + 1).map((worker) => worker.threads));
    const situation = new Situation(problem, frequency, { threads, memoryBytes, kernel }, at + 1);
    return [{ situation, list: weigh(situation, inquiry) }];
  });
  const chosen = best(lists.map(({ list }) => list[0]));
  const { situation, list } = lists.find(({ list }) => list[0] === chosen)!;
  const stage = { ...chosen.option, frequency, key: chosen.key, reason: explain(list, situation) };
  return { stage, shortlist: list };
}

/** Plans every frequency, whether or not it fits. */
export function weighOptions(
  problem: Problem,
  workers: readonly Capacity[],
  settings: Omit<Inquiry, "model"> = { thorough: true },
): Choice[] {
  const model = fingerprint(problem.model);
  return problem.discretisations.map((_, frequency) =>
    choose(problem, frequency, workers, { ...settings, model }),
  );
}

/** Refuses a plan that needs more memory than the workers have. */
export function requireFit(
  { stage, shortlist: [chosen] }: Choice,
  workers: readonly Capacity[],
): Stage {
  if (chosen.fits) return stage;
  const { discretisation, decomposition } = stage.system;
  if (chosen.option.tooLarge)
    throw new InputError(
      `solver.method: at ${discretisation.frequencyHz} Hz, ${describe(decomposition)} for ${discretisation.shape.join(" × ")} unknowns ` +
        `would need ${formatBytes(chosen.bytes)}, and arrays of more than 2³² elements. Use auto, or matrix-free polarized-traces`,
    );
  const most = Math.max(...workers.map(({ memoryBytes }) => memoryBytes));
  throw new InputError(
    `The job does not fit in memory. At ${discretisation.frequencyHz} Hz the grid has ` +
      `${volume(discretisation.shape).toLocaleString("en")} unknowns, and the leanest plan, ${describe(decomposition)}, needs ` +
      `${formatBytes(chosen.bytes)} on each of ${stage.workersPerCopy} worker(s), which have at most ${formatBytes(most)}. ` +
      "Add workers on other machines, raise --memory, or lower frequencies or grid.pointsPerWavelength",
  );
}

/** One stage for each frequency. Factors whose key is resident count as free. */
export function planProblem(
  problem: Problem,
  workers: readonly Capacity[],
  isResident?: (key: string) => boolean,
): Stage[] {
  return weighOptions(problem, workers, { isResident }).map((choice) =>
    requireFit(choice, workers),
  );
}

function alternativesTo({ system }: Stage, solver: SolverOptions): SolverOptions[] {
  const { method, precision, lowRank } = system.decomposition;
  const open = solver.precision === "auto";
  const allowed = DIRECT.includes(method) ? [] : allowedBy(solver);
  const attempts: SolverOptions[] = [];
  if (lowRank && !solver.lowRank) attempts.push({ ...solver, method, lowRank: false });
  if (allowed.includes("direct")) attempts.push({ ...solver, method: "direct" });
  if (allowed.includes("interface-lu") && solver.interfaces !== "matrix-free") {
    const layered = { ...solver, method: "interface-lu", pad: undefined } as const;
    attempts.push(layered, ...(open ? [{ ...layered, precision: "single" } as const] : []));
  }
  // Polarized traces restarts least often, which counts where convergence is slow.
  if ((method === "multigrid" || IN_SLABS.includes(method)) && allowed.includes("polarized-traces"))
    attempts.push({ ...solver, method: "polarized-traces" });
  if (method === "multigrid" && allowed.includes("recursive-sweep"))
    attempts.push({ ...solver, method: "recursive-sweep" });
  // interface-lu is left to single precision only where double does not fit.
  if (precision === "single" && open && method !== "interface-lu")
    attempts.push({ ...solver, method, precision: "double" });
  return attempts;
}

/** What to try when a block misses its tolerance, within what the job leaves to the planner. */
export function fallbackFor(
  problem: Problem,
  stage: Stage,
  workers: readonly Capacity[],
): Stage | undefined {
  for (const solver of alternativesTo(stage, problem.solver)) {
    const changed = { ...problem, solver };
    const choice = choose(changed, stage.frequency, workers, { model: fingerprint(problem.model) });
    const reason = `${describe(stage.system.decomposition)} missed the tolerance, so the solve went on with ${describe(choice.stage.system.decomposition)}.`;
    if (choice.shortlist[0].fits) return { ...choice.stage, reason };
  }
  return undefined;
}
