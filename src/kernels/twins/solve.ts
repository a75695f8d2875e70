// Here a front's vector is an ordinary block, with one row for each of the front's columns.
import type { Selection, Solving } from "../kernels.js";
import { Front, Kind, PANEL, type Reals, rowLength } from "../layout.js";
import { addMultiple } from "./blocks.js";
import { FrontView } from "./front.js";

function vectorOf(job: Solving, front: FrontView): Reals {
  const unit = rowLength(job.width, front.shape.lanes);
  return front.place(Front.VECTOR, unit, job.vectors, job.scratch);
}

function savedOf(job: Solving, front: FrontView): Reals {
  return job.saved.subarray(job.from.saved[front.index] * rowLength(job.width, front.shape.lanes));
}

function eachSelected(
  { start, entries }: Selection,
  front: FrontView,
  visit: (pivot: number, row: number) => void,
): void {
  if (start && entries)
    for (let e = start[front.index]; e < start[front.index + 1]; e++)
      visit(entries[2 * e], entries[2 * e + 1]);
  else
    front
      .list(Kind.NODES, front.shape.pivots)
      .forEach((node, pivot) => visit(pivot, front.field(Front.ORIGIN) + node));
}

function eachEntry(
  front: FrontView,
  panel: number,
  factors: Reals,
  part: "M" | "Z",
  visit: (row: number, column: number, re: number, im: number) => void,
): void {
  const { shape } = front;
  const [top, edge] = [panel * PANEL, shape.trailing(panel) * shape.lanes];
  const [from, to] = part === "M" ? [top, edge] : [edge, shape.strips * shape.lanes];
  for (let j = from; j < to; j++) {
    if (front.isPadding(j)) continue;
    for (
      let k = 0, at = shape.inFactor(top, j);
      k < shape.height(panel);
      k++, at += 2 * shape.lanes
    )
      visit(top + k, j, factors[at], factors[at + shape.lanes]);
  }
}

export function forward(job: Solving, first: number, last: number): void {
  const { width } = job;
  const row = 2 * width;
  for (let index = first; index <= last; index++) {
    if (job.from.saved[index] < 0) continue;
    const front = new FrontView(job, index, job.mirror);
    const { shape } = front;
    const columns = shape.firstBoundary + shape.boundary;
    const x = vectorOf(job, front).fill(0, 0, columns * row);
    eachSelected(job.from, front, (pivot, from) =>
      addMultiple(x, pivot * row, 1, 0, job.input, from * row, width),
    );
    for (const child of front.children.filter(({ index }) => job.from.saved[index] >= 0)) {
      const below = vectorOf(job, child).subarray(child.shape.firstBoundary * row);
      child.map.forEach((to, i) => addMultiple(x, to * row, 1, 0, below, i * row, width));
    }
    const y = savedOf(job, front).fill(0, 0, shape.pivots * row);
    for (let panel = 0; panel < shape.panels; panel++) {
      eachEntry(front, panel, front.factors, "M", (k, j, re, im) =>
        addMultiple(y, k * row, re, im, x, j * row, width),
      );
      eachEntry(front, panel, front.mirror, "Z", (k, j, re, im) =>
        addMultiple(x, j * row, -re, -im, y, k * row, width),
      );
    }
  }
}

export function backward(job: Solving, first: number, last: number): void {
  const { width, output } = job;
  const row = 2 * width;
  for (let index = last; index >= first; index--) {
    if (job.to.saved[index] < 0) continue;
    const front = new FrontView(job, index, job.mirror);
    const { shape, parent } = front;
    const columns = shape.firstBoundary + shape.boundary;
    const x = vectorOf(job, front).fill(0, 0, columns * row);
    if (parent) {
      const above = vectorOf(job, parent);
      front.map.forEach((from, i) =>
        addMultiple(x, (shape.firstBoundary + i) * row, 1, 0, above, from * row, width),
      );
    }
    const y =
      job.from.saved[index] < 0 ? new Float64Array(shape.pivots * row) : savedOf(job, front);
    for (let panel = shape.panels - 1; panel >= 0; panel--) {
      eachEntry(front, panel, front.factors, "Z", (k, j, re, im) =>
        addMultiple(y, k * row, -re, -im, x, j * row, width),
      );
      eachEntry(front, panel, front.mirror, "M", (k, j, re, im) =>
        addMultiple(x, j * row, re, im, y, k * row, width),
      );
    }
    eachSelected(job.to, front, (pivot, to) => {
      if (!job.accumulate) output.fill(0, to * row, (to + 1) * row);
      addMultiple(output, to * row, 1, 0, x, pivot * row, width);
    });
  }
}
