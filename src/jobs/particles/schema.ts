// The job file of `problem: particles`.
import * as z from "zod/mini";
import { POINT_GROUP } from "../../inverse/projection/orientations.js";
import { imagingKeys, imagingOutputKeys } from "../imaging/schema.js";
import { about, list, optional, positive, preset, text, whole } from "../schema.js";
import { choice, section } from "../validate.js";

export const particleMethods = [
  "admm",
  "inner-loop-free",
  "gradient-flow",
  "sirt",
  "direct-fourier",
  "weighted-back-projection",
] as const;
export type ParticleMethod = (typeof particleMethods)[number];

const group = z
  .string()
  .check(z.regex(POINT_GROUP, "must be Cn or Dn (n up to 99), T, O, I, or I1 to I4"));

const inversion = section({
  method: preset("How to reconstruct", choice(particleMethods), "admm"),
  iterations: optional("For each map and scale; by method", whole(1, 100_000)),
  penalty: optional("The regulariser; tv", choice(["tv", "anisotropic-tv", "quadratic", "none"])),
  weight: optional("Of the penalty, in units of the noise in the back-projection", positive),
  positive: optional("Whether the density may not be negative; false", z.boolean()),
  scales: optional(
    "Spacings of the basis in pixels, each a multiple of the next; [1]",
    list(whole(1, 16), 1, 5),
  ),
  innerIterations: optional(
    "Steps of conjugate gradients in each iteration of admm",
    whole(1, 1000),
  ),
  precondition: optional("Whether those steps are preconditioned; true", z.boolean()),
  resolutionAngstroms: optional("Finer detail in the images is ignored; two pixels", positive),
  diameterAngstroms: optional("Of a sphere that holds the particle; the box", positive),
  halves: preset(
    "Whether to make two half maps and their Fourier shell correlation",
    z.boolean(),
    true,
  ),
  trueModel: optional("An MRC map to correlate with, only for the report", text),
});

export const particlesSchema = section({
  ...imagingKeys,
  problem: about("Single-particle reconstruction from given orientations", z.literal("particles")),
  observed: about("A RELION STAR file of particles, relative to the job file", text),
  imageFolder: optional("Where the STAR file's image names start from; searched for", text),
  pixelAngstroms: optional("Overrides the pixel size that the files state", positive),
  ctf: optional(
    "What the images have been through; applied if the STAR file gives defoci",
    choice(["applied", "phase-flipped", "none"]),
  ),
  invertContrast: preset("Whether the particles are dark on a light ground", z.boolean(), false),
  symmetry: preset("The point group, with RELION's axes", group, "C1"),
  inversion: preset("The method and its settings", inversion, {}),
  output: preset("Where the results go", section(imagingOutputKeys), {}),
});

export type ParticlesInput = z.input<typeof particlesSchema>;
export type ParticlesSpec = z.output<typeof particlesSchema>;
