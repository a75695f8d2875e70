// Our copies of Marmousi2 and BP 2004, stretched over the grids of Zepeda-Núñez's thesis.
import { readFileSync } from "node:fs";
import { discretise } from "../../src/equations/helmholtz/discretise.js";
import type { Host } from "../../src/kernels/host.js";
import { shared } from "../../test/support/shared.js";
import { solveProblem } from "../../test/support/solve.js";
import type { Measured } from "./table.js";

const inShared = (file: string): string => shared(`data/velocity/${file}`);

/** Raw float32 files. `width` is what the model spans in the thesis, in metres. */
export const MODELS = {
  Marmousi2: {
    file: inShared("marmousi2/vp_marmousi_bi"),
    ...{ shape: [1601, 401], littleEndian: true, unit: 1000, width: 17_000 },
  },
  "smooth Marmousi2": {
    file: inShared("marmousi2/marmousi_II_smooth2.vp"),
    ...{ shape: [500, 174], littleEndian: true, unit: 1, width: 17_000 },
  },
  "BP 2004": {
    file: inShared("bp2004/vel_non_repro/BP_West_Africa-trueVel.H@"),
    ...{ shape: [800, 180], littleEndian: false, unit: 1000, width: 33_700 },
  },
};
export type ModelName = keyof typeof MODELS;

export const PML = 10;

/** One point source, on the second-order stencil. `at` is in shares of the model's sides. */
export function pointProblem(shape, spacing, velocity, hz, at, pml, solver) {
  const grid = { shape, spacing: shape.map(() => spacing), origin: shape.map(() => 0) };
  const points = Float64Array.from(shape, (n, axis) => Math.round(at[axis] * (n - 1)) * spacing);
  const [model, survey] = [
    { grid, velocity },
    { sources: { kind: "points", points }, receivers: { points } } as const,
  ];
  const options = { stencil: "second-order", grid: "model", top: "absorbing", pml } as const;
  const { discretisations } = discretise(model, survey, options, [hz]);
  return { model, survey, discretisations, solver, wavefields: false };
}

/** A model on nz × nx unknowns, PML included, each node taking the nearest stored value. */
export function thesisProblem(name: ModelName, [nz, nx]: number[], hz: number, solver) {
  const { file, shape: stored, littleEndian, unit, width } = MODELS[name];
  const bytes = new DataView(new Uint8Array(readFileSync(file)).buffer);
  const shape = [nx - 2 * PML, nz - 2 * PML];
  const nearest = (axis: number, i: number): number =>
    Math.round((i * (stored[axis] - 1)) / (shape[axis] - 1));
  const velocity = new Float32Array(shape[0] * shape[1]).map((_, node) => {
    const at = nearest(0, Math.floor(node / shape[1])) * stored[1] + nearest(1, node % shape[1]);
    return unit * bytes.getFloat32(4 * at, littleEndian);
  });
  return pointProblem(shape, width / shape[0], velocity, hz, [0.45, 0.05], PML, solver);
}

/** How the only source of a problem went. */
export async function measure(problem, host: Host): Promise<Measured> {
  const [{ iterations, residuals }] = (await solveProblem(problem, host)).frequencies;
  return { iterations: iterations[0], residual: residuals[0] };
}
