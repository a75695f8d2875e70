// Chooses between a direct solve and the moving-PML sweep, by predicted time among what fits.
import { type Shape, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatBytes, formatSeconds } from "../../core/units.js";
import type { Precision } from "../../kernels/layout.js";
import { type AssembledSystem, RESTART } from "../../methods/assembled/system.js";
import { slabsOf, type SweepLayout, sweepLayout } from "../../methods/sweeping/layout.js";
import { BoxCosts } from "../planner/costs.js";
import { baseBytes } from "../planner/situation.js";
import { type Capacity, peakBytes, type Stage } from "../stage.js";
import type { Scheme } from "./problem.js";
import { type AssembledSolver, SWEEP_KEYS } from "./schema.js";

type Method = AssembledSystem["decomposition"]["method"];
export type Option = Omit<Stage<AssembledSystem>, "frequency" | "key" | "reason">;

export interface Inquiry {
  readonly scheme: Scheme;
  readonly solver: AssembledSolver;
  readonly shots: number;
  /** How many frequencies share the workers. */
  readonly frequencies: number;
  readonly workers: readonly Capacity[];
}

export interface Candidate {
  readonly option: Option;
  readonly seconds: number;
  readonly bytes: number;
  readonly fits: boolean;
}

/** Below this kh, rounding to single precision swamps the k² term. */
const SINGLE_WAVENUMBER = 0.02;
const ITERATIONS_PER_DIGIT = 1;
/** The digits that one direct solve gains. */
const DIGITS = { single: 3.5, double: 11 };
/** A sweep has to promise this much more, since its iteration count is a guess. */
const ITERATIVE_RISK = 1.15;
/** Assembling and analysing, and one product with a vector. */
const SECONDS_PER_ENTRY = { setup: 60e-9, product: 1.5e-9 };

/** Workers are taken to be alike. */
function least(workers: readonly Capacity[]): Capacity {
  const of = (key: "threads" | "memoryBytes"): number =>
    Math.min(...workers.map((one) => one[key]));
  return { threads: of("threads"), memoryBytes: of("memoryBytes"), kernel: workers[0].kernel };
}

/** The longest axis with an absorbing end. A front cannot start from a wall. */
function sweepAxis({ scheme: { axes, ends, nodes }, solver }: Inquiry): number {
  if (solver.axis) return "xyz".indexOf(solver.axis);
  const merit = (axis: number): number => (ends[axis].some(Boolean) ? nodes[axis] : 0);
  return axes.reduce((best, axis) => (merit(axis) > merit(best) ? axis : best));
}

function layoutFor(inquiry: Inquiry, method: Method, subdomains: number): SweepLayout {
  const { scheme, solver } = inquiry;
  const axis = method === "direct" ? 0 : sweepAxis(inquiry);
  const [shape, { ends }] = [scheme.rows(axis), scheme];
  const whole = [0, shape[0]];
  if (method === "direct")
    return {
      kind: "moving-pml",
      axis: 0,
      slabs: whole,
      cuts: whole,
      middle: 0,
      pad: 0,
      thickness: shape[0],
    };
  if (subdomains > shape[axis] / 2)
    throw new InputError(
      `solver.subdomains: at ${scheme.frequencyHz} Hz the grid has ${shape[axis]} planes along the ` +
        `sweep. Ask for at most ${shape[axis] >> 1}`,
    );
  const { slab: thickness = scheme.thickness, pad = scheme.pad } = solver;
  const fronts = solver.fronts === 1 ? 1 : 2;
  return sweepLayout({ kind: "moving-pml", shape, axis, thickness, pad, fronts, ends, subdomains });
}

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

function optionsFor(
  inquiry: Inquiry,
  method: Method,
  precision: Precision,
  span: number,
): Option[] {
  const { scheme, solver, shots } = inquiry;
  const { growth, nodes, unknownsPerNode, entriesPerRow, frequencyHz, grid } = scheme;
  const worker = least(inquiry.workers);
  const { threads } = worker;
  const layout = layoutFor(inquiry, method, solver.subdomains ?? span);
  const { axis, cuts } = layout;
  const shape = scheme.rows(axis);
  const system: AssembledSystem = {
    discretisation: { frequencyHz, grid, shape, offset: scheme.offset[axis] },
    decomposition: {
      ...{ method, precision, layout, damping: solver.damping ?? 0 },
      cuts: shape.map((length, along) => (along === axis ? cuts : [0, length])),
    },
  };

  const known = new Map<string, BoxCosts>();
  const costsOf = (box: Shape): BoxCosts => {
    if (!known.has(`${box}`))
      known.set(`${box}`, new BoxCosts(box, "star", precision, threads, worker.kernel));
    return known.get(`${box}`)!;
  };
  const held = cuts
    .slice(1)
    .map((_, s) =>
      slabsOf(layout, nodes.with(axis, shape[axis]), s).map(({ padded }) => costsOf(padded.shape)),
    );
  // Alike slabs share their factors, and there are a few kinds: by thickness, and by the pad's side.
  const factored = held.map((boxes) =>
    scheme.uniform ? boxes.filter((_, p) => p < 4 || p >= boxes.length - 3) : boxes,
  );
  const rows = held.map((_, s) => (volume(shape) / shape[axis]) * (cuts[s + 1] - cuts[s] + 2));
  const entries = (box: BoxCosts): number => unknownsPerNode * entriesPerRow * box.nodes;
  const largest = held.flat().reduce((a, b) => (b.nodes > a.nodes ? b : a));
  const arithmetic = sum(
    factored
      .flat()
      .map(
        (box) =>
          growth.flops * box.arithmeticSeconds +
          growth.bytes * (box.factorSeconds - box.arithmeticSeconds),
      ),
  );
  const setup = SECONDS_PER_ENTRY.setup * sum(held.flat().map(entries));

  const digits = -Math.log10(solver.tolerance);
  const sweeps = held.flat().length > 1;
  const iterations = Math.ceil(
    sweeps ? 1 + ITERATIONS_PER_DIGIT * digits : digits / DIGITS[precision],
  );
  const fields = 5 + (sweeps ? 2 * Math.min(RESTART, Math.ceil(1.5 * iterations)) : 0);
  const fronts = layout.middle > 0 && layout.middle < layout.slabs.length - 2 ? 2 : 1;
  const widths = solver.blockSize ? [solver.blockSize] : [16, 8, 4, 1];
  return [...new Set(widths.map((width) => Math.min(width, shots)))].flatMap((blockSize) => {
    const blocks = Math.ceil(shots / blockSize);
    const passes =
      (sweeps ? 3.5 : 2) * growth.bytes * sum(held.flat().map((box) => box.passSeconds(blockSize)));
    const products =
      SECONDS_PER_ENTRY.product *
      volume(shape) *
      (entriesPerRow + 4 * iterations) *
      Math.max(1, blockSize / 4);
    const filling = Math.min(blocks, Math.ceil((span * threads) / fronts) + Number(span > 1));
    return [...new Set([filling, 1])].map((blocksInFlight): Option => {
      // Threads share one solve less well than they run one each.
      const lanes = Math.min(span * threads, blocksInFlight * fronts);
      const busy = lanes * Math.min(threads, (span * threads) / lanes) ** 0.7;
      const work = fronts * unknownsPerNode * largest.solveBytes(blockSize);
      return {
        ...{ system, blockSize, blocksInFlight, pruned: false },
        workersPerCopy: span,
        memory: {
          residentBytes: factored.map(
            (boxes, s) =>
              growth.bytes * sum(boxes.map((box) => box.factorBytes)) +
              rows[s] * (20 * entriesPerRow + 200),
          ),
          solveBytes: rows.map(
            (count) => blocksInFlight * (16 * fields * blockSize * count + work),
          ),
          factorBytes:
            (sweeps ? threads : 1) *
            (growth.bytes * largest.workspaceBytes + 40 * entries(largest)),
          baseBytes: baseBytes(worker),
        },
        factorSeconds: (arithmetic / threads ** 0.95 + setup / (sweeps ? threads : 1)) / span,
        solveSeconds: (blocks * iterations * (passes + products)) / busy,
        factorFlops: growth.flops * sum(factored.flat().map((box) => box.flops)),
      };
    });
  });
}

/** The methods that the job's keys allow. */
export function allowedMethods(solver: AssembledSolver): Method[] {
  const key =
    SWEEP_KEYS.find((name) => solver[name] !== undefined) ??
    (solver.subdomains! > 1 && "subdomains");
  if (solver.method === "direct" && key)
    throw new InputError(`solver.${key}: this is for moving-pml, and the method is direct`);
  if (solver.method !== "auto") return [solver.method];
  return key ? ["moving-pml"] : ["direct", "moving-pml"];
}

/** The best way to run each method, the chosen one first. */
export function weigh(inquiry: Inquiry): Candidate[] {
  const { scheme, solver, shots, workers, frequencies } = inquiry;
  const { subdomains, spread = subdomains !== undefined } = solver;
  const suited = scheme.wavenumber < SINGLE_WAVENUMBER ? "double" : "single";
  const precision = solver.precision === "auto" ? suited : solver.precision;
  const { slabs } = layoutFor(inquiry, "moving-pml", 1);
  const most = Math.min(
    workers.length,
    subdomains ?? Math.min(slabs.length - 1, slabs.at(-1)! >> 1),
  );
  const spans = spread
    ? [most]
    : [...new Set([1, 2, 4, 8, 16, most].map((span) => Math.min(span, most)))];
  const rated = (option: Option): Candidate => {
    // Copies go to other frequencies first. The rest share this one's shots, and each factors again.
    const copies = Math.floor(workers.length / option.workersPerCopy);
    const together = Math.min(copies, frequencies);
    const sharing = Math.min(
      copies / together,
      Math.ceil(shots / (option.blockSize * option.blocksInFlight)),
    );
    const seconds = (option.factorSeconds + option.solveSeconds / sharing) / together;
    const bytes = peakBytes(option);
    return { option, seconds, bytes, fits: bytes <= least(workers).memoryBytes };
  };
  const score = ({ option, seconds }: Candidate): number =>
    seconds * (option.system.decomposition.method === "direct" ? 1 : ITERATIVE_RISK);
  const order = (a: Candidate, b: Candidate): number =>
    Number(b.fits) - Number(a.fits) || (a.fits ? score(a) - score(b) : a.bytes - b.bytes);
  // Nothing leaves a closed box, so a sweep has no reason to converge there.
  const open = scheme.ends.flat().some(Boolean);
  return allowedMethods(solver)
    .filter((_, at) => open || at === 0)
    .map((method) =>
      (method === "direct" ? [1] : spans).flatMap((span) =>
        optionsFor(inquiry, method, precision, span),
      ),
    )
    .map((options) => options.map(rated).sort(order)[0])
    .sort(order);
}

export function describe({ system: { decomposition } }: Option): string {
  const { method, precision, layout } = decomposition;
  const slabs = method === "direct" ? "" : ` on ${layout.slabs.length - 1} slabs`;
  return `${method}${slabs} in ${precision} precision`;
}

/** The chosen option, with why it was. Refuses a problem that does not fit. */
export function choose(inquiry: Inquiry): Option & { reason: string } {
  const [{ option, seconds, bytes, fits }, rival] = weigh(inquiry);
  const memory = formatBytes(least(inquiry.workers).memoryBytes);
  const { frequencyHz, shape } = option.system.discretisation;
  if (!fits)
    throw new InputError(
      `The job does not fit in memory. At ${frequencyHz} Hz the grid has ${volume(shape).toLocaleString("en")} ` +
        `unknowns, and the leanest plan, ${describe(option)}, needs ${formatBytes(bytes)} on each of ` +
        `${option.workersPerCopy} worker(s), which have ${memory}. Add workers on other machines, raise ` +
        "--memory, or lower frequencies, grid.pointsPerWavelength or boundary.pml",
    );
  const own = `${describe(option)}, predicted to take ${formatSeconds(seconds)} and ${formatBytes(bytes)} a worker`;
  if (!rival) return { ...option, reason: `The job calls for ${own}.` };
  const cost = rival.fits
    ? `take ${formatSeconds(rival.seconds)}`
    : `need ${formatBytes(rival.bytes)}, and a worker has ${memory}`;
  return { ...option, reason: `Chose ${own}; ${describe(rival.option)} would ${cost}.` };
}
