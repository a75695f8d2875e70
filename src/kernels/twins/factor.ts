import { type Factoring, Step } from "../kernels.js";
import { Front, Kind, PANEL, type Reals } from "../layout.js";
import { addMultiple } from "./blocks.js";
import { FrontView } from "./front.js";

function updateOf(job: Factoring, front: FrontView): Reals {
  return front.place(Front.UPDATE, 2 * front.shape.lanes, job.updates, job.scratch);
}

/** Adds the children's entries in these strips: those of the pivot rows, or the others. */
function addChildren(
  job: Factoring,
  front: FrontView,
  pivotRows: boolean,
  from: number,
  to: number,
): void {
  const { shape } = front;
  const { lanes, firstBoundary } = shape;
  const target = pivotRows ? front.factors : updateOf(job, front);
  for (const child of front.children) {
    const { map } = child;
    const source = updateOf(job, child);
    for (let j = 0; j < map.length; j++) {
      if (map[j] < from * lanes || map[j] >= to * lanes) continue;
      for (let i = 0; i <= j; i++) {
        if (map[i] < firstBoundary !== pivotRows) continue;
        const at = pivotRows
          ? shape.inFactor(map[i], map[j])
          : shape.inUpdate(map[i] - firstBoundary, map[j] - firstBoundary);
        addMultiple(target, at, 1, 0, source, shape.inUpdate(i, j), 1, lanes);
      }
    }
  }
}

function assemble(job: Factoring, front: FrontView, from: number, to: number): void {
  const { shape, factors } = front;
  for (let row = 0; row < shape.pivots; row++)
    for (let strip = Math.max(from, (row - (row % PANEL)) / shape.lanes); strip < to; strip++) {
      const at = shape.inFactor(row, strip * shape.lanes);
      factors.fill(0, at, at + 2 * shape.lanes);
    }
  addChildren(job, front, true, from, to);
}

function addMatrix({ matrix, tables }: Factoring, front: FrontView): void {
  const entries = front.list(Kind.ENTRIES, 2 * front.kind(Kind.ENTRY_COUNT));
  const origin = front.field(Front.ORIGIN) * tables.extent.entriesPerNode;
  for (let e = 0; e < entries.length; e += 2) {
    front.factors[entries[e]] += matrix[2 * (origin + entries[e + 1])];
    front.factors[entries[e] + front.shape.lanes] += matrix[2 * (origin + entries[e + 1]) + 1];
  }
}

/** Gauss–Jordan elimination with partial pivoting on [D | I]. */
function invert({ shape, factors }: FrontView, panel: number): void {
  const [n, top, { lanes }] = [shape.height(panel), panel * PANEL, shape];
  const rows = Array.from({ length: n }, (_, i) => {
    const row = new Float64Array(4 * n);
    for (let j = 0; j < n; j++) {
      const at = shape.inFactor(top + Math.min(i, j), top + Math.max(i, j));
      [row[j], row[2 * n + j]] = [factors[at], factors[at + lanes]];
    }
    row[n + i] = 1;
    return row;
  });
  for (let k = 0; k < n; k++) {
    const size = (i: number): number => rows[i][k] ** 2 + rows[i][2 * n + k] ** 2;
    for (let i = k + 1; i < n; i++) if (size(i) > size(k)) [rows[i], rows[k]] = [rows[k], rows[i]];
    if (size(k) === 0) rows[k][k] = lanes === 16 ? 1e-7 : 1e-15;
    const pivot = new Float64Array(4 * n);
    addMultiple(pivot, 0, rows[k][k] / size(k), -rows[k][2 * n + k] / size(k), rows[k], 0, 2 * n);
    for (const row of rows) addMultiple(row, 0, -row[k], -row[2 * n + k], pivot, 0, 2 * n);
    rows[k] = pivot;
  }
  rows.forEach((row, i) => {
    for (let j = 0; j < n; j++) {
      const at = shape.inFactor(top + i, top + j);
      [factors[at], factors[at + lanes]] = [row[n + j], row[3 * n + j]];
    }
  });
}

/** Line c of `target` += sign · Σₖ (a lane of line k of `a`) · (line k of `b`). */
function addProduct(
  target: Reals,
  c: number,
  sign: number,
  [a, aAt]: [Reals, number],
  [b, bAt]: [Reals, number],
  depth: number,
): void {
  const lanes = 64 / target.BYTES_PER_ELEMENT;
  for (let k = 0; k < 2 * lanes * depth; k += 2 * lanes)
    addMultiple(target, c, sign * a[aAt + k], sign * a[aAt + k + lanes], b, bAt + k, lanes);
}

function scale(job: Factoring, front: FrontView, panel: number, from: number, to: number): void {
  const { shape, factors } = front;
  const [h, top, line] = [shape.height(panel), panel * PANEL, 2 * shape.lanes];
  for (let strip = from; strip < to; strip++) {
    const at = shape.inFactor(top, strip * shape.lanes);
    job.panel.set(factors.subarray(at, at + h * line), strip * h * line);
    factors.fill(0, at, at + h * line);
    for (let i = 0; i < h; i++) {
      const inverse = shape.inFactor(top, top + i);
      addProduct(factors, at + i * line, -1, [factors, inverse], [job.panel, strip * h * line], h);
    }
  }
}

function eliminate(
  job: Factoring,
  front: FrontView,
  panel: number,
  from: number,
  to: number,
): void {
  const { shape, factors } = front;
  const { lanes, firstBoundary } = shape;
  const [h, update] = [shape.height(panel), updateOf(job, front)];
  for (let column = from * lanes; column < to * lanes; column += lanes) {
    const w = shape.inFactor(panel * PANEL, column);
    for (let row = shape.trailing(panel) * lanes; row < column + lanes; row++) {
      if (front.isPadding(row)) continue;
      const pivot = row < firstBoundary;
      const at = pivot
        ? shape.inFactor(row, column)
        : shape.inUpdate(row - firstBoundary, column - firstBoundary);
      if (!pivot && panel === 0) update.fill(0, at, at + 2 * lanes);
      const r = 2 * h * (row - (row % lanes)) + (row % lanes);
      addProduct(pivot ? factors : update, at, 1, [job.panel, r], [factors, w], h);
    }
  }
  if (panel === shape.panels - 1) addChildren(job, front, false, from, to);
}

export function factorStep(
  job: Factoring,
  index: number,
  step: number,
  panel: number,
  from: number,
  to: number,
): void {
  const front = new FrontView(job, index);
  if (step === Step.ASSEMBLE) assemble(job, front, from, to);
  if (step === Step.INVERT && panel === 0) addMatrix(job, front);
  if (step === Step.INVERT) invert(front, panel);
  if (step === Step.SCALE) scale(job, front, panel, from, to);
  if (step === Step.UPDATE) eliminate(job, front, panel, from, to);
}

export function factorFronts(job: Factoring, first: number, last: number): void {
  for (let index = first; index <= last; index++) {
    const { shape } = new FrontView(job, index);
    factorStep(job, index, Step.ASSEMBLE, 0, 0, shape.strips);
    for (let panel = 0; panel < shape.panels; panel++)
      for (const step of [Step.INVERT, Step.SCALE, Step.UPDATE])
        factorStep(job, index, step, panel, shape.trailing(panel), shape.strips);
  }
}
