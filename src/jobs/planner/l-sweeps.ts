import { slab, wholeBox } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { cellSize } from "../../equations/helmholtz/discretisation.js";
import type { Property } from "../../equations/helmholtz/model.js";
import type { Precision } from "../../kernels/layout.js";
import { cellBox, NARROWEST, SHIFT } from "../../methods/l-sweeps/checkerboard.js";
import { RESTART } from "../../methods/l-sweeps/index.js";
import { type Decomposition, ownedBox, type System } from "../../methods/method.js";
import { type BoxCosts, PER_MESSAGE, PER_TASK, touchSeconds } from "./costs.js";
import { baseBytes, type Option, type Situation } from "./situation.js";

type Counts = readonly [number, number];
type Cells = NonNullable<Decomposition["cells"]>;

/** A pad's thickness in typical wavelengths, by dimension. */
const PAD_WAVELENGTHS: Record<number, number> = { 2: 0.7, 3: 0.5 };

/** Below this ratio of fastest to slowest, the pads reflect more than the medium does. */
const NEARLY_CONSTANT = 1.1;

/** Enough values to design a pad from. */
function sampleOf(values: Property): number[] {
  if (typeof values === "number") return [values];
  return Array.from(
    { length: Math.min(values.length, 4093) },
    (_, i) => values[Math.floor(((i * 0.6180339887) % 1) * values.length)],
  );
}

function cellsFor({ problem, discretisation }: Situation): Cells {
  const { frequencyHz, damping, shape } = discretisation;
  const omega = Math.hypot(2 * Math.PI * frequencyHz, damping);
  const speeds = sampleOf(problem.model.velocity);
  const mean = speeds.reduce((sum, speed) => sum + speed) / speeds.length;
  const kappa = (omega * cellSize(discretisation)) / mean;
  const wavelength = (2 * Math.PI) / kappa;
  const suited = Math.max(4, Math.min(10, Math.round(PAD_WAVELENGTHS[shape.length] * wavelength)));
  const { pad = suited, windows = true } = problem.solver;
  // The wider a uniform grid is in wavelengths, the flatter the angles at which waves meet the pads.
  // Among reflectors a gentle pad does better, since the cell then sees further into it.
  const uniform = Math.max(...speeds) < NEARLY_CONSTANT * Math.min(...speeds);
  const grazing = uniform ? 0.7 * Math.log(kappa * Math.max(...shape)) : 0;
  const strength = Math.max(25 / (pad + 0.5), grazing);
  return { pad, peak: strength / kappa, windows };
}

function boardChoices({ problem, discretisation, workers, worker }: Situation): Counts[] {
  const { shape, frequencyHz } = discretisation;
  const { subdomains } = problem.solver;
  if (typeof subdomains === "object") {
    const most = [0, 1].map((axis) => Math.max(1, Math.floor(shape[axis] / NARROWEST)));
    if (subdomains.some((count, axis) => count > most[axis]))
      throw new InputError(
        `solver.subdomains: cells need ${NARROWEST} lines each way, and at ${frequencyHz} Hz the grid ` +
          `has ${shape[0]} × ${shape[1]}. Ask for at most [${most.join(", ")}]`,
      );
    return [subdomains];
  }
  // Near-square cells, from about one for each thread to many.
  const boards = [1, 4, 16].map((each): Counts => {
    const side = Math.sqrt((shape[0] * shape[1]) / Math.max(4, each * workers * worker.threads));
    const along = (axis: number): number =>
      Math.max(1, Math.min(Math.round(shape[axis] / side), Math.floor(shape[axis] / 8)));
    return [along(0), along(1)];
  });
  return boards.filter((board, i) => String(board) !== String(boards[i - 1]));
}

/** The inner pieces are equal, so that a constant medium has at most nine kinds of cell. */
function cutsFor(length: number, pieces: number, extra: number): number[] {
  const inner = Math.max(NARROWEST, Math.floor((length - 2 * extra) / pieces));
  const start = Math.floor((length - pieces * inner) / 2);
  return [0, ...Array.from({ length: pieces - 1 }, (_, k) => start + (k + 1) * inner), length];
}

/** A typical count for a medium with reflectors. A constant one takes a third of it. */
function iterationsFor(tolerance: number, [q, r]: Counts, { windows }: Cells): number {
  const perDigit = (0.7 + 0.25 * Math.log2(q * r)) * (windows ? 1 : 3);
  return q * r === 1 ? 0 : Math.ceil(-Math.log10(tolerance) * perDigit);
}

function optionsFor(
  situation: Situation,
  board: Counts,
  cells: Cells,
  precision: Precision,
): Option[] {
  const { problem, discretisation, shots, worker, workers } = situation;
  const { shape, faces } = discretisation;
  const { velocity, density, q: quality } = problem.model;
  const [q, r] = board;
  const cuts = shape.map((length, axis) =>
    axis < 2
      ? cutsFor(length, board[axis], Math.min(cells.pad, faces[axis][1].nodes))
      : [0, length],
  );
  const system: System = {
    discretisation,
    decomposition: { method: "l-sweeps", precision, cuts, cells },
  };
  const shapes = [0, 1].map((axis) =>
    Array.from({ length: board[axis] }, (_, piece) => {
      const owned = ownedBox(system.decomposition, axis === 0 ? piece * r : piece);
      return cellBox(system, owned).shape[axis];
    }),
  );
  const boxes = shapes[0].flatMap((nx) =>
    shapes[1].map((ny) => situation.costs([nx, ny, ...shape.slice(2)], precision)),
  );
  const middle = boxes[(q >> 1) * r + (r >> 1)];
  const windows = cells.windows ? 4 : 1;
  const lines = cells.windows ? 2 + SHIFT : 2;
  const bandRows = 2 * lines * middle.nodes * (1 / middle.shape[0] + 1 / middle.shape[1]);
  const oneSide = middle.share(slab(wholeBox(middle.shape), 0, cells.pad - 1, lines));
  const allSides = Math.min(1, 1.9 * oneSide);
  const { tolerance } = problem.solver;
  const restarts = precision === "single" ? Math.ceil(Math.log10(tolerance) / -4.5) : 1;
  const iterations = iterationsFor(tolerance, board, cells) + restarts - 1;
  const passes = iterations + restarts;
  const tasks = (3 * q - 2) * (3 * r - 2);
  const constant = [velocity, density, quality].every((values) => typeof values !== "object");
  // Cells far enough from every outer layer stretch alike.
  const kindOf = (piece: number, axis: number): number =>
    cuts[axis][piece] - cells.pad > faces[axis][0].nodes &&
    cuts[axis][piece + 1] + cells.pad + SHIFT < shape[axis] - faces[axis][1].nodes
      ? -1
      : piece;

  const spans = [
    ...new Set([1, 2, 4, 16, 64, workers].map((span) => Math.min(span, workers, q * r))),
  ];
  return spans.flatMap((span) => {
    const held = Math.ceil((q * r) / span);
    const crowding = held / (q * r);
    const seen = new Set<string>();
    const factored = boxes.map((_, cell) => {
      if (!constant) return true;
      const holder = Math.ceil(((cell + 0.5) * span) / (q * r));
      const kind = `${holder} ${kindOf(Math.floor(cell / r), 0)} ${kindOf(cell % r, 1)}`;
      return !seen.has(kind) && Boolean(seen.add(kind));
    });
    const overFactored = (of: (box: BoxCosts) => number): number =>
      boxes.reduce((sum, box, cell) => sum + (factored[cell] ? of(box) : 0), 0);
    const factorBytes =
      Math.min(worker.threads, held) * (middle.workspaceBytes + middle.matrixBytes);
    const residentBytes = boxes.map(
      (box, cell) =>
        24 * box.nodes +
        (factored[cell] ? box.factorBytes + box.matrixBytes * (1 + bandRows / box.nodes) : 0),
    );
    const factorSeconds =
      (crowding * (overFactored((box) => box.factorSeconds) + q * r * 6 * PER_TASK) +
        touchSeconds(factorBytes)) /
      worker.threads;

    return situation.blockSizes.flatMap((width) => {
      const blocks = Math.ceil(shots / width);
      const bandBytes = 16 * bandRows * width;
      const task =
        (1.3 * oneSide + allSides) * middle.passSeconds(windows * width) +
        (windows * bandBytes) / 1e9;
      const ends = restarts * (3 * middle.passSeconds(width) + middle.residualSeconds(width));
      const krylov = (bandBytes * (12 * iterations + 2 * iterations ** 2)) / 15e9;
      // Tasks and messages pass through a worker's main thread, however many threads it has.
      const clerical = crowding * passes * (tasks + 3 * q * r) * PER_TASK;
      const work = crowding * (passes * tasks * task + q * r * (ends + krylov));
      const service = Math.max(clerical, (work + clerical) / worker.threads);
      const hops = span > 1 ? q + r + 4 * Math.log2(span) : 0;
      const path =
        passes * ((q + r - 1) * (task + PER_TASK) + hops * (PER_MESSAGE + bandBytes / 2e9));
      const counts = [1, Math.min(blocks, span * worker.threads > 1 ? 2 : 1)];
      return [...new Set(counts)].map((blocksInFlight): Option => {
        const vectors = 2 * Math.min(RESTART, 1.5 * iterations) + 14 + 4 * windows;
        const solveBytes =
          blocksInFlight *
          ((cells.windows ? 4 : 2) * middle.fieldBytes(width) +
            vectors * bandBytes +
            Math.max(middle.solveBytes(width), middle.solveBytes(windows * width, allSides)));
        const cycle = Math.max(service + path, blocksInFlight * service + path / 2);
        const fresh = Math.max(0, held * solveBytes - factorBytes);
        return {
          system,
          workersPerCopy: span,
          blockSize: width,
          blocksInFlight,
          pruned: false,
          memory: {
            residentBytes,
            solveBytes: boxes.map(() => solveBytes),
            factorBytes,
            baseBytes: baseBytes(worker),
          },
          factorSeconds,
          solveSeconds:
            (blocks / blocksInFlight) * cycle + situation.firstTouchSeconds(fresh) / worker.threads,
          factorFlops: overFactored((box) => box.flops),
        };
      });
    });
  });
}

export function lSweepsOptions(situation: Situation): Option[] {
  const cells = cellsFor(situation);
  return boardChoices(situation).flatMap((board) =>
    situation.precisions.flatMap((precision) => optionsFor(situation, board, cells, precision)),
  );
}
