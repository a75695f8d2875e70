// The job file of diffraction tomography.
import * as z from "zod/mini";
import { modelNames } from "../../inverse/diffraction/model.js";
import { imagingKeys, imagingOutputKeys } from "../imaging/schema.js";
import { about, fileKeys, frequenciesSchema, limits, list, optional } from "../schema.js";
import { pointKeys, positive, preset, property, solverSchema, text } from "../schema.js";
import { point, pointList, typedArray, whole } from "../schema.js";
import { choice, either, section } from "../validate.js";

const weight = z.number().check(z.gte(0));
const iterations = whole(0, 100_000);
const pointForms = "a list of points, { from, to, count } or a file's path";

const arrayKeys = {
  ...fileKeys,
  values: optional("The numbers in place of a file, interleaved if complex", typedArray),
  shape: optional("The shape of those, or of a raw file", list(whole(1, limits.points), 1, 3)),
};
const part = (description: string): z.ZodMiniOptional<typeof partSchema> =>
  optional(description, partSchema);
const partSchema = either("a path or { file, … }", [text, section(arrayKeys)]);
const fieldKeys = {
  ...arrayKeys,
  real: part("The field's real part, in place of a complex file"),
  imaginary: part("Its imaginary part"),
  amplitude: part("Its modulus; 1"),
  phase: part("Its phase in radians, wrapped or not"),
};
const fieldForms = "a path, { file, … }, { real, imaginary } or { amplitude, phase }";
const observedKeys = section({
  ...fieldKeys,
  reference: optional(
    "The field without the sample, for each view or for all; images are divided by it",
    either(fieldForms, [text, section(fieldKeys)]),
  ),
  axes: optional(
    "The axes of a stack, slowest first, where v is the view; vx or vyx",
    choice(["vx", "xv", "vyx", "vxy", "yxv", "xyv"]),
  ),
  conjugate: optional("Whether the data follow the time factor e^{+iωt}", z.boolean()),
});

const MOST_VIEWS = 100_000;
const angleList = list(
  either("an angle or a pair", [z.number(), list(z.number(), 2, 2)]),
  1,
  MOST_VIEWS,
);
const angleKeys = section({
  ...fileKeys,
  angles: optional("A list, in place of a file", angleList),
  from: optional("The first of evenly spaced angles", z.number()),
  to: optional("The last", z.number()),
  count: optional("How many", whole(1, MOST_VIEWS)),
  units: optional("degrees", choice(["degrees", "radians"])),
});
const angles = either("a list, a file's path or { from, to, count }", [angleList, text, angleKeys]);

const cameraSchema = section({
  pixel: about("Metres between pixels, at the sample", positive),
  shape: optional("Pixels along x, or x and y; the data's", list(whole(2, 65_536), 1, 2)),
  centre: optional(
    "Where the middle of an image lies, as [x] or [x, y]; 0",
    list(z.number(), 1, 2),
  ),
  focus: preset("How far the plane in focus lies beyond the origin", z.number(), 0),
  aperture: optional("The objective's numerical aperture; 0.95 of the background index", positive),
  rotation: optional("For each view, how far the camera has turned about y", angles),
  illumination: optional(
    "For each view, the light's tilt in the medium: to x, or to x and y",
    angles,
  ),
  beamWaist: optional("For beam propagation: the amplitude is exp(−r²/waist²)", positive),
});

const inversionSchema = section({
  method: preset("The optimiser", choice(["fista", "quasi-newton"]), "fista"),
  iterations: optional("For each stage of the continuation; 100, or 40 with several", iterations),
  batch: preset(
    "Views in each step of fista",
    either('a count or "all"', [whole(1, limits.points), z.literal("all")]),
    8,
  ),
  subsets: preset("Into how many parts quasi-newton deals the views", whole(1, 100), 5),
  seed: preset("For the choice of batches", whole(0, 2 ** 31 - 1), 1),
  step: preset("As a multiple of the step that the method estimates", positive, 1),
  stepDecay: preset("Whether the step of fista shrinks as 1/√iteration", z.boolean(), false),
  totalVariation: optional(
    "The penalty's weight, relative to the data; 2e-3 with a camera, and otherwise 2e-4",
    weight,
  ),
  isotropic: preset("Whether edges count the same in all directions", z.boolean(), true),
  prox: preset("How the penalty's proximal map is found", choice(["dual", "admm"]), "dual"),
  proxIterations: preset("In each proximal map", whole(1, 10_000), 10),
  bounds: optional(
    "The least and greatest index; the background's, and none",
    list(positive, 2, 2),
  ),
  start: optional(
    "The first image; rytov for a nonlinear model with a camera, and otherwise background",
    choice(["background", "rytov", "back-projection"]),
  ),
  startIterations: preset("Of the Rytov start", iterations, 20),
  startModel: optional("An index to start from, in place of start", property),
  continuation: preset(
    "Frequencies from the lowest: one more in each stage, one at a time, or all at once",
    choice(["cumulative", "sequential", "none"]),
    "cumulative",
  ),
  trueModel: optional("An index to measure the error against; it does not steer", property),
});

export const diffractionSchema = section({
  problem: about("The inverse problem", choice(["diffraction"])),
  ...imagingKeys,
  observed: optional(
    "An Institut Fresnel file, a stack of images, or scattered fields [frequency, source, receiver]",
    either(fieldForms, [text, observedKeys]),
  ),
  simulate: optional(
    "In place of observed: an object whose data to compute",
    section({
      index: about("Its refractive index on the model's nodes", property),
      noise: preset(
        "Gaussian noise, relative to the scattered field's root mean square",
        weight,
        0,
      ),
      seed: preset("For the noise", whole(0, 2 ** 31 - 1), 1),
    }),
  ),
  frequencies: optional("In Hz; all those of an Institut Fresnel file", frequenciesSchema),
  wavelength: optional(
    "In metres where the index is 1, in place of frequencies",
    either("a number or a list", [positive, list(positive, 1, limits.frequencies)]),
  ),
  model: preset(
    "The grid of the image",
    section({
      shape: optional("Nodes per axis: [nx, nz] or [nx, ny, nz]", list(whole(2, 65_536), 2, 3)),
      spacing: optional(
        "Metres between nodes; a camera's pixel",
        either("a number, or one for each axis", [positive, list(positive, 2, 3)]),
      ),
      origin: optional("Where node 0 lies; such that the grid's middle is at 0", point),
      backgroundIndex: preset("The refractive index around the object", positive, 1),
    }),
    {},
  ),
  camera: optional("For stacks of images", cameraSchema),
  sources: optional(
    "Unit point sources outside the grid, or { planeWaves }",
    either(pointForms, [
      pointList,
      text,
      section({
        ...pointKeys,
        planeWaves: optional("Their directions", list(point, 1, MOST_VIEWS)),
      }),
    ]),
  ),
  receivers: optional(
    "Points outside the grid",
    either(pointForms, [pointList, text, section(pointKeys)]),
  ),
  forward: optional(
    "The forward model; beam-propagation with a camera, and otherwise lippmann-schwinger",
    choice(modelNames),
  ),
  solver: preset(
    "The tolerance and precision, and for helmholtz the method",
    section({
      ...solverSchema.shape,
      tolerance: preset("On the true relative residual", positive.check(z.lt(1)), 1e-4),
      maxIterations: preset("Before a solve is flagged as unconverged", whole(1, 100_000), 500),
    }),
    {},
  ),
  inversion: preset("How to invert", inversionSchema, {}),
  output: preset("What to write", section(imagingOutputKeys), {}),
});

/** A diffraction job as a user writes it. */
export type DiffractionInput = z.input<typeof diffractionSchema>;
export type DiffractionSpec = z.output<typeof diffractionSchema>;
export type ObservedKeys = z.output<typeof observedKeys>;
export type FieldKeys = z.output<z.ZodMiniObject<typeof fieldKeys>>;
export type AngleSpec = z.output<typeof angles>;
export type AngleKeys = z.output<typeof angleKeys>;
export type CameraSpec = z.output<typeof cameraSchema>;
