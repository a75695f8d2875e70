// The job file of `equation: lippmann-schwinger`.
import * as z from "zod/mini";
import { scatteringMethods } from "../../methods/lippmann-schwinger/strategy.js";
import { about, commonKeys, limits, list, modelSchema, optional } from "../schema.js";
import { outputKeys, point, pointForms, pointKeys, pointList, positive } from "../schema.js";
import {
  preset,
  property,
  signedProperty,
  solverSchema,
  sourceKeys,
  text,
  whole,
} from "../schema.js";
import { choice, either, section } from "../validate.js";

/** The most unknowns at one frequency, and the most directions in a list. */
export const scatteringLimits = { unknowns: 2 ** 26, directions: 1_000_000 };

export const rules = ["corrected", "cubature", "collocation", "smooth-collocation"] as const;

const hertz = z.number().check(z.gte(0));
const directions = [
  whole(1, scatteringLimits.directions),
  list(point, 1, scatteringLimits.directions),
] as const;

const { shape, spacing, origin, q } = modelSchema.shape;
const { tolerance, maxIterations, precision, blockSize } = solverSchema.shape;
const { amplitudes, shots } = sourceKeys.shape;

export const scatteringSolverSchema = section({
  method: preset("How to solve", choice(["auto", ...scatteringMethods]), "auto"),
  tolerance,
  maxIterations,
  precision,
  krylov: optional(
    "What accelerates a preconditioner; gmres, which is flexible",
    choice(["gmres", "bicgstab", "none"]),
  ),
  restart: optional("The most iterations between restarts", whole(1, 100_000)),
  coarsening: optional("For two-grid, the fine cells in a coarse one", whole(2, 64)),
  slab: optional("For a sweep, the planes in a slab", whole(4, 100_000)),
  pad: optional("For a sweep, the absorbing planes on either side of a slab", whole(3, 1000)),
  axis: optional("The axis of a sweep, or of the first of two", choice(["x", "y", "z"])),
  subdomains: optional("For a sweep, the groups of slabs to deal to workers", whole(1, 1024)),
  blockSize,
});

export const scatteringSchema = section({
  $schema: commonKeys.$schema,
  name: commonKeys.name,
  equation: about(
    "Scattering from a compact object in open space",
    z.literal("lippmann-schwinger"),
  ),
  model: about(
    "The scatterer",
    section({
      shape,
      spacing,
      origin,
      background: optional("The velocity outside the model, in m/s", positive),
      velocity: optional("In m/s, unless units are given; the background's", property),
      q,
      potential: optional("V in (−∇² − ω²/c² + V)u = f, in 1/m²", signedProperty),
    }),
  ),
  frequencies: about(
    "In Hz. Zero gives Laplace's equation with a potential, in 3D",
    either("a list in Hz or { from, to, step }", [
      hertz,
      list(hertz, 1, limits.frequencies),
      section({ from: hertz, to: hertz, step: positive }),
    ]),
  ),
  sources: about(
    "Plane waves, or points inside or outside the model",
    either(`{ planeWaves }, ${pointForms}`, [
      pointList,
      text,
      section({
        ...pointKeys,
        amplitudes,
        shots,
        planeWaves: optional(
          "Directions of travel, or how many to spread around the x–z plane",
          either("a list of directions or a count", directions),
        ),
      }),
    ]),
  ),
  receivers: optional(
    "Points inside or outside the model, which record the scattered field",
    either(pointForms, [pointList, text, section(pointKeys)]),
  ),
  grid: optional(
    "The grid to solve on; 6 points a wavelength, or with a potential the model's own",
    commonKeys.grid.def.innerType,
  ),
  discretisation: preset("The rule for the integral", choice(rules), "corrected"),
  solver: preset("The solver", scatteringSolverSchema, {}),
  output: preset(
    "What to write",
    section({
      ...outputKeys,
      farField: optional(
        "Directions of the far-field pattern, or how many to spread around the x–z plane; true is 360",
        either("true, a count or a list of directions", [z.boolean(), ...directions]),
      ),
    }),
    {},
  ),
});

export type ScatteringInput = z.input<typeof scatteringSchema>;
export type ScatteringSpec = z.output<typeof scatteringSchema>;
export type ScatteringOptions = ScatteringSpec["solver"];
