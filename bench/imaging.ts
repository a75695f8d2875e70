// What a second worker buys a scan, what one call of a spread costs, and the two routes to HᵀH.
// It needs two idle cores.
// npm run bench:imaging -- [slabs] [views] [calls] [routes] [methods]
import { invert } from "../client/index.js";
import { scanMethods } from "../src/inverse/scan/settings.js";
import { loadKernels } from "../src/kernels/index.js";
import { ball, evenAngles, scanJob, scanned, shellTilts, tubes } from "../test/support/scans.js";

const enlarged = (by) =>
  tubes.map(({ x, z, radius, weight }) => ball(by * x, by * z, by * radius, weight));
const untested = (job) => ({ ...job, inversion: { ...job.inversion, trueModel: undefined } });

const tomogram = (rows, inversion) =>
  untested(
    scanJob(
      enlarged(0.5),
      { size: [256, 64], columns: 256, rows, degrees: shellTilts, noise: { db: 10 } },
      inversion,
    ),
  );
const slice = (size, views, inversion) =>
  untested(
    scanJob(
      enlarged(size / 128),
      { size, columns: size, derivative: 1, degrees: evenAngles(views), noise: { db: 20 } },
      inversion,
    ),
  );

async function speedUp(title, job) {
  const seconds = [];
  for (const workers of [1, 2])
    seconds.push((await invert(job, { workers, threads: 1 })).report.seconds);
  const [one, two] = seconds.map((time) => time.toFixed(2));
  const ratio = seconds[0] / seconds[1];
  console.log(
    `${title}: ${one} s on one worker, ${two} s on two, ${ratio.toFixed(2)} times as fast (target: 1.7)`,
  );
  if (ratio < 1.7) process.exitCode = 1;
}

async function timed(job) {
  const began = performance.now();
  await scanned(job);
  return (performance.now() - began) / 1000;
}

const parts = {
  slabs: () => speedUp("256 × 128 × 64 from 55 tilts, by slabs", tomogram(128)),
  views: () =>
    speedUp(
      "512² from 720 views, by views",
      slice(512, 720, { iterations: 10, projector: "footprints" }),
    ),
  async calls() {
    const job = slice(16, 8, { method: "sirt", iterations: 1000 });
    for (const options of [{}, { workers: 2, threads: 1 }]) {
      const { history } = (await invert(job, options)).report.inversion;
      const ms = (1000 * (history[999].seconds - history[499].seconds)) / 500;
      console.log(
        `One call of a spread, ${options.workers ? "on two workers" : "embedded"}: ${ms.toFixed(2)} ms`,
      );
    }
  },
  async routes() {
    for (const [title, job] of [
      [
        "256 × 32 × 64 from 55 tilts",
        (keys) => tomogram(32, { method: "gradient-flow", iterations: 30, ...keys }),
      ],
      ["512² from 720 views", (keys) => slice(512, 720, { iterations: 10, ...keys })],
    ]) {
      const [exact, fourier] = [
        await timed(job({ projector: "footprints" })),
        await timed(job({ projector: "fourier" })),
      ];
      console.log(
        `${title}, one thread: footprints ${exact.toFixed(2)} s, Fourier ${fourier.toFixed(2)} s`,
      );
    }
  },
  async methods() {
    for (const method of scanMethods)
      console.log(
        `256 × 32 × 64 from 55 tilts, one thread, ${method}: ${(await timed(tomogram(32, { method }))).toFixed(2)} s`,
      );
  },
};

await loadKernels();
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
for (const name of wanted) {
  if (!Object.hasOwn(parts, name)) throw new Error(`Choose from ${Object.keys(parts).join(", ")}`);
  await parts[name]();
}
