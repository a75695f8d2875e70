// Runs the built command as a user would, and measures it from the outside.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../src/core/package.js";
import type { Report } from "../src/jobs/report.js";

export interface WholeRun {
  /** From starting the process until it has ended. */
  readonly seconds: number;
  /** The peak resident memory of each of its processes, added up. */
  readonly peakBytes: number;
  readonly report: Report;
}

/** Runs `wavesweep` with these arguments, and throws unless it succeeds. */
export function wavesweep(words: string[], env = process.env): void {
  const cli = packagePath("dist", "cli.js");
  const { status, signal, stderr } = spawnSync(process.execPath, [cli, ...words], {
    env,
    encoding: "utf8",
  });
  if (status !== 0)
    throw new Error(`wavesweep ${words.join(" ")} ended with ${status ?? signal}\n${stderr}`);
}

/** Solves a job into the folder `out`, which is emptied first. */
export function timeSolve(job: string, out: string, flags: string[] = []): WholeRun {
  const log = `${out}.memory`;
  rmSync(out, { recursive: true, force: true });
  writeFileSync(log, "");
  const preload = `--require ${JSON.stringify(packagePath("bench", "log-memory.cjs"))}`;
  const env = { ...process.env, NODE_OPTIONS: preload, MEMORY_LOG: log };
  const start = performance.now();
  wavesweep(["solve", job, "--out", out, ...flags], env);
  const seconds = (performance.now() - start) / 1000;
  const report: Report = JSON.parse(readFileSync(join(out, "report.json"), "utf8"));
  const logged = readFileSync(log, "utf8")
    .split("\n")
    .reduce((sum, line) => sum + Number(line), 0);
  return { seconds, peakBytes: Math.max(logged, report.peakMemoryBytes), report };
}
