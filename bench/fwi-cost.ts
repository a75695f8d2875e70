// What a gradient costs beside a forward batch, and what memory depends on.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { FwiInput, InversionReport } from "../client/index.js";
import { openSession } from "../client/session.js";
import { packagePath } from "../src/core/package.js";
import { writeAtomically } from "../src/formats/atomic.js";
import { writeNpy } from "../src/formats/npy.js";
import { resolveFwiJob } from "../src/jobs/fwi/load.js";
import { workFor } from "../src/jobs/fwi/requests.js";
import type { Work } from "../src/jobs/kinds.js";
import { resultOf } from "../src/jobs/results.js";
import { type Case, cube, marmousi, withData } from "./fwi-cases.js";
import { wavesweep } from "./whole-process.js";

function marmousiAt(hz: number, shots: number): Case {
  const sources = { from: [100, 40], to: [9880, 40], count: shots };
  return { ...marmousi, job: { ...marmousi.job, frequencies: [hz], sources } };
}

/**
 * Both factor the same model and solve the same shots. The forward batch computes whole wavefields
 * but returns only their data, so that moving fields does not pad its time. It runs with its own
 * plan and with the gradient's blocks. They take turns on one session, and the fastest times count.
 */
export async function gradientCost(): Promise<object[]> {
  const solid = cube();
  const cases = {
    "Marmousi2, 10 Hz, 40 shots": marmousiAt(10, 40),
    "Marmousi2, 10 Hz, 160 shots": marmousiAt(10, 160),
    "3D, 6 Hz, 16 shots": { ...solid, job: { ...solid.job, frequencies: [6] } },
  };
  const rows = [];
  const session = await openSession({});
  for (const [name, setting] of Object.entries(cases)) {
    const job = await resolveFwiJob(await withData(setting), ".");
    const { problem, inversion } = job;
    const request = { operation: "gradient" as const, velocity: inversion.start, frequencies: [0] };
    const work = workFor(job, request, false);
    const { blockSize } = (await session.run(work)).tallies[0].summary!;
    const forwards = [undefined, blockSize].map((size): Work => {
      const solver = { ...problem.solver, residualCheck: "each" as const, blockSize: size };
      return { kind: "forward", problem: { ...problem, solver, snapshots: false } };
    });
    const works = [work, ...forwards];
    const seconds = works.map(() => Infinity);
    for (let round = 0; round < 6; round++)
      for (const [at, work] of works.entries()) {
        const start = performance.now();
        resultOf(await session.run(work));
        seconds[at] = Math.min(seconds[at], (performance.now() - start) / 1000);
      }
    const [gradient, forward] = [seconds[0], Math.min(...seconds.slice(1))];
    rows.push({ case: name, forward, gradient, ratio: gradient / forward, target: 2.3 });
  }
  await session.close();
  return rows;
}

/** The peak of the whole command, which holds the optimiser, the coordinator and the worker. */
export async function memoryGrowth(): Promise<object[]> {
  const folder = packagePath("bench", ".work", "fwi");
  const rows = [];
  for (const [shots, iterations] of [
    [64, 12],
    [64, 60],
    [512, 12],
  ]) {
    const input = await withData(marmousiAt(5.5, shots));
    const { shape, values } = input.observed as { shape: number[]; values: Float32Array };
    await writeNpy(join(folder, "data.npy"), { shape, values, complex: true });
    const job: FwiInput = {
      ...input,
      observed: "data.npy",
      inversion: { ...input.inversion, iterations },
      output: { pictures: false },
    };
    await writeAtomically(join(folder, "job.json"), JSON.stringify(job));
    wavesweep(["invert", join(folder, "job.json")]);
    const report: InversionReport = JSON.parse(
      readFileSync(join(folder, "out", "report.json"), "utf8"),
    );
    const done = report.inversion.groups[0].iterations;
    rows.push({
      shots,
      iterations: done,
      block: report.frequencies[0].blockSize,
      "peak MB": Math.round(report.peakMemoryBytes / 1e6),
    });
  }
  return rows;
}
