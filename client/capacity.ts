import { availableParallelism, totalmem } from "node:os";
import type { Capacity } from "../src/jobs/stage.js";

/** How many workers to run on this machine, and how big. Whatever is absent shares the machine. */
export interface WorkerSizes {
  readonly workers?: number;
  readonly threads?: number;
  /** The most bytes that each may use. */
  readonly memory?: number;
}

/** The share of the machine's memory, or of its control group's, that workers use unless told. */
const MEMORY_SHARE = 0.8;

export function localCapacities({ workers = 1, threads, memory }: WorkerSizes): Capacity[] {
  const machine = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Array.from({ length: workers }, () => ({
    threads: threads ?? Math.max(1, Math.floor(availableParallelism() / workers)),
    memoryBytes: memory ?? Math.floor((MEMORY_SHARE * machine) / workers),
  }));
}
