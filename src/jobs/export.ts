// A job's first linear system in Matrix Market form, made a slab at a time.
import { join } from "node:path";
import { asThreeAxes, type Box, grow, slab, volume, wholeBox } from "../core/box.js";
import { assemble } from "../equations/helmholtz/assembly.js";
import { type Medium, modelPart, sampleMedium } from "../equations/helmholtz/medium.js";
import { receiverMatrix, selectShots, sourceBlock } from "../equations/helmholtz/shots.js";
import { outerStretch } from "../equations/helmholtz/stretch.js";
import { shotCount } from "../equations/helmholtz/survey.js";
import { writeAtomically } from "../formats/atomic.js";
import { type AddEntry, writeMatrixMarket } from "../formats/matrix-market.js";
import { type Host, inlineHost, scopedHost } from "../kernels/host.js";
import { stencilOffsets } from "../linalg/stencil.js";
import type { Problem } from "./problem.js";

const nodesPerSlab = 30_000;
const shotsPerBlock = 16;

interface Slab {
  readonly host: Host;
  readonly owned: Box;
  /** The number of its first unknown. */
  readonly first: number;
  /** Covers two more planes on either side. */
  readonly medium: Medium;
}

async function* slabsOf({
  model,
  discretisations: [discretisation],
}: Problem): AsyncGenerator<Slab> {
  const { shape } = discretisation;
  const plane = volume(shape.slice(1));
  const thickness = Math.ceil(nodesPerSlab / plane);
  for (let x = 0; x < shape[0]; x += thickness) {
    const host = scopedHost(inlineHost());
    try {
      const owned = slab(wholeBox(shape), 0, x, Math.min(thickness, shape[0] - x));
      const box = grow(owned, 2, shape);
      const medium = await sampleMedium(
        host,
        discretisation,
        modelPart(model, discretisation, box),
        box,
      );
      yield { host, owned, first: x * plane, medium };
    } finally {
      host.heap.close();
    }
  }
}

async function* matrixEntries(problem: Problem, add: AddEntry): AsyncGenerator<void> {
  const [discretisation] = problem.discretisations;
  const [nx, ny, nz] = asThreeAxes(discretisation.shape, 1);
  for await (const { host, owned, first, medium } of slabsOf(problem)) {
    // One more plane, so that the couplings to the next slab are there.
    const box = slab(owned, 0, owned.lo[0], Math.min(owned.shape[0] + 1, nx - owned.lo[0]));
    const stretch = outerStretch(discretisation, box);
    const { values, pattern } = await assemble(host, discretisation, medium, box, stretch);
    const offsets = stencilOffsets(box.shape.length, pattern).map((d) => asThreeAxes(d, 0));
    for (let node = first, at = 0, end = first + volume(owned.shape); node < end; node++) {
      const [x, y, z] = [Math.floor(node / (ny * nz)), Math.floor(node / nz) % ny, node % nz];
      for (const d of offsets) {
        if (x + d[0] < nx && y + d[1] >= 0 && y + d[1] < ny && z + d[2] >= 0 && z + d[2] < nz)
          add(node + (d[0] * ny + d[1]) * nz + d[2], node, values[at], values[at + 1]);
        at += 2;
      }
    }
    yield;
  }
}

async function* sourceEntries(
  problem: Problem,
  shots: number,
  add: AddEntry,
): AsyncGenerator<void> {
  const {
    survey,
    model,
    discretisations: [discretisation],
  } = problem;
  for await (const { owned, first, medium } of slabsOf(problem))
    for (let shot = 0; shot < shots; shot += shotsPerBlock) {
      const count = Math.min(shotsPerBlock, shots - shot);
      const part = selectShots(survey, model.grid, discretisation, shot, count, owned);
      const { nodes, block } = sourceBlock(discretisation, medium, part, owned, owned);
      for (let row = 0; row < block.rows; row++)
        for (let s = 0, at = 2 * row * count; s < count; s++, at++) {
          const [re, im] = [block.values[at], block.values[at + count]];
          if (re !== 0 || im !== 0) add(first + (nodes?.[row] ?? row), shot + s, re, im);
        }
      yield;
    }
}

async function* receiverEntries(problem: Problem, add: AddEntry): AsyncGenerator<void> {
  const {
    model,
    discretisations: [discretisation],
  } = problem;
  const survey = {
    sources: { kind: "points", points: new Float64Array() },
    receivers: { points: problem.survey.receivers.points },
  } as const;
  for await (const { owned, first, medium } of slabsOf(problem)) {
    const part = selectShots(survey, model.grid, discretisation, 0, 0, owned);
    const { points, matrix } = receiverMatrix(discretisation, medium, part, owned, owned);
    const { start, nodes, columns, values } = matrix;
    for (const [row, point] of points.entries())
      for (let e = start[row]; e < start[row + 1]; e++)
        if (values[2 * e] !== 0 || values[2 * e + 1] !== 0)
          add(point, first + nodes[columns[e]], values[2 * e], values[2 * e + 1]);
    yield;
  }
}

/** Writes matrix.mtx, rhs.mtx, receivers.mtx and grid.json for the first frequency. */
export async function exportSystem(
  problem: Problem,
  directory: string,
): Promise<{ unknowns: number; entries: number }> {
  const { shape, offset, grid, frequencyHz, damping, stencil } = problem.discretisations[0];
  const {
    sources,
    receivers: { points, moving },
  } = problem.survey;
  const [unknowns, shots] = [volume(shape), shotCount(sources, shape.length)];
  const entries = await writeMatrixMarket(join(directory, "matrix.mtx"), {
    rows: unknowns,
    columns: unknowns,
    symmetric: true,
    comment: `The Helmholtz operator times h^2 at ${frequencyHz} Hz, on ${shape.join(" x ")} nodes in C order`,
    entries: (add) => matrixEntries(problem, add),
  });
  await writeMatrixMarket(join(directory, "rhs.mtx"), {
    rows: unknowns,
    columns: shots,
    comment: "One column for each source",
    entries: (add) => sourceEntries(problem, shots, add),
  });
  await writeMatrixMarket(join(directory, "receivers.mtx"), {
    rows: points.length / shape.length,
    columns: unknowns,
    comment: "One row for each receiver point",
    entries: (add) => receiverEntries(problem, add),
  });
  const description = {
    format: 1,
    shape,
    spacing: grid.spacing,
    origin: grid.origin.map((low, axis) => low - offset[axis] * grid.spacing[axis]),
    interior: { offset, shape: grid.shape },
    frequencyHz,
    damping,
    stencil,
    receiverRows:
      moving &&
      Array.from({ length: shots }, (_, s) => [
        ...moving.index.subarray(s * moving.channels, (s + 1) * moving.channels),
      ]),
  };
  await writeAtomically(join(directory, "grid.json"), `${JSON.stringify(description)}\n`);
  return { unknowns, entries };
}
