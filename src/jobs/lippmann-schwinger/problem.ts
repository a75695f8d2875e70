import type { Illumination } from "../../equations/lippmann-schwinger/incident.js";
import type { Observers } from "../../equations/lippmann-schwinger/radiation.js";
import type { Scatterer, Scattering } from "../../equations/lippmann-schwinger/scatterer.js";
import type { ScatteringOptions } from "./schema.js";

/** A scattering job with its files read and checked: plain data that needs no file system. */
export interface ScatteringProblem {
  readonly model: Scatterer;
  readonly sources: Illumination;
  readonly observers: Observers;
  /** One for each frequency, in the job's order. */
  readonly discretisations: readonly Scattering[];
  readonly solver: ScatteringOptions;
  readonly wavefields: boolean;
  readonly snapshots?: boolean;
  readonly trace?: boolean;
}
