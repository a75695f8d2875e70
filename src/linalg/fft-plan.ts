// The tables of the Fourier kernel, and the scratch space of the thread that calls it.
import type { FourierPlan, Lines } from "../kernels/fourier.js";
import { kernels } from "../kernels/index.js";
import type { Reals } from "../kernels/layout.js";

/** Past this prime, Bluestein's convolution is quicker than a butterfly. The kernel has the same limit. */
const LARGEST_RADIX = 61;

/** The least length from `n` on that transforms quickly, having no prime factor over 7. */
export function fastLength(n: number): number {
  for (let length = Math.max(1, Math.ceil(n)); ; length++) {
    let rest = length;
    for (const prime of [2, 3, 5, 7]) while (rest % prime === 0) rest /= prime;
    if (rest === 1) return length;
  }
}

/** Odd radices go first, so that the blocks of the first stages do not share cache sets. */
function radicesOf(size: number): number[] {
  const odd: number[] = [];
  let twos = 0;
  for (; size % 2 === 0; size /= 2) twos++;
  for (let prime = 3; size > 1; prime += 2)
    for (; size % prime === 0; size /= prime) odd.unshift(prime);
  const first = twos % 3 === 2 ? [4] : twos % 3 === 0 ? [] : twos === 1 ? [2] : [4, 4];
  const eights = (twos - first.reduce((sum, radix) => sum + Math.log2(radix), 0)) / 3;
  return [...odd, ...first, ...Array<number>(eights).fill(8)];
}

/** e^{−2πi·turns/whole} */
function root(turns: number, whole: number): [number, number] {
  const angle = (2 * Math.PI * (2 * turns > whole ? turns - whole : turns)) / whole;
  return [Math.cos(angle), -Math.sin(angle)];
}

interface RealsType {
  new (length: number): Reals;
  new (values: ArrayLike<number>): Reals;
  new (buffer: ArrayBuffer, offset: number, length: number): Reals;
}

function butterflyPlan(size: number, radices: number[], Type: RealsType): FourierPlan {
  const twiddles: number[] = [];
  let length = size;
  for (const radix of radices) {
    for (let q = 0; q < radix; q++) twiddles.push(...root(q, radix));
    for (let j = 0; j < length / radix; j++)
      for (let q = 1; q < radix; q++) twiddles.push(...root(j * q, length));
    length /= radix;
  }
  const order = new Int32Array(size).map((_, k) => {
    let place = 0;
    for (const radix of radices) [place, k] = [place * radix + (k % radix), Math.floor(k / radix)];
    return place;
  });
  return { size, radices: Int32Array.from(radices), twiddles: new Type(twiddles), order };
}

function chirpPlan(size: number, Type: RealsType): FourierPlan {
  const padded = fastLength(2 * size - 1);
  const plan = butterflyPlan(padded, radicesOf(padded), Float64Array);
  const [chirp, filter] = [new Type(2 * (size + padded)), new Float64Array(2 * padded)];
  for (let j = 0; j < size; j++) {
    const [re, im] = root((j * j) % (2 * size), 2 * size);
    chirp.set([re, im], 2 * j);
    for (const at of [j, (padded - j) % padded]) filter.set([re / padded, -im / padded], 2 * at);
  }
  const line = linesOf(filter, 0, 0);
  const lengths = { fromLength: padded, toLength: padded };
  kernels.fourierPass({
    plan,
    across: false,
    blocks: 1,
    lines: 1,
    from: line,
    to: line,
    ...lengths,
  });
  plan.order.forEach((at, k) => chirp.set(filter.subarray(2 * k, 2 * k + 2), 2 * (size + at)));
  const order = new Int32Array(size).map((_, k) => k);
  return { size, radices: plan.radices, twiddles: new Type(plan.twiddles), order, chirp };
}

const KEPT_PLANS = 64;
const plans = new Map<number, FourierPlan>();

function typeOf(like: Reals): RealsType {
  return like.BYTES_PER_ELEMENT === 4 ? Float32Array : Float64Array;
}

/** The plan for arithmetic in the type of `like`. */
export function planFor(size: number, like: Reals): FourierPlan {
  const key = 16 * size + like.BYTES_PER_ELEMENT;
  let plan = plans.get(key);
  if (plan) return plan;
  const radices = radicesOf(size);
  plan = radices.every((radix) => radix <= LARGEST_RADIX)
    ? butterflyPlan(size, radices, typeOf(like))
    : chirpPlan(size, typeOf(like));
  if (plans.size === KEPT_PLANS) plans.delete(plans.keys().next().value!);
  plans.set(key, plan);
  return plan;
}

export function linesOf(
  values: Reals,
  start: number,
  pitch: number,
  blockPitch = 0,
  real = false,
): Lines {
  return { values, real, start, pitch, blockPitch };
}

/** Space of one thread that is used again, until a garbage collection finds it idle. */
export class Scratch {
  private kept?: WeakRef<Uint8Array>;

  /** An array of the type of `like` that starts on a cache line. It is not zeroed. */
  take(length: number, like: Reals): Reals {
    const wanted = length * like.BYTES_PER_ELEMENT;
    let bytes = this.kept?.deref();
    if (!bytes || bytes.length < wanted) {
      const whole = new Uint8Array(wanted + 64);
      bytes = whole.subarray(kernels.adoptPages(whole) % 64);
      this.kept = new WeakRef(bytes);
    }
    return new (typeOf(like))(bytes.buffer as ArrayBuffer, bytes.byteOffset, length);
  }
}

/** About how many elements one call of the kernel takes: enough to hide the call, and few enough to share. */
export const GRAIN = 16_384;

/** How many lines of this length make one call. Whole vectors of any width, so results do not depend on sharing. */
export function linesInGrain(length: number): number {
  return 32 * Math.ceil(GRAIN / (32 * length));
}

/** How many grids of `size` numbers an array holds. */
export function batchOf(name: string, values: Reals, size: number): number {
  if (values.length % size === 0) return values.length / size;
  throw new RangeError(`The ${name} has ${values.length} numbers, but a grid has ${size}`);
}

/** Checks that `inner` is a grid of one to three axes that fits in `outer`. */
export function checkShapes(inner: readonly number[], outer: readonly number[]): void {
  const fits = (n: number, axis: number): boolean =>
    Number.isInteger(n) && Number.isInteger(outer[axis]) && n >= 1 && n <= outer[axis];
  if (inner.length < 1 || inner.length > 3 || inner.length !== outer.length || !inner.every(fits))
    throw new RangeError(`Cannot transform ${inner.join(" × ")} nodes over ${outer.join(" × ")}`);
}
