import { InputError } from "../../src/core/errors.js";
import { formatBytes, formatSeconds } from "../../src/core/units.js";
import type { ClusterStatus, JobStatus } from "../../src/protocol/status.js";
import { askStatus, checkJobId, type ServiceFlags } from "../remote.js";

/** Users' text must not steer the terminal or reorder the line. */
const plain = (text: string): string => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, " ");

function table(rows: (string | number)[][]): string {
  const cells = rows.map((row) => row.map((cell) => plain(String(cell))));
  const widths = cells[0].map((_, at) => Math.max(...cells.map((row) => row[at].length)));
  const line = (row: string[]): string => row.map((cell, at) => cell.padEnd(widths[at])).join("  ");
  return cells.map((row) => `${line(row).trimEnd()}\n`).join("");
}

function jobTable(jobs: JobStatus[]): string {
  if (jobs.length === 0) return "No jobs.\n";
  return table([
    ["JOB", "STATE", "SOLVED", "LEFT", "OWNER", "SUBMITTED", "NAME"],
    ...jobs.map(({ id, state, solved, total, secondsLeft, owner, submitted, name }) => [
      ...[id, state, `${solved}/${total}`],
      secondsLeft === undefined ? "" : formatSeconds(secondsLeft),
      ...[owner, submitted.replace(/\.\d+/, ""), name],
    ]),
  ]);
}

function overview({ workers, jobs }: ClusterStatus): string {
  if (workers.length === 0) return `No workers.\n\n${jobTable(jobs)}`;
  const workerTable = table([
    ["WORKER", "THREADS", "KERNEL", "MEMORY", "FACTORS", "BUDGET", "JOB"],
    ...workers.map(({ name, threads, kernel, memoryBytes, factorBytes, budgetBytes, job }) => [
      ...[name, threads, kernel],
      ...[memoryBytes, factorBytes, budgetBytes].map(formatBytes),
      job ?? "",
    ]),
  ]);
  return `${workerTable}\n${jobTable(jobs)}`;
}

function details(job: JobStatus): string {
  const stages = table([
    ["HZ", "METHOD", "UNKNOWNS", "WORKERS", "SOLVED", "ITERATIONS", "RESIDUAL"],
    ...job.stages.map((stage) => [
      ...[stage.hz, stage.method, stage.unknowns],
      new Set(stage.copies.flatMap((copy) => copy.owners)).size,
      `${stage.solved}/${stage.sources}`,
      stage.mostIterations ?? "",
      stage.worstResidual?.toExponential(1) ?? "",
    ]),
  ]);
  const parts = [
    jobTable([job]),
    job.stages.length > 0 && stages,
    job.error && `${plain(job.error)}\n`,
  ];
  return parts.filter(Boolean).join("\n");
}

export async function statusCommand(
  id: string | undefined,
  flags: ServiceFlags & { readonly json?: boolean },
): Promise<void> {
  if (id !== undefined) checkJobId(id);
  const status = await askStatus(flags);
  const job = status.jobs.find((candidate) => candidate.id === id);
  if (id !== undefined && !job) throw new InputError(`The coordinator has no job ${id}`);
  if (flags.json) process.stdout.write(`${JSON.stringify(job ?? status, null, 2)}\n`);
  else process.stdout.write(job ? details(job) : overview(status));
}
