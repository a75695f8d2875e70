// The job file of `equation: disk-scattering`.
import * as z from "zod/mini";
import { assembledKeys, assembledSolverKeys } from "../assembled/schema.js";
import {
  about,
  limits,
  list,
  optional,
  pmlSchema,
  pointsIn,
  positive,
  preset,
  sourceKeys,
} from "../schema.js";
import { section } from "../validate.js";

const pair = list(z.number(), 2, 2);

export const diskSchema = section({
  ...assembledKeys,
  equation: z.literal("disk-scattering"),
  model: section({
    radius: about("Of the sound-soft disk, in metres", positive),
    outerRadius: about("How far from its centre the field is computed, in metres", positive),
    centre: preset("[x, z] in metres", pair, [0, 0]),
    velocity: about("Around the disk, in m/s", positive),
  }),
  sources: about(
    "Point sources outside the disk, or plane waves",
    pointsIn({
      amplitudes: sourceKeys.shape.amplitudes,
      shots: sourceKeys.shape.shots,
      planeWaves: optional(
        "The direction [x, z] of each wave, in place of points",
        list(pair, 1, limits.points),
      ),
    }),
  ),
  receivers: about("Where the scattered field is recorded, between the two radii", pointsIn({})),
  boundary: preset("The outer circle", section({ pml: pmlSchema }), {}),
  grid: preset(
    "The polar grid",
    section({
      pointsPerWavelength: preset("Along a radius, and around the outer circle", positive, 24),
    }),
    {},
  ),
  solver: preset("The solver", section(assembledSolverKeys), {}),
});

export type DiskInput = z.input<typeof diskSchema>;
export type DiskSpec = z.output<typeof diskSchema>;
