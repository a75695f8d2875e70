// The equations that `solve` knows. Each is loaded when a job names it.
import { dirname, parse, resolve } from "node:path";
import * as z from "zod/mini";
import { type Job, readJobFile } from "../../src/jobs/load.js";
import { choice, validate, within } from "../../src/jobs/validate.js";
import type { AnyProblem, Equation } from "./equation.js";

const equations: Record<string, () => Promise<Equation>> = {
  helmholtz: async () => (await import("./helmholtz.js")).helmholtz,
  periodic: async () => (await import("./periodic.js")).periodic,
  "lippmann-schwinger": async () => (await import("./lippmann-schwinger.js")).lippmannSchwinger,
  maxwell: async () => (await import("./assembled.js")).maxwell,
  "disk-scattering": async () => (await import("./assembled.js")).diskScattering,
};

export interface ForwardJob {
  readonly equation: Equation;
  readonly job: Job<AnyProblem>;
}

/** The equation of a job as a user writes it, or as `Job.resolved` records it. */
export function equationOf(input: unknown): Promise<Equation> {
  const named = (input as { equation?: unknown } | undefined)?.equation ?? "helmholtz";
  const schema = z.object({ equation: choice(Object.keys(equations)) });
  return equations[validate(schema, { equation: named }).equation]();
}

export async function resolveForward(
  input: unknown,
  folder: string,
  name?: string,
): Promise<ForwardJob> {
  const equation = await equationOf(input);
  return { equation, job: await equation.resolve(input as never, folder, name) };
}

/** Checks a job file, which may have been `read` already, and reads every file that it names. */
export async function loadForward(path: string, read?: unknown): Promise<ForwardJob> {
  const input = read ?? (await readJobFile(path));
  return within(path, () => resolveForward(input, dirname(resolve(path)), parse(path).name));
}
