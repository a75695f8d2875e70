// The tables of the moving-PML sweep for Maxwell's equations, and for scattering from a disk.
import type { Disk, PolarGrid } from "../../src/equations/disk/polar.js";
import type { Discretisation } from "../../src/equations/helmholtz/discretisation.js";
import { LIGHT_SPEED, type Tensor } from "../../src/equations/maxwell/model.js";
import type { AssembledProblem } from "../../src/jobs/assembled/problem.js";
import { assembledWorkload } from "../../src/jobs/assembled/workload.js";
import { type Host, withScope } from "../../src/kernels/host.js";
import { prepareAssembled } from "../../src/methods/assembled/index.js";
import type { AssembledOrder, AssembledSetup } from "../../src/methods/assembled/system.js";
import type { Sweep } from "../../src/methods/sweeping/sweep.js";
import { lens, smoothRandom } from "../../test/support/media.js";
import { countOnTheLeft } from "./sweep-count.js";
import type { Measured, Paper, Row } from "./table.js";
import { absorbingFace } from "./unit-box.js";

const SOLVER = {
  method: "moving-pml",
  precision: "single",
  tolerance: 1e-3,
  maxIterations: 40,
} as const;

/** For each shot and each tolerance, from one set of factors. */
function count(outer: Host, problem: AssembledProblem, tolerances: number[]): Promise<Measured[]> {
  const workload = assembledWorkload({ problem });
  const [stage] = workload.plan([{ threads: outer.threads, memoryBytes: Infinity }], () => false);
  return withScope(outer, async (host) => {
    const subdomain = await prepareAssembled(workload.setup(stage, 0) as AssembledSetup, host);
    const counts: Measured[] = [];
    for (let shot = 0; shot < workload.shots; shot++) {
      const { emitters } = workload.order(stage, 0, shot, 1) as AssembledOrder;
      const { block } = await subdomain.sources(host, emitters);
      for (const tolerance of tolerances)
        counts.push(await countOnTheLeft(host, subdomain.solver as Sweep, block, tolerance));
    }
    return counts;
  });
}

const real = (re: number | Float32Array): Tensor[number] => ({ re, im: 0 });
const MEDIA: Record<string, (shape: number[]) => Tensor> = {
  lens: (shape) => [real(lens(shape).map((c: number) => 1 / c))],
  random: (shape) => [real(smoothRandom(shape).map((c: number) => 1 - (c - 1) / 0.9))],
  gyrotropic: (shape) => [
    ...[real(1.1), { re: 0, im: 0.1 }, real(0)],
    ...[{ re: 0, im: -0.1 }, real(0.9), real(0)],
    ...[real(0), real(0), real(smoothRandom(shape))],
  ],
};

/** The unit cube, with its PML inside it and 6 cells to a wavelength. */
export function maxwellProblem(wavelengths: number, medium: string): AssembledProblem {
  const cells = 6 * wavelengths;
  const cube = <T>(value: T): T[] => [value, value, value];
  const gridOf = (n: number): Discretisation["grid"] => ({
    shape: cube(n + 1),
    spacing: cube(1 / n),
    origin: cube(0),
  });
  const tensor = MEDIA[medium](cube(2 * cells + 1));
  const layer = absorbingFace(3, 1 / cells, 2 * Math.PI * wavelengths);
  const discretisation: Discretisation = {
    ...{ frequencyHz: wavelengths * LIGHT_SPEED, damping: 0, stencil: "second-order" },
    ...{
      grid: gridOf(cells),
      faces: cube([layer, layer] as const),
      shape: cube(cells - 1),
      offset: cube(-1),
    },
  };
  return {
    equation: "maxwell",
    model: {
      grid: gridOf(2 * cells),
      permittivity: tensor,
      permeability: tensor,
      conductivity: [real(0)],
    },
    discretisations: [discretisation],
    sources: {
      values: Float64Array.of(0.5, 0.25, 0.5 + 0.5 / cells, 0, 0, 0, 0, 1, 0),
      start: Int32Array.of(0, 1),
    },
    receivers: Float64Array.of(0.5, 0.5, 0.5),
    solver: { ...SOLVER, axis: "z", slab: 7, pad: 2, damping: LIGHT_SPEED },
    wavefields: false,
    snapshots: false,
  };
}

function maxwellRow(wavelengths: number, published: number[]): Row {
  const unknowns = 3 * (6 * wavelengths) ** 3;
  let ofLens: Promise<Measured[]> | undefined;
  return {
    label: String(wavelengths),
    published,
    size: (column) => ({
      unknowns,
      bytes: (column === 2 ? 600 : 300) * Math.log2(unknowns) * unknowns,
    }),
    async run(column, host) {
      if (column % 3)
        return (
          await count(host, maxwellProblem(wavelengths, Object.keys(MEDIA)[column]), [1e-3])
        )[0];
      return (await (ofLens ??= count(host, maxwellProblem(wavelengths, "lens"), [1e-3, 1e-6])))[
        column / 3
      ];
    },
  };
}

export const maxwellSweep: Paper = {
  method: "Moving PML for Maxwell's equations",
  citation: `P. Tsuji and L. Ying, "A sweeping preconditioner for Yee's finite difference approximation of time-harmonic Maxwell's equations".`,
  setting: `The unit cube at 6 cells to a wavelength, with μ = ε, a PML of 3 cells, slabs of about 6 cells with pads of 3,
a damping of 1 and two fronts. GMRES is preconditioned on the left and stops when the preconditioned
residual has fallen by 10⁻³, or by 10⁻⁶ in the last column. The paper iterates on E and H, and we on E
alone. Its random media are not given, so ours are stand-ins.`,
  tables: [
    {
      name: "maxwell",
      title: "A dipole in three media",
      corner: "Wavelengths",
      columns: [...Object.keys(MEDIA), "lens, to 10⁻⁶"],
      rows: [
        maxwellRow(4, [4, 4, 4, 7]),
        maxwellRow(8, [4, 5, 4, 7]),
        maxwellRow(16, [4, 5, 4, 8]),
      ],
    },
  ],
};

function diskRow(wavelengths: number): Row {
  const [rings, angles] = [0.35, Math.PI].map((length) => Math.ceil(8 * wavelengths * length));
  const [h, wavenumber] = [0.35 / (rings + 1), 2 * Math.PI * wavelengths];
  const layer = absorbingFace(12, h, wavenumber);
  const model: Disk = { centre: [0, 0], radius: 0.15, outerRadius: 0.5 - 12 * h, velocity: 1 };
  const polar: PolarGrid = {
    ...{ frequencyHz: wavelengths, wavenumber, layer, shape: [rings + 1, angles] },
    grid: {
      shape: [rings + 1 - layer.nodes, angles],
      spacing: [h, (2 * Math.PI) / angles],
      origin: [0.15, 0],
    },
  };
  const problem: AssembledProblem = {
    ...{
      equation: "disk-scattering",
      model,
      discretisations: [polar],
      wavefields: false,
      snapshots: false,
    },
    sources: {
      values: Float64Array.of(1, 0, -1, 1, 0, 0, -0.2, 0.2, 1, 0),
      start: Int32Array.of(0, 1, 2),
    },
    receivers: Float64Array.of(0.2, 0),
    solver: { ...SOLVER, slab: 12, pad: 11, damping: 2 },
  };
  let counts: Promise<Measured[]> | undefined;
  return {
    label: `${wavelengths}, on ${rings} × ${angles}`,
    published: [7, 7],
    size: () => ({ unknowns: rings * angles, bytes: 1200 * rings * angles }),
    run: async (column, host) => (await (counts ??= count(host, problem, [1e-3])))[column],
  };
}

export const diskSweep: Paper = {
  method: "Moving PML on a polar grid",
  citation: `B. Engquist and L. Ying, "Sweeping preconditioner for the Helmholtz equation: moving perfectly matched layers".`,
  setting: `A sound-soft disk of radius 0.15 in a circle of radius 0.5, at 8 points per wavelength. One front runs
inward, with slabs and pads of 12 cells and a damping of 2. GMRES is preconditioned on the left, to 10⁻³.`,
  tables: [
    {
      name: "disk",
      title: "Table 3.7: scattering from a disk",
      corner: "Wavelengths across",
      columns: ["plane wave", "point source"],
      rows: [16, 32, 64, 128, 256].map(diskRow),
    },
  ],
};
