import { type Factoring, Step } from "../kernels.js";
import { Front, Kind, PANEL, type Reals } from "../layout.js";
import { addMultiple } from "./blocks.js";
import { factorDiagonal, factorUnsymmetricDiagonal } from "./diagonal.js";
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
  const own = front.kind(Kind.ENTRY_COUNT);
  const entries = front.list(Kind.ENTRIES, 2 * (own + front.kind(Kind.MIRROR_COUNT)));
  const origin = front.field(Front.ORIGIN) * tables.extent.entriesPerNode;
  for (let e = 0; e < entries.length; e += 2) {
    const side = e < 2 * own ? front.factors : front.mirror;
    side[entries[e]] += matrix[2 * (origin + entries[e + 1])];
    side[entries[e] + front.shape.lanes] += matrix[2 * (origin + entries[e + 1]) + 1];
  }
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
          -front.mirror[z + k],
          -front.mirror[z + k + lanes],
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
  const { mirror } = job;
  if (step === Step.PIVOT) {
    const front = new FrontView(job, index, mirror?.factors);
    if (panel === 0) addMatrix(job, front);
    return (mirror ? factorUnsymmetricDiagonal : factorDiagonal)(front, panel);
  }
  for (const side of mirror ? [job, { ...job, ...mirror, mirror: job }] : [job]) {
    const front = new FrontView(side, index, side.mirror?.factors);
    if (step === Step.ASSEMBLE) assemble(side, front, from, to);
    if (step === Step.SCALE) scale(front, panel, from, to);
    if (step === Step.UPDATE) eliminate(side, front, panel, from, to);
  }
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
