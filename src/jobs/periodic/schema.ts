// The job file of `equation: periodic`.
import * as z from "zod/mini";
import { about, commonKeys, frequenciesSchema, limits, list, modelSchema } from "../schema.js";
import { optional, outputKeys, positive, preset, property } from "../schema.js";
import { receiversSchema, signedProperty, solverSchema, sourcesSchema, whole } from "../schema.js";
import { choice, either, section } from "../validate.js";

/** The most nodes in a cell. */
export const MOST_NODES = 2 ** 26;

const { shape, spacing, origin, q } = modelSchema.shape;
const { tolerance, maxIterations, precision, blockSize } = solverSchema.shape;

export const periodicSolverSchema = section({
  method: preset(
    "The preconditioner",
    choice(["auto", "localized", "single-shift", "fourier"]),
    "auto",
  ),
  tolerance,
  maxIterations,
  precision,
  shifts: optional("For localized, how many values of the potential get stencils", whole(1, 4096)),
  blockSize,
});

export const periodicSchema = section({
  $schema: commonKeys.$schema,
  name: commonKeys.name,
  equation: about("Helmholtz or Schrödinger on a periodic cell", z.literal("periodic")),
  model: about(
    "One period, which is shape × spacing long",
    section({
      shape,
      spacing,
      origin,
      velocity: optional("For Helmholtz; in m/s, unless units are given", property),
      q,
      potential: optional("V, in 1/m², for Schrödinger, or to add to Helmholtz", signedProperty),
    }),
  ),
  frequencies: optional("For Helmholtz, in Hz", frequenciesSchema),
  energies: optional(
    "For Schrödinger, E in (−∇² + V − E)u = f, in 1/m²",
    either("a list or { from, to, step }", [
      z.number(),
      list(z.number(), 1, limits.frequencies),
      section({ from: z.number(), to: z.number(), step: positive }),
    ]),
  ),
  sources: about("Points in the cell, or fields", sourcesSchema),
  receivers: optional("Points in the cell", receiversSchema),
  solver: preset("The solver", periodicSolverSchema, {}),
  output: preset("What to write", section(outputKeys), {}),
});

export type PeriodicInput = z.input<typeof periodicSchema>;
export type PeriodicSpec = z.output<typeof periodicSchema>;
