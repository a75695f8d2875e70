// The job file of `equation: maxwell`.
import * as z from "zod/mini";
import { assembledKeys, assembledSolverSchema } from "../assembled/schema.js";
import { about, amplitude, arrayKeys, fileKeys, limits, list, modelSchema } from "../schema.js";
import {
  optional,
  pmlSchema,
  pointsIn,
  positive,
  preset,
  sourceKeys,
  text,
  typedArray,
} from "../schema.js";
import { choice, either, section } from "../validate.js";

export const ENTRY_NAMES = ["xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"] as const;

const plain = [z.number(), text, typedArray] as const;
const real = either("a number, a path or { file, … }", [...plain, section(arrayKeys)]);
const parts = list(real, 2, 2);
const entry = either("a number, a path, [real, imaginary] or { file, … }", [
  ...plain,
  parts,
  section(arrayKeys),
]);
const entries = Object.fromEntries(ENTRY_NAMES.map((name) => [name, z.optional(entry)]));
const tensor = either("a number, a path, a list, { file, … } or { xx, yy, zz, xy, … }", [
  ...plain,
  // Two entries are a real and an imaginary part, and three are a diagonal or the rows.
  list(either("an entry or a row", [...plain, list(entry, 2, 3), section(arrayKeys)]), 2, 3),
  section({
    ...arrayKeys,
    ...(entries as Record<(typeof ENTRY_NAMES)[number], z.ZodMiniOptional<typeof entry>>),
  }),
]);

const face = optional(
  "Absorbing, or a perfect conductor, which is also spelt dirichlet",
  choice(["absorbing", "conductor", "dirichlet"]),
);
const moment = list(amplitude, 3, 3);
const { shape, spacing, origin } = modelSchema.shape;

export const maxwellSchema = section({
  ...assembledKeys,
  equation: z.literal("maxwell"),
  model: section({
    ...{ shape, spacing, origin },
    permittivity: preset("Relative to that of vacuum", tensor, 1),
    permeability: preset("Relative to that of vacuum", tensor, 1),
    conductivity: preset("In S/m", tensor, 0),
  }),
  sources: about(
    "Electric dipoles at [x, y, z] in metres, or current densities",
    pointsIn({
      amplitudes: sourceKeys.shape.amplitudes,
      shots: sourceKeys.shape.shots,
      moment: optional("Every dipole's current moment along x, y and z, in A·m; [0, 0, 1]", moment),
      moments: optional("The same for each dipole", list(moment, 1, limits.points)),
      fields: optional(
        "Current densities in A/m² on the model's nodes, [source, x, y, z, 3], in place of points",
        either("a path or { file, … }", [
          text,
          section({ ...fileKeys, value: z.optional(typedArray), complex: z.optional(z.boolean()) }),
        ]),
      ),
    }),
  ),
  receivers: about("Where E and H are recorded", pointsIn({})),
  boundary: preset(
    "The model's faces",
    section({
      left: face,
      right: face,
      front: face,
      back: face,
      top: face,
      bottom: face,
      pml: pmlSchema,
    }),
    {},
  ),
  grid: preset(
    "The grid to solve on: resampled for each frequency, or the model's own",
    either('"model" or { pointsPerWavelength }', [
      z.literal("model"),
      section({ pointsPerWavelength: preset("Cells in the shortest wavelength", positive, 12) }),
    ]),
    {},
  ),
  solver: preset("The solver", assembledSolverSchema, {}),
});

export type MaxwellInput = z.input<typeof maxwellSchema>;
export type MaxwellSpec = z.output<typeof maxwellSchema>;
export type EntrySpec = z.output<typeof entry>;
