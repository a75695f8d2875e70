// Arithmetic node by node, on interleaved complex fields that are on a heap.
import type { Grid } from "../../core/grid.js";
import { computeSized, type Host, type Task } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";
import type { Vector } from "../vectors.js";

export const asBlock = (values: Vector): Block => ({ rows: values.length / 2, width: 1, values });

/** field ← field·e^{iκ·r} */
export function modulate({ shape, spacing, origin }: Grid, kappa: number[], field: Vector): void {
  const phases = shape.map((n, axis) =>
    Array.from({ length: n }, (_, i) => kappa[axis] * (origin[axis] + i * spacing[axis])),
  );
  const last = phases.pop()!;
  const [cos, sin] = [Float64Array.from(last, Math.cos), Float64Array.from(last, Math.sin)];
  let at = 0;
  for (const line of phases.reduce((outer, own) => outer.flatMap((a) => own.map((b) => a + b)))) {
    const [lineRe, lineIm] = [Math.cos(line), Math.sin(line)];
    for (let i = 0; i < cos.length; i++, at += 2) {
      const c = lineRe * cos[i] - lineIm * sin[i];
      const s = lineRe * sin[i] + lineIm * cos[i];
      const re = field[at];
      field[at] = re * c - field[at + 1] * s;
      field[at + 1] = re * s + field[at + 1] * c;
    }
  }
}

export const planeWaveTask: Task<{ grid: Grid; kappa: number[]; field: Vector }> = {
  name: "diffraction/plane-wave",
  shared: false,
  run({ grid, kappa, field }) {
    for (let i = 0; i < field.length; i++) field[i] = 1 - (i & 1);
    modulate(grid, kappa, field);
  },
};

export function conjugate(field: Vector): void {
  for (let i = 1; i < field.length; i += 2) field[i] = -field[i];
}

/** out ← base + weights·field, for real weights. No base is 0, and no weights are 1. */
interface Blend {
  readonly out: Vector;
  readonly base?: Vector;
  readonly weights?: Vector;
  readonly field: Vector;
}

const blendTask: Task<Blend> = {
  name: "diffraction/blend",
  shared: false,
  run({ out, base, weights, field }) {
    for (let i = 0; i < out.length; i++)
      out[i] = (base ? base[i] : 0) + (weights ? weights[i >> 1] : 1) * field[i];
  },
};

export function blend(host: Host, terms: Blend): Promise<void> {
  return computeSized(host, blendTask, terms, terms.out.length);
}

const correlateTask: Task<{ sum: Vector; u: Vector; w: Vector }> = {
  name: "diffraction/correlate",
  shared: false,
  run({ sum, u, w }) {
    for (let i = 0; i < sum.length; i++)
      sum[i] += u[2 * i] * w[2 * i] - u[2 * i + 1] * w[2 * i + 1];
  },
};

/** sum += Re(u·w) */
export function correlate(host: Host, sum: Vector, u: Vector, w: Vector): Promise<void> {
  return computeSized(host, correlateTask, { sum, u, w }, u.length);
}

export const fieldTasks = [planeWaveTask, blendTask, correlateTask];
