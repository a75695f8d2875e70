import type * as z from "zod/mini";
import { commonKeys, frequenciesSchema, about, optional, outputKeys, preset } from "../schema.js";
import { solverSchema, whole } from "../schema.js";
import { choice, section } from "../validate.js";

const { tolerance, maxIterations, precision, spread, blockSize } = solverSchema.shape;
const { slab, pad, fronts, damping, axis } = solverSchema.shape;

export const assembledSolverKeys = {
  method: preset("How to solve", choice(["auto", "direct", "moving-pml"]), "auto"),
  ...{ tolerance, maxIterations, precision, spread, blockSize, slab, pad, damping },
  subdomains: optional("Groups of slabs, each of which stays on one worker", whole(1, 65_536)),
};
export const assembledSolverSchema = section({ ...assembledSolverKeys, axis, fronts });
export type AssembledSolver = z.output<typeof assembledSolverSchema>;

/** The keys that only a sweep takes. */
export const SWEEP_KEYS = ["slab", "pad", "fronts", "damping", "axis"] as const;

export const assembledKeys = {
  $schema: commonKeys.$schema,
  name: commonKeys.name,
  frequencies: about("In Hz", frequenciesSchema),
  output: preset("What to write", section(outputKeys), {}),
};
