import { resolve } from "node:path";

/** What the readers of a job's sections share. */
export interface Context {
  /** The folder that paths are relative to. */
  readonly folder: string;
  /** Things that the user should know, though the job can run. Readers add to it. */
  readonly warnings: string[];
}

export function pathIn({ folder }: Context, file: string): string {
  return resolve(folder, file);
}

/** "[100, 30]" */
export function formatPoint(point: Iterable<number>): string {
  return `[${Array.from(point, (value) => Number(value.toPrecision(10))).join(", ")}]`;
}

export function axisNames(dimensions: number): string {
  return dimensions === 3 ? "xyz" : "xz";
}
