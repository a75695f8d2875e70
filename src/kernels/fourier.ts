// The contract of the Fourier kernel, which transforms many lines of an array along one axis.
import type { Reals } from "./layout.js";

/**
 * The tables for one length. The native kernel runs one stage of butterflies for each radix, in
 * place, with a line in each vector lane. The type of `twiddles` is that of its arithmetic.
 */
export interface FourierPlan {
  readonly size: number;
  readonly radices: Int32Array;
  /**
   * For each stage, of radix r on blocks of L = rm: e^{−2πiq/r} for 0 ≤ q < r, and then
   * e^{−2πijq/L} for 0 ≤ j < m and 0 < q < r.
   */
  readonly twiddles: Reals;
  /** Where the transform leaves each frequency. */
  readonly order: Int32Array;
  /**
   * Only if the radices' product M is not `size`, for Bluestein's convolution: cⱼ = e^{−πij²/size},
   * and then the transform of conj(c)/M over M points, as the stages leave it.
   */
  readonly chirp?: Reals;
}

/**
 * Where lines lie in an array, counting elements, which are interleaved complex numbers unless
 * `real`. Element j of line c of block b is at start + b·blockPitch + j·pitch + c in a pass
 * `across` rows, and otherwise at start + b·blockPitch + c·pitch + j.
 */
export interface Lines {
  readonly values: Reals;
  readonly real: boolean;
  readonly start: number;
  readonly pitch: number;
  readonly blockPitch: number;
}

/**
 * to ← add + scale·after·T(before·from) on each line. T pads with zeros, transforms without
 * normalising, and crops. A real `to` takes the real part. A line may be written where it was read.
 */
export interface FourierPass {
  readonly plan: FourierPlan;
  readonly across: boolean;
  readonly blocks: number;
  readonly lines: number;
  readonly from: Lines;
  readonly fromLength: number;
  readonly to: Lines;
  readonly toLength: number;
  readonly inverse?: boolean;
  /**
   * Only `across`: the lines are real, and their spectra stop at frequency ⌊size/2⌋. Then `before`
   * and `after` must be real.
   */
  readonly hermitian?: boolean;
  /** Not `across`: T is the forward transform, a product with this, and the inverse transform. */
  readonly multiplier?: Lines;
  readonly before?: Lines;
  readonly after?: Lines;
  readonly add?: Lines;
  readonly scale?: number;
  /** Whether `multiplier`, `before` and `after` are conjugated. */
  readonly conjugate?: boolean;
}

/** The native kernel. It takes a pass's numbers in one array, since reading a property there takes long. */
export type FlatPass = (
  numbers: Float64Array,
  ...arrays: (Reals | Int32Array | undefined)[]
) => void;

const numbers = new Float64Array(33);

function put(at: number, lines: Lines | undefined): Reals | undefined {
  if (!lines) return undefined;
  numbers[at] = lines.start;
  numbers[at + 1] = lines.pitch;
  numbers[at + 2] = lines.blockPitch;
  numbers[at + 3] = Number(lines.real);
  return lines.values;
}

export function callFlat(native: FlatPass, pass: FourierPass): void {
  const { radices, order, twiddles, chirp } = pass.plan;
  numbers[0] = pass.blocks;
  numbers[1] = pass.lines;
  numbers[2] = pass.fromLength;
  numbers[3] = pass.toLength;
  numbers[4] = pass.scale ?? 1;
  numbers[5] = Number(pass.across);
  numbers[6] = Number(pass.inverse ?? false);
  numbers[7] = Number(pass.hermitian ?? false);
  numbers[8] = Number(pass.conjugate ?? false);
  native(
    numbers,
    radices,
    order,
    twiddles,
    chirp,
    put(9, pass.from),
    put(13, pass.to),
    put(17, pass.multiplier),
    put(21, pass.before),
    put(25, pass.after),
    put(29, pass.add),
  );
}
