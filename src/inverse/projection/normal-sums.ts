// HᵀH as a convolution with a kernel r, and Hᵀb, after Donati, Nilchian, Sorzano and Unser, "Fast
// multiscale reconstruction for Cryo-EM". With A = CTF·s³φ̂ and ξ = s·Mᵀf over each slice,
//   r[m] = Σ A² e^{2πi ξ·m} / pixels,    (Hᵀb)[k] = Σ A·b̂ e^{2πi ξ·(k − centre)} / pixels.
// Both are summed by gridding, so a particle costs N² operations rather than N³.
import { type Box, type Shape, volume } from "../../core/box.js";
import type { Reals } from "../../kernels/layout.js";
import { type Basis, basisSpectrum, blobSpectrum } from "./basis.js";
import { type Imaging, type Particle, Slice } from "./central-slices.js";
import { type Gridding, griddingFor, synthesise, synthesisLength } from "./gridding.js";
import type { Matrix } from "./orientations.js";

/** The object's basis at one scale. Its centre is node ⌊shape/2⌋. */
export interface Level {
  readonly basis: Basis;
  readonly shape: Shape;
  readonly scale: number;
}

/** The offsets over which r is stored. It is even, so half of them suffice. */
export function kernelBox([n0, n1, n2]: Shape): Box {
  return { lo: [1 - n0, 0, 1 - n2], shape: [2 * n0 - 1, n1, 2 * n2 - 1] };
}

export function centredBox(shape: Shape): Box {
  return { lo: shape.map((n) => -(n >> 1)), shape };
}

/** One sum over slices, and the memory that it works in. */
export class Synthesis {
  private constructor(
    readonly gridding: Gridding,
    readonly box: Box,
    readonly parts: number,
  ) {}

  static ofKernel({ shape, scale }: Omit<Level, "basis">, { band }: Imaging): Synthesis {
    const span = shape.map((n) => 2 * n);
    return new Synthesis(griddingFor(span, scale * band), kernelBox(shape), 1);
  }

  static ofVolume({ shape, scale }: Omit<Level, "basis">, { band }: Imaging): Synthesis {
    return new Synthesis(griddingFor(shape, scale * band), centredBox(shape), 2);
  }

  get spaceLength(): number {
    return this.parts * volume(this.gridding.shape) + synthesisLength(this.gridding, this.box);
  }

  /** Lets `add` spread its terms on an empty grid, and writes their sum to `out`. */
  run(
    add: (grid: Float64Array) => void,
    out: Reals,
    space: Float64Array = new Float64Array(this.spaceLength),
  ): void {
    const grid = space.subarray(0, this.parts * volume(this.gridding.shape)).fill(0);
    add(grid);
    synthesise(this.gridding, grid, this.box, out, space.subarray(grid.length));
  }
}

/** s³φ̂ over a slice. A blob's is the same in every view. */
function basisOn({ fy, fx }: Slice, { basis, scale }: Level): (axes: Matrix) => Float64Array {
  const w = 2 * Math.PI * scale;
  if (basis.kind === "blob") {
    const radial = blobSpectrum(basis, 3);
    const values = fy.map((y, at) => scale ** 3 * radial(w * w * (y * y + fx[at] ** 2)));
    return () => values;
  }
  const spectrum = basisSpectrum(basis, 3);
  return (m) =>
    fy.map((y, at) => {
      const along = (axis: number): number => w * (y * m[axis] + fx[at] * m[3 + axis]);
      return scale ** 3 * spectrum(along(0), along(1), along(2));
    });
}

/** Writes r over `kernelBox`. It needs no images. */
export function sumKernel(
  level: Level,
  imaging: Imaging,
  particles: readonly Particle[],
  out: Reals,
  space?: Float64Array,
): void {
  const [synthesis, slice] = [Synthesis.ofKernel(level, imaging), new Slice(imaging)];
  const [basisFor, values] = [basisOn(slice, level), new Float64Array(slice.count)];
  const factor = 1 / volume(imaging.detector);
  const add = (grid: Float64Array): void => {
    const { transfer } = slice;
    for (const particle of particles) {
      slice.load(particle);
      for (const axes of slice.copies(particle)) {
        const basis = basisFor(axes);
        for (let at = 0; at < values.length; at++) {
          const gain = transfer[at] * basis[at];
          values[at] = factor * gain * gain;
        }
        slice.place(synthesis.gridding, axes, level.scale);
        slice.spread(synthesis.gridding, values, grid);
      }
    }
  };
  synthesis.run(add, out, space);
}

/** Sums over the images. */
export interface Power {
  /** ‖b‖² within the band, counting each rotation of the point group. */
  readonly energy: number;
  /** Of each image's variance, if it were all like its highest frequencies. */
  readonly noise: number;
}

/** Writes Σ gain·CTF·b̂ e^{2πi ξ·(k − centre)}, where `gainOn` gives the gain over a slice. */
export function sumImages(
  level: Omit<Level, "basis">,
  slice: Slice,
  gainOn: (axes: Matrix) => Float64Array,
  particles: readonly Particle[],
  images: Reals,
  out: Reals,
  space?: Float64Array,
): Power {
  const { imaging, transfer, spectrum, signs } = slice;
  const synthesis = Synthesis.ofVolume(level, imaging);
  const [pixels, values] = [volume(imaging.detector), new Float64Array(2 * slice.count)];
  const power = { energy: 0, noise: 0 };
  const add = (grid: Float64Array): void =>
    particles.forEach((particle, index) => {
      slice.load(particle, images.subarray(index * pixels, (index + 1) * pixels));
      const [energy, noise] = slice.power();
      power.energy += energy * imaging.symmetry.length;
      power.noise += noise;
      for (const axes of slice.copies(particle)) {
        const gains = gainOn(axes);
        slice.place(synthesis.gridding, axes, level.scale);
        for (let at = 0; at < gains.length; at++) {
          const gain = transfer[at] * gains[at];
          values[2 * at] = gain * spectrum[2 * at];
          values[2 * at + 1] = gain * spectrum[2 * at + 1] * signs[at];
        }
        slice.spread(synthesis.gridding, values, grid);
      }
    });
  synthesis.run(add, out, space);
  return power;
}

/** Writes Hᵀb. */
export function sumBackProjection(
  level: Level,
  imaging: Imaging,
  particles: readonly Particle[],
  images: Reals,
  out: Reals,
  space?: Float64Array,
): Power {
  const slice = new Slice(imaging);
  const power = sumImages(level, slice, basisOn(slice, level), particles, images, out, space);
  const factor = 1 / volume(imaging.detector);
  for (let at = 0; at < out.length; at++) out[at] *= factor;
  return power;
}
