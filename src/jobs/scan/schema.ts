// The job files of a tilt series and of phase-contrast CT.
import * as z from "zod/mini";
import { penalties, scanMethods } from "../../inverse/scan/settings.js";
import { imagingKeys, imagingOutputKeys } from "../imaging/schema.js";
import { about, fileKeys, list, optional, positive, preset, text } from "../schema.js";
import { typedArray, whole } from "../schema.js";
import { choice, either, section } from "../validate.js";

/** The most that one job may hold. */
export const scanLimits = { views: 100_000, rows: 100_000, side: 16_384, voxels: 2 ** 30 };

const nonNegative = z.number().check(z.gte(0));
const side = whole(1, scanLimits.side);
const view = whole(0, scanLimits.views);

const arrayKeys = {
  ...fileKeys,
  values: optional("The numbers themselves, in place of a file", typedArray),
  shape: optional("Of those, or of a raw file, slowest first", list(whole(1, 2 ** 31), 2, 3)),
};

const observedKeys = section({
  ...arrayKeys,
  axes: optional(
    "As stored, slowest first. Rows lie along the rotation axis, and columns across it",
    list(choice(["angle", "row", "column"]), 2, 3),
  ),
  background: optional(
    "Subtracted from every value: a number, each view's mean, or that of its outermost columns",
    either('a number, "mean" or "edges"', [z.number(), z.literal(["mean", "edges"])]),
  ),
  scale: optional("Then multiplies every value; −1 inverts the contrast", z.number()),
});

const anglesSchema = either("a path, a list, or { from, to }, { from, step } or { from, span }", [
  text,
  list(z.number(), 1, scanLimits.views),
  section({
    from: optional("The first angle; 0", z.number()),
    to: optional("The last angle", z.number()),
    step: optional("From one view to the next", z.number()),
    span: optional("The views are spread evenly over this, without its end", z.number()),
    count: optional("How many views; as many as the data have", whole(1, scanLimits.views)),
  }),
]);

const inversionSchema = section({
  method: preset("How to reconstruct", choice(scanMethods), "weighted-norm"),
  iterations: optional("The default depends on the method", whole(1, 100_000)),
  penalty: optional("What is penalised; tv", choice(penalties)),
  weight: optional("Of the penalty; from the noise in the data", nonNegative),
  rho: optional("Of ADMM's augmented Lagrangian; from the geometry", positive),
  innerIterations: optional("Steps of conjugate gradients in one of ADMM; 2", whole(1, 1000)),
  precondition: optional("Whether those of admm-pcg are preconditioned; true", z.boolean()),
  plainIterations: optional("The flow's first steps, without a penalty; 10", whole(0, 100_000)),
  projector: optional("How HᵀH is applied", choice(["footprints", "fourier"])),
  relaxation: optional("Of ART, block ART and SIRT", positive.check(z.lt(2))),
  window: optional(
    "The power of a back-projection's Hamming window; 0",
    nonNegative.check(z.lte(100)),
  ),
  positive: optional("Whether the object is never negative; false", z.boolean()),
  bounds: optional("The object's least and greatest value", list(z.number(), 2, 2)),
  support: optional("In pixels: the object is zero further than this from the axis", positive),
  acrossSlices: optional("Whether total variation also acts along the axis; true", z.boolean()),
  slab: optional("Slices that are reconstructed together; at most 32", side),
  halo: optional("Further slices on each side of a slab, where slices interact; 4", whole(0, 1000)),
  trueModel: optional(
    "[x, z] or [x, y, z], to measure the error against; it does not steer",
    either("a path or { file, … }", [text, typedArray, section(arrayKeys)]),
  ),
});

const scanKeys = {
  ...imagingKeys,
  observed: about(
    "The projections: a file, or a folder of TIFF files",
    either("a path or { file, axes, … }", [text, observedKeys]),
  ),
  angles: about("In degrees, one for each view", anglesSchema),
  reverseAngles: preset("Whether to negate them, which mirrors the depth", z.boolean(), false),
  centre: optional(
    "The column of the rotation axis, counted from 0; the detector's middle",
    either('a number or "auto"', [z.number(), z.literal("auto")]),
  ),
  views: preset(
    "Which views to use, counted from 0",
    section({
      every: preset("Views 0, n, 2n and so on", whole(1, scanLimits.views), 1),
      exclude: preset("But not these", list(view, 0, scanLimits.views), []),
    }),
    {},
  ),
  rows: optional("The first and last row to reconstruct; all", list(whole(0, 2 ** 31), 2, 2)),
  model: preset(
    "The size of a slice, in pixels",
    section({
      width: optional("Along x; the detector's", whole(4, scanLimits.side)),
      thickness: optional("Along z, the beam at angle 0; the width", whole(4, scanLimits.side)),
    }),
    {},
  ),
  inversion: preset("How to invert", inversionSchema, {}),
  output: preset(
    "What to write",
    section({
      ...imagingOutputKeys,
      formats: preset("Of the volume", list(choice(["npy", "mrc", "tiff"]), 1, 3), ["npy", "mrc"]),
    }),
    {},
  ),
};

export const tiltSeriesSchema = section({
  problem: about("The inverse problem", choice(["tilt-series"])),
  pixelAngstroms: optional("The size of a pixel; from an MRC file's header", positive),
  ...scanKeys,
});

export const phaseContrastSchema = section({
  problem: about("The inverse problem", choice(["phase-contrast"])),
  signal: preset(
    "Whether the data are the derivative of the projections along the detector",
    choice(["differential", "absorption"]),
    "differential",
  ),
  pixelSize: optional("In metres; from an MRC file's header", positive),
  ...scanKeys,
});

/** A scan as a user writes it. */
export type ScanInput = z.input<typeof tiltSeriesSchema | typeof phaseContrastSchema>;
export type ScanSpec = z.output<typeof tiltSeriesSchema | typeof phaseContrastSchema>;
export type ObservedKeys = z.output<typeof observedKeys>;
