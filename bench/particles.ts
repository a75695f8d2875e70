// Single-particle reconstruction: HᵀH as a convolution, and whole runs beside relion_reconstruct.
// npm run bench:particles -- [convolution | relion [SIDE…]]
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { packagePath } from "../src/core/package.js";
import { readArray } from "../src/formats/read.js";
import { BLOB } from "../src/inverse/projection/basis.js";
import { eulerAxes, pointGroup } from "../src/inverse/projection/orientations.js";
import { projector } from "../src/inverse/projection/projector.js";
import { inlineHost, withScope } from "../src/kernels/host.js";
import { loadKernels } from "../src/kernels/index.js";
import {
  correlation,
  fourGaussians,
  mapOf,
  randomPoses,
  relativeError,
} from "../test/support/particles.js";
import { equationsOf } from "./papers/cryo-em-cases.js";
import { agreement, hasRelion, projectWithRelion, reboxed, relion } from "./relion.js";
import { wavesweep } from "./whole-process.js";

async function timed<T>(work: () => T | Promise<T>): Promise<[number, T]> {
  const start = performance.now();
  const result = await work();
  return [(performance.now() - start) / 1000, result];
}

async function convolution(): Promise<void> {
  const [shape, detector] = [
    [128, 128, 128],
    [128, 128],
  ];
  const viewsOf = (count: number) =>
    randomPoses(count, 1).map(({ angles }) => ({ axes: eulerAxes(...angles), origin: [64, 64] }));
  const c = mapOf(fourGaussians, 128, 0.4);
  const H = projector({ basis: BLOB, shape, detector }, viewsOf(500));
  const [slow, expected] = await timed(() => H.applyAdjoint(H.apply(c)));
  console.log(`128³ on one thread. Projecting and back-projecting 500 views: ${slow.toFixed(1)} s`);
  for (const count of [50, 500, 5000])
    await withScope(inlineHost(), async (host) => {
      const imaging = { detector, band: 0.5, symmetry: pointGroup("C1") };
      const [setup, { apply }] = await timed(() =>
        equationsOf(host, { basis: BLOB, shape, scale: 1 }, imaging, viewsOf(count)),
      );
      const runs: [number, Float64Array][] = [];
      while (runs.length < 9) runs.push(await timed(() => apply(c)));
      const [seconds, product] = runs.sort((a, b) => a[0] - b[0])[4];
      // The convolution takes the images as periodic, so the corners of the box differ.
      const inner = (values: Float64Array) => new Float64Array(reboxed(values, 128, 72));
      const versus = `, ${(slow / seconds).toFixed(0)} times faster, differing by ${relativeError(inner(product), inner(expected)).toExponential(1)}`;
      console.log(
        `${count} views: kernel ${setup.toFixed(2)} s, product ${seconds.toFixed(3)} s${count === 500 ? versus : ""}`,
      );
    });
}

async function besideRelion(side: number): Promise<void> {
  const source = packagePath("..", "shared", "data", "cryoem", "clean70SRibosome_vol_65p.mrc");
  if (!hasRelion || !existsSync(source))
    return console.log(`Skipped: it needs RELION, and ${source}`);
  const folder = packagePath("bench", ".work", `particles-${side}`);
  const truth = reboxed((await readArray(source)).values, 65, side);
  mkdirSync(folder, { recursive: true });
  if (!existsSync(join(folder, "ready")))
    await projectWithRelion(folder, truth, { side, pixel: 5, count: 2000, snr: 0.1 });
  writeFileSync(join(folder, "ready"), "");

  const theirs =
    (...flags: string[]) =>
    () => {
      relion(
        folder,
        "reconstruct",
        "--i",
        "particles.star",
        "--o",
        "relion.mrc",
        "--ctf",
        ...flags,
      );
      return "relion.mrc";
    };
  const ours = (inversion: object, threads: number) => () => {
    const job = {
      problem: "particles",
      observed: "particles.star",
      inversion,
      output: { pictures: false },
    };
    writeFileSync(join(folder, "job.json"), JSON.stringify(job));
    wavesweep(["invert", join(folder, "job.json"), "--threads", String(threads)]);
    return "out/map.mrc";
  };
  const cores = availableParallelism();
  console.log(`2,000 particles of ${side}², at a signal-to-noise ratio of 0.1. Whole processes:`);
  let first: Float32Array | undefined;
  for (const [name, run] of [
    ["relion_reconstruct", theirs()],
    ["relion_reconstruct --skip_gridding", theirs("--skip_gridding")],
    ["direct-fourier, 1 thread", ours({ method: "direct-fourier", halves: false }, 1)],
    [`direct-fourier, ${cores} threads`, ours({ method: "direct-fourier", halves: false }, cores)],
    [`admm, ${cores} threads`, ours({ halves: false }, cores)],
  ] as const) {
    const [seconds, file] = await timed(run);
    const map = (await readArray(join(folder, file))).values as Float32Array;
    const { mean, shells } = agreement(map, truth, side);
    console.log(
      `${name.padEnd(36)}${seconds.toFixed(2).padStart(7)} s, mean FSC ${mean.toFixed(3)}, 0.5 at ${((5 * side) / shells).toFixed(1)} Å, ` +
        `correlation with RELION's map ${correlation(map, (first ??= map)).toFixed(3)}`,
    );
  }
}

await loadKernels();
const [part, ...sides] = process.argv.slice(2);
if (part !== "relion") await convolution();
if (part !== "convolution")
  for (const side of sides.length > 0 ? sides : [64, 128]) await besideRelion(Number(side));
