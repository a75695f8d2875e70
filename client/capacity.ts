import { availableParallelism, totalmem } from "node:os";
import { InputError } from "../src/core/errors.js";
import type { Capacity } from "../src/jobs/stage.js";

/** How many workers to run on this machine, and how big. Whatever is absent shares the machine. */
export interface WorkerSizes {
  readonly workers?: number;
  readonly threads?: number;
  /** The most bytes that each may use. */
  readonly memory?: number;
}

/** The share of the machine's memory, or of its control group's, that workers use unless told. */
export const MEMORY_SHARE = 0.8;

const MOST = 1024;

export function checkSizes(sizes: WorkerSizes): void {
  for (const key of ["workers", "threads"] as const) {
    const value = sizes[key] ?? 1;
    if (!Number.isInteger(value) || value < 1 || value > MOST)
      throw new InputError(`${key}: ${value} is not a whole number from 1 to ${MOST}`);
  }
  if (sizes.memory !== undefined && !(sizes.memory > 0 && Number.isFinite(sizes.memory)))
    throw new InputError(`memory: ${sizes.memory} is not a positive number of bytes`);
}

export function localCapacities({ workers = 1, threads, memory }: WorkerSizes): Capacity[] {
  const machine = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Array.from({ length: workers }, () => ({
    threads: threads ?? Math.max(1, Math.floor(availableParallelism() / workers)),
    memoryBytes: memory ?? Math.floor((MEMORY_SHARE * machine) / workers),
  }));
}
