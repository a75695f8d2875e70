// Tilt series and phase-contrast CT. The papers' data are not public, so these are small objects with
// exact projections, and one measured scan.
import { BLOB, SPLINE } from "../../src/inverse/projection/basis.js";
import { interpolate } from "../../src/inverse/projection/expand.js";
import { planarView, projector } from "../../src/inverse/projection/projector.js";
import { norm } from "../../src/inverse/vectors.js";
import { snrDb } from "../../src/jobs/scan/results.js";
import {
  bumpScan,
  evenAngles,
  fourBumps,
  mouseJob,
  projected,
  sampled,
} from "../../test/support/scans.js";
import { scanJob, scanned, shell, shellScan, tubes } from "../../test/support/scans.js";
import { shared } from "../../test/support/shared.js";
import type { Paper, Row, Table } from "./table.js";

/** Each row is its label, the figures to compare with, and what gives ours in a column. */
function figures(
  heading: Pick<Table, "name" | "title" | "corner" | "columns" | "needs" | "decimals">,
  rows: [string, (number | null)[], (column: number) => Promise<number>][],
): Table {
  const row = ([label, published, run]): Row => ({
    ...{ label, published, size: () => ({ unknowns: 128 ** 2, bytes: 3e8 }) },
    run: async (column) => ({ value: await run(column) }),
  });
  return { decimals: 1, ...heading, rows: rows.map(row) };
}

const snrOf = async (job): Promise<number> => (await scanned(job)).snrDb;

const steps = { iterations: 5, innerIterations: 2, projector: "footprints" };

/** The first paper's settings, in which the weight is a share of ‖b‖. */
function asAdmm(job, keys = {}) {
  const weight = 1e-3 * norm(job.observed.values);
  const own = { method: "admm-pcg", penalty: "anisotropic-tv", weight, rho: 10 * weight };
  return { ...job, inversion: { ...job.inversion, ...steps, ...own, ...keys } };
}

/** The second paper's. Our W also weights each view by its arc. */
function asWeightedNorm(job, keys = {}) {
  const arc = Math.PI / job.angles.length;
  const own = { weight: 1e-4 * norm(job.observed.values) * arc, rho: arc };
  return { ...job, inversion: { ...job.inversion, ...steps, ...own, ...keys } };
}

const noisyBumps = (keys?) => scanJob(fourBumps, bumpScan(32, { db: 20 }), keys);

async function projectionSnr(basis): Promise<number> {
  const { degrees, columns } = bumpScan(180);
  const shape = [128, 128];
  const H = projector(
    { basis, shape, detector: [columns], centre: [63.5, 63.5], derivative: 1 },
    degrees.map((angle) => planarView((angle * Math.PI) / 180, (columns - 1) / 2)),
  );
  const c = await interpolate(basis, shape, sampled(fourBumps, [128, 1, 128]));
  return snrDb(projected(fourBumps, bumpScan(180)), H.apply(c));
}

export const bumpTable = figures(
  { name: "phase-bumps", title: "Four bumps, 128²: SNR in dB", corner: "Case", columns: ["SNR"] },
  [
    ["Projection by cubic splines, 180 views", [50], () => projectionSnr(SPLINE)],
    ["Projection by blobs, 180 views", [null], () => projectionSnr(BLOB)],
    [
      "Back-projection, 180 views",
      [41],
      () => snrOf(scanJob(fourBumps, bumpScan(180), { method: "back-projection" })),
    ],
    [
      "Back-projection, 32 noisy views",
      [31.2],
      () => snrOf(noisyBumps({ method: "back-projection" })),
    ],
    [
      "ADMM without a preconditioner",
      [6],
      () => snrOf(asAdmm(noisyBumps(), { precondition: false })),
    ],
    ["ADMM-PCG", [34.1], () => snrOf(asAdmm(noisyBumps()))],
    [
      "Weighted norm, constrained",
      [37.5],
      () => snrOf(asWeightedNorm(noisyBumps(), { positive: true, support: 56 })),
    ],
    ["Weighted norm, default settings", [null], () => snrOf(noisyBumps({}))],
  ],
);

const fewViews = {
  size: 128,
  columns: 128,
  derivative: 1,
  degrees: evenAngles(12),
  noise: { db: 30 },
};
const inside = { positive: true, support: 58 };
const compared: [string, number, object, typeof asAdmm][] = [
  ["Weighted norm, TV, constrained", 27.49, inside, asWeightedNorm],
  ["Weighted norm, Hessian, constrained", 23.91, { ...inside, penalty: "hessian" }, asWeightedNorm],
  ["Weighted norm, TV", 25.89, {}, asWeightedNorm],
  ["ADMM-PCG", 17.62, { method: "admm-pcg" }, asAdmm],
  ["Back-projection", 2.18, { method: "back-projection" }, (job) => job],
];

const tubeTable = figures(
  {
    ...{ name: "phase-tubes", title: "Tubes from few views: SNR in dB", corner: "Method" },
    columns: ["The papers' settings", "Default settings"],
  },
  compared.map(([label, published, keys, asPublished]) => [
    label,
    [published, null],
    (column) => snrOf((column === 0 ? asPublished : (job) => job)(scanJob(tubes, fewViews, keys))),
  ]),
);

const sinograms = ["dpc", "amp"].map((signal) => shared(`data/xray/sinogram_${signal}.npy`));

/** From every fourth view, against the back-projection of all. */
export async function mouseSnr(column: number, keys): Promise<number> {
  const { model } = await scanned(mouseJob(sinograms[column], 1, { method: "back-projection" }));
  return snrOf(mouseJob(sinograms[column], 4, { ...keys, trueModel: model }));
}

const mouseTable = figures(
  {
    name: "phase-mouse",
    title: "A measured mouse from 94 of 373 views: SNR in dB against the back-projection of all",
    corner: "Method",
    columns: ["Differential phase", "Absorption"],
    needs: sinograms[0],
  },
  Object.entries({
    "Back-projection": { method: "back-projection" },
    "Back-projection, Hamming window": { method: "back-projection", window: 1 },
    "Direct Fourier": { method: "direct-fourier" },
    "ADMM-PCG": { method: "admm-pcg" },
    "Weighted norm, TV (the default)": {},
    "Weighted norm, Hessian": { penalty: "hessian" },
  }).map(([label, keys]) => [label, [null, null], (column) => mouseSnr(column, keys)]),
);

export const phaseContrast: Paper = {
  method: "Phase-contrast CT",
  citation:
    'Nilchian, Vonesch, Modregger, Stampanoni and Unser, "Fast iterative reconstruction of differential phase contrast X-ray tomograms"; ' +
    'Nilchian, Vonesch, Lefkimmiatis, Modregger, Stampanoni and Unser, "Constrained regularized reconstruction of X-ray-DPCI tomograms with weighted-norm".',
  setting: `The papers' scans are not public. The bumps are (1 − r²/a²)² with exact projections on 192 columns.
Their noisy case has 32 views at 20 dB, with the papers' weights and 5 × 2 steps. Beside ours stand
the figures of a separate prototype of these methods, and not published ones.

The tubes are discs seen in 12 views at 30 dB. Beside them stand the second paper's figures for 72
views of a real specimen, so only the order compares. With default settings it is the published one,
except that ADMM-PCG does as well as the unconstrained weighted norm, and so better than the Hessian.
With the papers' weights and 5 × 2 steps, so few views leave the weighted norm far from converged.

The mouse is from the course Image Processing in Physics at TU München, 2017 (Herzen, Noël, Morgan
and Teuffenbach).`,
  tables: [bumpTable, tubeTable, mouseTable],
};

const flow = (keys) => ({ method: "gradient-flow", iterations: 100, ...keys });

export const shellTable = figures(
  {
    name: "tilt-shell",
    title: "A shell's section from 55 noisy tilts: SNR in dB",
    corner: "Method",
    columns: ["SNR"],
  },
  (
    [
      ["Flow, plain", flow({ penalty: "none" }), -1.5],
      // The paper's λ = 100, since its misfit has no ½.
      ["Flow, TV", flow({ weight: 50 }), 6.7],
      ["Flow, TV, by footprints", flow({ weight: 50, projector: "footprints" }), 6.7],
      ["Flow, quadratic", flow({ penalty: "quadratic" }), null],
      ["Weighted back-projection", { method: "back-projection" }, null],
      ["Direct Fourier", { method: "direct-fourier" }, null],
      ["ART", { method: "art" }, null],
      ["Block ART", { method: "block-art" }, null],
      ["SIRT", { method: "sirt" }, null],
      ["Weighted norm (the default)", {}, null],
      ["Weighted norm, positive", { positive: true }, null],
    ] as const
  ).map(([label, keys, theirs]) => [
    label,
    [theirs],
    () => snrOf(scanJob(shell, shellScan(), keys)),
  ]),
);

const counts = [9, 36, 144, 576];

/** The root of the mean squared error after the plain flow, for noise at a ratio of variances. */
async function flowError(bodies, size, views, iterations, ratio?): Promise<number> {
  const geometry = { size, columns: Math.ceil(1.42 * size), degrees: evenAngles(views) };
  const exact = projected(bodies, geometry);
  const mean = exact.reduce((a, b) => a + b) / exact.length;
  const sigma = ratio && norm(exact.map((value) => value - mean)) / Math.sqrt(exact.length * ratio);
  const job = scanJob(
    bodies,
    { ...geometry, noise: sigma && { sigma } },
    flow({ penalty: "none", iterations }),
  );
  return (norm(job.inversion.trueModel) / size) * 10 ** (-(await snrOf(job)) / 20);
}

const noiseRows: [number, number[]][] = [
  [0.33, [0.056, 0.0419, 0.0431, 0.0247]],
  [1, [0.026, 0.0179, 0.0196, 0.0126]],
  [10, [0.012, 0.0116, 0.0089, 0.0074]],
];

const viewTable = figures(
  {
    ...{
      name: "tilt-views",
      title: "Tables 6.2 and 6.3: the plain flow's error",
      corner: "Object",
    },
    ...{ columns: counts.map((views) => `${views} views`), decimals: 4 },
  },
  [
    [
      "Bumps, no noise",
      [0.0127, 0.0072, 0.0061, 0.0059],
      (column) => flowError(fourBumps, 128, counts[column], 50),
    ],
    ...noiseRows.map(([ratio, published]) => [
      `Shell, SNR ${ratio}`,
      published,
      (column) => flowError(shell, 71, counts[column], 7, ratio),
    ]),
  ],
);

export const tiltSeries: Paper = {
  method: "The gradient flow for tilt series",
  citation:
    'Xu, Li, Gopinath and Bajaj, "Inversion of electron tomography images using L²-gradient flows: computational methods".',
  setting: `The shell has radii 25 and 31 on 71² nodes, tilts to ±69° and noise of deviation 5. The flow takes 100
steps, and the other methods their defaults. Beside ours stand the figures of a separate prototype,
and not published ones. The second table is of slices, where the paper's is of volumes and does not
say how its error is scaled, so only the trends compare. Ours is the root of the mean square.`,
  tables: [shellTable, viewTable],
};
