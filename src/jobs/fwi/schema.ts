// The job file of a full-waveform inversion.
import * as z from "zod/mini";
import {
  about,
  commonKeys,
  fileKeys,
  frequenciesSchema,
  limits,
  list,
  optional,
} from "../schema.js";
import { outputKeys, positive, preset, property, receiversSchema } from "../schema.js";
import { sourcesSchema, text, typedArray, waveletSchema, whole } from "../schema.js";
import { choice, either, section } from "../validate.js";

const weight = z.number().check(z.gte(0));
const iterations = whole(0, 100_000);

const inversionSchema = section({
  iterations: preset(
    "For each group of frequencies",
    either("a count, or one for each group", [iterations, list(iterations, 1, limits.frequencies)]),
    15,
  ),
  groups: preset(
    "Frequencies to invert together: so many at a time from the lowest, or lists in Hz",
    either("a count, or lists of frequencies", [
      whole(1, limits.frequencies),
      list(list(positive, 1, limits.frequencies), 1, limits.frequencies),
    ]),
    1,
  ),
  bounds: optional("The least and greatest velocity, in m/s", list(positive, 2, 2)),
  fixedAbove: optional("Nodes at a lesser depth keep their velocity", z.number()),
  fixed: optional("An array on the model's nodes; those where it is not 0 keep theirs", property),
  trueModel: optional("A velocity to measure the error against; it does not steer", property),
  method: preset("The optimiser", choice(["lbfgs", "gauss-newton"]), "lbfgs"),
  memory: preset("Steps that lbfgs remembers", whole(1, 100), 10),
  innerIterations: preset("Hessian products in a gauss-newton step, at most", whole(1, 1000), 8),
  scaling: preset("Of the gradient", choice(["pseudo-hessian", "none"]), "pseudo-hessian"),
  smoothing: preset(
    "The blur of each update, in wavelengths",
    either("a number, or one for each axis", [weight, list(weight, 2, 3)]),
    0.025,
  ),
  layered: preset("Whether updates favour thin, level layers", z.boolean(), true),
  tikhonov: preset("The weight of the penalty on a rough change", weight, 0),
  totalVariation: preset("The weight of the penalty on total variation", weight, 0),
  misfit: preset("How residuals count", choice(["least-squares", "huber"]), "least-squares"),
  huberThreshold: preset("As a share of the median amplitude", positive, 0.1),
  wavelet: preset(
    "The source: estimated for each shot and frequency, of strength 1 as in solve, or given",
    either('"estimate", "unit" or { ricker, file, … }', [
      z.string().check(
        z.refine((word) => word === "estimate" || word === "unit", {
          error: 'expected "estimate", "unit" or { ricker, file, … }',
        }),
      ),
      waveletSchema,
    ]),
    "estimate",
  ),
  offsets: preset(
    "Which traces count, and how much",
    section({
      min: optional("In metres; one wavelength at the least velocity", weight),
      max: optional("In metres", positive),
      power: optional("Weights are offset^power; 0", weight.check(z.lte(4))),
    }),
    {},
  ),
  batch: optional("Shots in each iteration; all", whole(1, limits.points)),
  seed: preset("For the choice of batches", whole(0, 2 ** 31 - 1), 1),
});

const observedKeys = section({
  ...fileKeys,
  interval: optional("Seconds between the samples of shot gathers", positive),
  values: optional("Interleaved complex data, in place of a file", typedArray),
  shape: optional("The shape of those", list(whole(1, limits.points), 3, 3)),
});

export const fwiSchema = section({
  problem: about("The inverse problem", choice(["fwi"])),
  ...commonKeys,
  frequencies: about("In Hz, in the order of the observed data", frequenciesSchema),
  sources: optional("As for solve; those in the headers of SEG-Y gathers", sourcesSchema),
  receivers: optional("In the same forms as sources", receiversSchema),
  observed: about(
    "Complex [frequency, source, receiver] as solve writes it, or shot gathers in time",
    either("a path or { file, … }", [text, observedKeys]),
  ),
  inversion: preset("How to invert", inversionSchema, {}),
  output: preset(
    "What to write",
    section({
      ...outputKeys,
      image: preset(
        "Whether to migrate what the last model leaves unexplained",
        z.boolean(),
        false,
      ),
    }),
    {},
  ),
});

/** An inversion as a user writes it. */
export type FwiInput = z.input<typeof fwiSchema>;
export type FwiSpec = z.output<typeof fwiSchema>;
export type ObservedKeys = z.output<typeof observedKeys>;
