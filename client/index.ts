// The whole public API. docs/library.md describes it.
export { InputError } from "../src/core/errors.js";
export type { ComplexArray } from "../src/jobs/forward.js";
export type { JobInput } from "../src/jobs/load.js";
export type { Progress, Report } from "../src/jobs/report.js";
export { factor, solve } from "./library.js";
export type { Batch, Solution, SolveOptions, Solver } from "./library.js";
export type { FwiInput } from "../src/jobs/fwi/schema.js";
export type { InversionReport, Iteration } from "../src/jobs/fwi/report.js";
export type { ImagingInput } from "../src/jobs/imaging/problems.js";
export type { ImagingIteration, ImagingReport } from "../src/jobs/imaging/report.js";
export type { Imaged, ImagingOptions } from "./inverse/imaging-library.js";
export { invert, objective } from "./inversion-library.js";
export type { Inverted, InvertOptions, Objective, Subset } from "./inversion-library.js";
export { extrapolate } from "../src/equations/extrapolation/index.js";
export type { Extrapolation, ExtrapolationInput } from "../src/equations/extrapolation/index.js";
