// A particles job as the reconstruction sees it.
import type { Tuning } from "../../inverse/projection/particles/methods.js";
import type { Setting } from "../../inverse/projection/particles/program.js";
import type { Images } from "./images.js";
import type { ParticleMethod } from "./schema.js";

export interface Settings extends Omit<Tuning, "variance" | "support"> {
  readonly method: ParticleMethod;
  readonly iterations: number;
  readonly scales: readonly number[];
  readonly halves: boolean;
}

export interface Study {
  readonly settings: Settings;
  readonly setting: Setting;
  /** Every particle's pose and CTF. */
  readonly table: Float64Array;
  readonly images: Images;
  /** The rows of each half, or one list of all. */
  readonly groups: readonly Int32Array[];
  readonly pixelAngstroms: number;
  readonly symmetry: string;
  /** What the images are multiplied by. */
  readonly sign: 1 | -1;
  /** Of the particle's sphere in pixels, if it is known. */
  readonly radius?: number;
  readonly truth?: Float32Array;
}

/**
 * How an iterative method makes the half maps: by plain least squares. A penalty or a constraint
 * would put the same false detail into both, and their correlation would count it as resolved.
 */
export const halfSettings = {
  method: "admm",
  iterations: 2,
  innerIterations: 5,
  precondition: true,
  penalty: "none",
  weight: 0,
  positive: false,
} as const;

/** The groups that each map is made from: all of them, and then each half. */
export function mapsOf({ groups }: Study): number[][] {
  return groups.length === 2 ? [[0, 1], [0], [1]] : [[0]];
}
