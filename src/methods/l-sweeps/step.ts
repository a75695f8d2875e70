// One task of a pass, as a thread runs it: polarize, solve, and hand on the traces. The windows lie
// side by side as columns of one solve.
import type { Task } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";
import { type SolveInput, solveTask } from "../../multifrontal/solve.js";
import type { Direction } from "./checkerboard.js";

/** A window's cuts divide a cell's box into nine zones. Each axis is −1 before them, 0 or 1. */
export function zoneAt(x: number, y: number): number {
  return 3 * x + y + 4;
}

/** Sets of zones are bit masks. */
export const OWNED = 1 << zoneAt(0, 0);

export function isIn(zones: number, zone: number): number {
  return (zones >> zone) & 1;
}

/** χ: the half-plane or quadrant that lies past the cuts through which a wave comes in. */
export function downstream([a, b]: Direction): number {
  let zones = 0;
  for (let x = -1; x <= 1; x++)
    for (let y = -1; y <= 1; y++) if (a * x >= 0 && b * y >= 0) zones |= 1 << zoneAt(x, y);
  return zones;
}

/** A run of links: window, the zones at both ends, their first rows, count, and stencil entry. */
export const LINK_SIZE = 7;

export interface BandTables {
  /** Rows to a post. */
  readonly depth: number;
  readonly windows: number;
  /** [window][post] */
  readonly zones: Int32Array;
  /** For each post, the window in which this cell takes the sources there, or −1. */
  readonly windowOf: Int32Array;
  readonly links: Int32Array;
  /** The posts of each trace, by side and then window, and where each list starts. */
  readonly traces: Int32Array;
  readonly traceStart: readonly number[];
}

/** The values of a block with a row for each row of a side's traces. */
export interface Trace {
  readonly side: number;
  readonly values: Float64Array;
}

export interface StepInput {
  readonly tables: BandTables;
  /** The matrix's stored entries, by row of the bands. */
  readonly entries: Float64Array;
  readonly chi: number;
  /** A sweep's input. Where two traces cross, the last one counts. */
  readonly incoming: readonly Trace[];
  /** The local solve's input: sources on the bands, and the field there of all other sources. */
  readonly sources?: Float64Array;
  readonly known?: Float64Array;
  /** From `field` to itself. Absent when there is only `known`. */
  readonly solve?: SolveInput;
  /** Work space over the bands, with columns for every window. */
  readonly field: Float64Array;
  readonly wave?: Float64Array;
  /** Receives A(χ₀v), where χ₀ is 1 on the cell's nodes, summed over the windows. */
  readonly image: Block;
  readonly outgoing: readonly Trace[];
}

/** The rows of a block, or the columns that one window has in them. */
class View {
  /** From a row's real parts to its imaginary parts, and from one window to the next. */
  readonly half: number;
  readonly perWindow: number;

  constructor(
    readonly values: Float64Array,
    readonly width: number,
    windows = 1,
  ) {
    this.half = windows * width;
    this.perWindow = windows > 1 ? width : 0;
  }

  start(row: number, window: number): number {
    return 2 * this.half * row + this.perWindow * window;
  }

  /** Sets `count` rows to another view's plus `keep` times their own. */
  take(row: number, from: View, fromRow: number, count: number, window: number, keep: 0 | 1): void {
    const { values, half, width } = this;
    const { values: source, half: other } = from;
    let to = this.start(row, window);
    let at = from.start(fromRow, window);
    for (let i = 0; i < count; i++, to += 2 * half, at += 2 * other)
      for (let c = 0; c < width; c++) {
        values[to + c] = source[at + c] + (keep ? values[to + c] : 0);
        values[to + half + c] = source[at + other + c] + (keep ? values[to + half + c] : 0);
      }
  }
}

/** out += (Aχ − χA)x: the sources that radiate x into the zones χ, and nothing outside them. */
function addJumps({ tables, entries }: StepInput, chi: number, x: View, out: View): void {
  const { links, depth, windowOf } = tables;
  const perRow = entries.length / (windowOf.length * depth);
  const { values: from, half, width } = x;
  const { values: to, half: outHalf } = out;
  for (let at = 0; at < links.length; at += LINK_SIZE) {
    const jump = isIn(chi, links[at + 2]) - isIn(chi, links[at + 1]);
    if (jump === 0) continue;
    const window = links[at];
    for (let i = 0; i < links[at + 5]; i++) {
      const a = links[at + 3] + i;
      const b = links[at + 4] + i;
      const re = jump * entries[a * perRow + 2 * links[at + 6]];
      const im = jump * entries[a * perRow + 2 * links[at + 6] + 1];
      const xa = x.start(a, window);
      const xb = x.start(b, window);
      const ya = out.start(a, window);
      const yb = out.start(b, window);
      for (let c = 0; c < width; c++) {
        to[ya + c] += re * from[xb + c] - im * from[xb + half + c];
        to[ya + outHalf + c] += re * from[xb + half + c] + im * from[xb + c];
        to[yb + c] -= re * from[xa + c] - im * from[xa + half + c];
        to[yb + outHalf + c] -= re * from[xa + half + c] + im * from[xa + c];
      }
    }
  }
}

/** Visits the posts of a side's traces, each with its first row in the trace. */
function eachPost(
  { traces, traceStart, windows, depth }: BandTables,
  side: number,
  visit: (window: number, post: number, row: number) => void,
): void {
  const first = side * windows;
  for (let window = 0; window < windows; window++)
    for (let i = traceStart[first + window]; i < traceStart[first + window + 1]; i++)
      visit(window, traces[i], (i - traceStart[first]) * depth);
}

function setSources(input: StepInput, field: View, image: View, wave?: View): void {
  const { tables, sources } = input;
  const { depth, windows, windowOf, zones } = tables;
  const posts = windowOf.length;
  field.values.fill(0);
  if (wave) {
    wave.values.fill(0);
    for (const { side, values } of input.incoming) {
      const trace = new View(values, field.width);
      eachPost(tables, side, (window, post, row) =>
        wave.take(post * depth, trace, row, depth, window, 0),
      );
    }
    addJumps(input, input.chi, wave, field);
  } else if (sources) {
    const given = new View(sources, field.width);
    for (let post = 0; post < posts; post++)
      if (windowOf[post] >= 0)
        field.take(post * depth, given, post * depth, depth, windowOf[post], 0);
  }
  // A(χ₀v) = χ₀Av + (Aχ₀ − χ₀A)v, and Av is the right-hand side.
  image.values.fill(0);
  for (let window = 0; window < windows; window++)
    for (let post = 0; post < input.image.rows / depth; post++)
      if (isIn(OWNED, zones[window * posts + post]))
        image.take(post * depth, field, post * depth, depth, window, 1);
}

function takeResults(input: StepInput, field: View, image: View, wave?: View): void {
  const { tables, known, chi } = input;
  const { depth, zones } = tables;
  const posts = tables.windowOf.length;
  if (known) field.take(0, new View(known, field.width), 0, posts * depth, 0, 1);
  addJumps(input, OWNED, field, image);
  // z = v + (1 − χ)w. Without the upstream values, a trace would be wrong where the cuts cross.
  for (const { side, values } of input.outgoing) {
    const trace = new View(values, field.width);
    eachPost(tables, side, (window, post, row) => {
      trace.take(row, field, post * depth, depth, window, 0);
      if (wave && !isIn(chi, zones[window * posts + post]))
        trace.take(row, wave, post * depth, depth, window, 1);
    });
  }
}

export const stepTask: Task<StepInput> = {
  name: "sweep",
  shared: true,
  run(input, team) {
    const { width, values } = input.image;
    const { windows } = input.tables;
    const [field, image] = [new View(input.field, width, windows), new View(values, width)];
    const wave = input.wave && new View(input.wave, width, windows);
    team.share(1, () => setSources(input, field, image, wave));
    if (input.solve) solveTask.run(input.solve, team);
    team.share(1, () => takeResults(input, field, image, wave));
  },
};
