import type { Shape } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Observed } from "../../inverse/diffraction/data.js";
import type { Experiment } from "../../inverse/diffraction/experiment.js";
import { listFrequencies } from "../load.js";
import type { DiffractionSpec } from "./schema.js";

export const LIGHT_SPEED = 299_792_458;

/** A job's geometry and data, whichever way they came. */
export interface Acquisition extends Omit<Experiment, "wavenumbers"> {
  readonly frequenciesHz: readonly number[];
  /** Absent in a simulation. */
  readonly observed?: Observed;
  /** Of the data as they are written. */
  readonly dataShape: Shape;
}

/** The job's frequencies, if it gives any. */
export function frequenciesOf({ frequencies, wavelength }: DiffractionSpec): number[] | undefined {
  if (frequencies !== undefined && wavelength !== undefined)
    throw new InputError("give either frequencies or wavelength");
  if (wavelength !== undefined) return [wavelength].flat().map((length) => LIGHT_SPEED / length);
  return frequencies === undefined ? undefined : listFrequencies(frequencies);
}

export function requireFrequencies(spec: DiffractionSpec): number[] {
  const frequenciesHz = frequenciesOf(spec);
  if (!frequenciesHz)
    throw new InputError("wavelength: missing; give it in metres, or frequencies in Hz");
  return frequenciesHz;
}
