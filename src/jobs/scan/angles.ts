import { InputError } from "../../core/errors.js";
import { readAngles } from "../../formats/tlt.js";
import { type Context, pathIn } from "../context.js";
import { type ScanSpec, scanLimits } from "./schema.js";

/** A job's angles in degrees, some forms of which need the number of views. */
export interface Angles {
  readonly count?: number;
  list(views: number): number[];
}

export async function loadAngles(spec: ScanSpec["angles"], context: Context): Promise<Angles> {
  if (typeof spec === "string" || Array.isArray(spec)) {
    const degrees = typeof spec === "string" ? await readAngles(pathIn(context, spec)) : spec;
    return { count: degrees.length, list: () => degrees };
  }
  const { from = 0, to, step, span } = spec;
  let { count } = spec;
  if (span === undefined ? (to ?? step) === undefined : (to ?? step) !== undefined)
    throw new InputError("give to or step or both, or else span");
  if (step === 0 || span === 0 || to === from) throw new InputError("all the angles are the same");
  if (to !== undefined && step !== undefined) {
    const steps = (to - from) / step;
    if (!(steps > 0 && steps < scanLimits.views) || Math.abs(steps - Math.round(steps)) > 1e-3)
      throw new InputError(`steps of ${step} do not lead from ${from} to ${to}`);
    if ((count ??= Math.round(steps) + 1) !== Math.round(steps) + 1)
      throw new InputError(`from, to and step give ${Math.round(steps) + 1} views, not ${count}`);
  }
  const stepFor = (views: number): number =>
    span !== undefined ? span / views : (step ?? (to! - from) / Math.max(1, views - 1));
  return {
    count,
    list: (views) => Array.from({ length: views }, (_, i) => from + i * stepFor(views)),
  };
}
