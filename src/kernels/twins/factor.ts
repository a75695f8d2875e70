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

/** Symmetric elimination on [D | I] leaves [I | M], with the same pivoting as the native kernel. */
function factorDiagonal({ shape, factors }: FrontView, panel: number): void {
  const [n, top, { lanes }] = [shape.height(panel), panel * PANEL, shape];
  const im = 2 * n;
  const rows = Array.from({ length: n }, (_, i) => {
    const row = new Float64Array(4 * n);
    for (let j = 0; j < n; j++) {
      const at = shape.inFactor(top + Math.min(i, j), top + Math.max(i, j));
      [row[j], row[im + j]] = [factors[at], factors[at + lanes]];
    }
    row[n + i] = 1;
    return row;
  });
  rows.forEach((row, k) => {
    const size = (j: number): number => Math.hypot(row[j], row[im + j]);
    for (let attempt = 0; attempt < 4; attempt++) {
      let j = k;
      for (let i = k + 1; i < n; i++) if (size(i) > size(j)) j = i;
      if (size(j) <= 2 * size(k)) break;
      const lean = (row[k] + rows[j][j]) * row[j] + (row[im + k] + rows[j][im + j]) * row[im + j];
      const sign = lean < 0 ? -1 : 1;
      addMultiple(row, 0, sign, 0, rows[j], 0, im);
      for (const other of rows.slice(k)) addMultiple(other, k, sign, 0, other, j, 1, im);
    }
    if (size(k) === 0) row[k] = lanes === 16 ? 1e-7 : 1e-15;
    const [scale, angle] = [size(k) ** -0.5, -Math.atan2(row[im + k], row[k]) / 2];
    const unit = new Float64Array(4 * n);
    addMultiple(unit, 0, scale * Math.cos(angle), scale * Math.sin(angle), row, 0, im);
    for (let i = k + 1; i < n; i++) addMultiple(rows[i], 0, -unit[i], -unit[im + i], unit, 0, im);
    for (let j = 0; j < n; j++) {
      const at = shape.inFactor(top + k, top + j);
      [factors[at], factors[at + lanes]] = [unit[n + j], unit[im + n + j]];
    }
  });
}

function scale({ shape, factors }: FrontView, panel: number, from: number, to: number): void {
  const [h, top, { lanes }] = [shape.height(panel), panel * PANEL, shape];
  for (let strip = from; strip < to; strip++) {
    const at = shape.inFactor(top, strip * lanes);
    const before = factors.slice(at, at + 2 * lanes * h);
    factors.fill(0, at, at + before.length);
    for (let i = 0; i < h; i++)
      for (let k = 0; k < h; k++) {
        const m = shape.inFactor(top + i, top + k);
        addMultiple(
          factors,
          at + 2 * lanes * i,
          factors[m],
          factors[m + lanes],
          before,
          2 * lanes * k,
          lanes,
        );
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
      const z = shape.inFactor(panel * PANEL, row);
      for (let k = 0; k < 2 * lanes * h; k += 2 * lanes)
        addMultiple(
          pivot ? factors : update,
          at,
          -factors[z + k],
          -factors[z + k + lanes],
          factors,
          w + k,
          lanes,
        );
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
  if (step === Step.PIVOT && panel === 0) addMatrix(job, front);
  if (step === Step.PIVOT) factorDiagonal(front, panel);
  if (step === Step.SCALE) scale(front, panel, from, to);
  if (step === Step.UPDATE) eliminate(job, front, panel, from, to);
}

export function factorFronts(job: Factoring, first: number, last: number): void {
  for (let index = first; index <= last; index++) {
    const { shape } = new FrontView(job, index);
    factorStep(job, index, Step.ASSEMBLE, 0, 0, shape.strips);
    for (let panel = 0; panel < shape.panels; panel++)
      for (const step of [Step.PIVOT, Step.SCALE, Step.UPDATE])
        factorStep(job, index, step, panel, shape.trailing(panel), shape.strips);
  }
}
