// Diffraction tomography: the optimisers against each other, the explicit Jacobian against SEAGLE,
// and two workers against one. It needs two idle cores.
// npm run bench:diffraction -- [optimisers] [seagle] [workers]
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../src/core/package.js";
import { formatBytes } from "../src/core/units.js";
import { greenConvolution } from "../src/equations/lippmann-schwinger/kernel.js";
import { writeNpy } from "../src/formats/npy.js";
import { planeWaveTask } from "../src/inverse/diffraction/fields.js";
import { integralMedium } from "../src/inverse/diffraction/integral.js";
import { type Probe, scatteringModel } from "../src/inverse/diffraction/scattering.js";
import { norm, plus, type Vector } from "../src/inverse/vectors.js";
import { inlineServices } from "../src/jobs/imaging/inline.js";
import { inlineHost, withScope } from "../src/kernels/host.js";
import { loadKernels } from "../src/kernels/index.js";
import { Team } from "../src/kernels/team.js";
import { loadDiffraction, sampled, sheppLogan } from "../test/support/diffraction.js";
import { publishedPhantom, smallPhantom } from "./diffraction-cases.js";
import { seagle } from "./seagle.js";
import { wavesweep } from "./whole-process.js";

const distance = (a: ArrayLike<number>, b: Vector): number => norm(plus(a, -1, b)) / norm(b);

async function timed<T>(body: () => T | Promise<T>): Promise<[T, number]> {
  const start = performance.now();
  return [await body(), (performance.now() - start) / 1000];
}

/** The time that each method takes to come near the minimiser. */
async function optimisers(): Promise<void> {
  const job = await smallPhantom();
  const descend = (keys: object): Promise<{ image: Vector; seconds: number }[]> =>
    withScope(inlineHost(), async (host) => {
      const inversion = { totalVariation: 1e-3, ...keys };
      const run = await (await loadDiffraction({ ...job, inversion })).start(inlineServices(host));
      const path = [];
      for (let seconds = 0; !run.finished;) {
        seconds += (await timed(() => run.step()))[1];
        const { values } = (await run.results(false)).arrays["model.npy"];
        path.push({ image: Float64Array.from(values, (n) => n - 1), seconds });
      }
      return path;
    });
  const exact = (await descend({ batch: "all", iterations: 300 })).at(-1)!.image;
  console.log("The small phantom: iterations and time to come within 5% and 1% of the minimiser");
  for (const [name, keys] of Object.entries({
    "fista, all 16 views": { batch: "all", iterations: 100 },
    "fista, batches of 4": { batch: 4, iterations: 200 },
    "quasi-newton, 4 subsets": { method: "quasi-newton", subsets: 4, iterations: 1200 },
  })) {
    const path = await descend(keys);
    const within = [0.05, 0.01].map((goal) => {
      const at = path.findIndex(({ image }) => distance(image, exact) < goal);
      return at < 0 ? "never" : `${at + 1}, ${path[at].seconds.toFixed(2)} s`;
    });
    const last = distance(path.at(-1)!.image, exact).toExponential(1);
    console.log(`  ${name}: ${within.join("; ")}; ${last} away after ${path.length}`);
  }
}

/** One view's gradient in the published phantom. The receivers' part is the same, and is left out. */
async function gradients(nodes: number): Promise<void> {
  const [side, k, stopping] = [16.5, 2 * Math.PI * 1.333, { tolerance: 1e-4, maxIterations: 120 }];
  const grid = { shape: [nodes, nodes], spacing: [side / nodes, side / nodes], origin: [0, 0] };
  const chi = sampled(grid.shape, side / nodes, sheppLogan(side, 1, 0.2)).map((n) => n * n - 1);
  const [incident, returning] = [0, 2.8].map((angle) => {
    const field = new Float64Array(2 * chi.length);
    planeWaveTask.run(
      { grid, kappa: [k * Math.sin(angle), k * Math.cos(angle)], field },
      Team.alone(),
    );
    return field;
  });
  const probe: Probe = {
    channels: 1,
    incident: async (_, __, field) => field.set(incident),
    measure: async () => {},
    reverse: async (_, __, ___, field) => field.set(returning),
  };
  const explicit = (tolerance: number): Promise<[Vector, number]> =>
    withScope(inlineHost(), async (host) => {
      const precision = tolerance < 1e-5 ? "double" : "single";
      const medium = await integralMedium(host, grid, k, precision, {
        tolerance,
        maxIterations: 500,
      });
      const viewer = await scatteringModel(probe, medium)(host, chi);
      return timed(async () => {
        const sum = new Float64Array(chi.length);
        const linear = await viewer(host, 0, { solves: 0, iterations: 0, missed: 0 });
        await linear.addAdjoint(new Float64Array(2), sum);
        return sum;
      });
    });
  const [exact] = await explicit(1e-9);
  const runs = [await explicit(1e-4), await explicit(1e-4), await explicit(1e-4)];
  const [ours, seconds] = runs.sort((a, b) => a[1] - b[1])[1];

  const green = greenConvolution({ ...grid, spacing: side / nodes, wavenumber: k }, "single");
  const seed = returning.map((value, i) => (i & 1 ? -value : value));
  const [[theirs, unrolled], slower] = await timed(() => {
    const run = seagle(green, k, chi, incident, stopping);
    const gradient = run.gradient(seed.map((value, i) => value * chi[i >> 1]));
    seed.forEach((value, i) => (gradient[i >> 1] += value * run.field[i]));
    return [gradient, run] as const;
  });
  const error = (gradient: Vector): string => distance(gradient, exact).toExponential(1);
  // Four fields of the view, a right-hand side and BiCGSTAB's four.
  const held = formatBytes(9 * incident.byteLength);
  console.log(`One view's gradient on ${nodes}² nodes
  explicit: ${seconds.toFixed(3)} s, ${held} of fields, error ${error(ours)}
  SEAGLE: ${slower.toFixed(3)} s, ${formatBytes(unrolled.storedBytes)} of ${unrolled.iterations} iterates, error ${error(theirs)}
  ${(slower / seconds).toFixed(1)} times as fast`);
}

async function workers(): Promise<void> {
  const folder = packagePath("bench", ".work", "diffraction");
  mkdirSync(folder, { recursive: true });
  const { observed, ...job } = await publishedPhantom(128, undefined, 128);
  await writeNpy(join(folder, "data.npy"), {
    ...(observed as never as Parameters<typeof writeNpy>[1]),
    complex: true,
  });
  const keys = {
    problem: "diffraction",
    ...job,
    observed: "data.npy",
    output: { pictures: false },
  };
  writeFileSync(
    join(folder, "job.json"),
    JSON.stringify({ ...keys, inversion: { iterations: 100 } }),
  );
  const [one, two] = ["1", "2"].map((count) => {
    wavesweep(["invert", join(folder, "job.json"), "--workers", count, "--threads", "1"]);
    const { seconds, inversion } = JSON.parse(
      readFileSync(join(folder, "out", "report.json"), "utf8"),
    );
    const iterating = inversion.history.at(-1).seconds - inversion.history[0].seconds;
    console.log(
      `${count} × 1 thread: ${iterating.toFixed(1)} s for the iterations, ${seconds.toFixed(1)} s in all`,
    );
    return [iterating, seconds];
  });
  const [steady, whole] = one.map((seconds, at) => (seconds / two[at]).toFixed(2));
  console.log(`  two workers are ${steady} times as fast, and ${whole} times in all (target: 1.7)`);
}

const parts: Record<string, () => Promise<void>> = {
  optimisers,
  async seagle() {
    for (const nodes of [128, 256]) await gradients(nodes);
  },
  workers,
};

await loadKernels();
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) {
  if (!parts[name]) throw new Error(`Choose from ${Object.keys(parts).join(", ")}`);
  await parts[name]();
}
