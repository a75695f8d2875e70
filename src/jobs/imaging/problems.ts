// The imaging problems. Each is loaded only when a job names it.
import * as z from "zod/mini";
import type { DiffractionInput } from "../diffraction/schema.js";
import type { ParticlesInput } from "../particles/schema.js";
import type { ScanInput } from "../scan/schema.js";
import { choice, validate } from "../validate.js";
import type { ImagingJob, ResolveImaging } from "./problem.js";

const resolvers: Record<string, () => Promise<ResolveImaging>> = {
  particles: async () => (await import("../particles/load.js")).resolveParticles,
  diffraction: async () => (await import("../diffraction/load.js")).resolveDiffraction,
  "tilt-series": async () => (await import("../scan/load.js")).resolveScan,
  "phase-contrast": async () => (await import("../scan/load.js")).resolveScan,
};

/** An imaging job as a user writes it. */
export type ImagingInput = DiffractionInput | ParticlesInput | ScanInput;

/** Which inverse problem a job is: "fwi", or one of those above. */
export function problemOf(input: unknown): string {
  const schema = z.looseObject({ problem: choice(["fwi", ...Object.keys(resolvers)]) });
  return validate(schema, input).problem;
}

/** Checks a job given as an object and reads its files, whose paths are relative to `folder`. */
export async function resolveImaging(
  input: unknown,
  folder: string,
  name = "job",
): Promise<ImagingJob> {
  return (await resolvers[problemOf(input)]())(input, folder, name);
}
