// The slice theorem: an image's spectrum at f is the object's at Mᵀf, times the CTF. Images are taken
// as periodic. Since they are real, only half of each slice is used.
import type { Shape } from "../../core/box.js";
import type { Reals } from "../../kernels/layout.js";
import { fft } from "../../linalg/fft.js";
import { type Ctf, evaluateCtf } from "./ctf.js";
import { type Gridding, spread } from "./gridding.js";
import { type Matrix, multiply } from "./orientations.js";
import type { View } from "./projector.js";

export interface Particle extends View {
  readonly ctf?: Ctf;
}

/** What all the particles have in common. Plain data. */
export interface Imaging {
  readonly detector: Shape;
  /** The radius of the frequencies that are fitted, in cycles per pixel. */
  readonly band: number;
  /** The object's point group. Each image is used once for each rotation. */
  readonly symmetry: readonly Matrix[];
  /** Whether the images have been multiplied by the CTF's sign. */
  readonly phaseFlipped?: boolean;
}

/** The frequencies of half a slice, with room for one particle's values at them. */
export class Slice {
  readonly count: number;
  /** Whole cycles across the image. The first is frequency zero, which has to count half. */
  private readonly rows: Int32Array;
  private readonly columns: Int32Array;
  /** In cycles per pixel. */
  readonly fy: Float64Array;
  readonly fx: Float64Array;
  readonly transfer: Float64Array;
  /** Complex, and with its phase taken about the place where the object's centre lands. */
  readonly spectrum: Float64Array;
  /** From `place`. */
  readonly points: Float64Array;
  readonly signs: Float64Array;
  private readonly transformed: Float32Array;
  private readonly reach: number[];

  constructor(readonly imaging: Imaging) {
    const { detector, band } = imaging;
    this.reach = detector.map((n) => Math.ceil(band * n));
    const [rows, columns] = [[0], [0]];
    for (let i = 0; i <= this.reach[0]; i++)
      for (let j = i === 0 ? 1 : -this.reach[1]; j <= this.reach[1]; j++)
        if ((i / detector[0]) ** 2 + (j / detector[1]) ** 2 < band * band - 1e-12) {
          rows.push(i);
          columns.push(j);
        }
    const count = (this.count = rows.length);
    [this.rows, this.columns] = [Int32Array.from(rows), Int32Array.from(columns)];
    this.fy = Float64Array.from(rows, (i) => i / detector[0]);
    this.fx = Float64Array.from(columns, (j) => j / detector[1]);
    this.transfer = new Float64Array(count);
    this.signs = new Float64Array(count);
    this.spectrum = new Float64Array(2 * count);
    this.points = new Float64Array(3 * count);
    this.transformed = new Float32Array(2 * detector[0] * detector[1]);
  }

  /** Fills `transfer`, and with an image `spectrum`. */
  load({ ctf, origin }: Particle, image?: Reals): void {
    const { count, rows, columns, fy, fx, transfer, spectrum, transformed } = this;
    const { detector, phaseFlipped } = this.imaging;
    if (!ctf) transfer.fill(1);
    else evaluateCtf(ctf, fy, fx, transfer);
    if (phaseFlipped) for (let at = 0; at < count; at++) transfer[at] = Math.abs(transfer[at]);
    if (!image) return;

    fft(detector, image, transformed, { real: true });
    const [down, across] = detector.map((n, axis) => rampOf(n, this.reach[axis], origin[axis]));
    const [rowZero, columnZero] = this.reach;
    for (let at = 0; at < count; at++) {
      const i = 3 * (rows[at] + rowZero);
      const j = 3 * (columns[at] + columnZero);
      const from = 2 * (down[i] * detector[1] + across[j]);
      const cos = down[i + 1] * across[j + 1] - down[i + 2] * across[j + 2];
      const sin = down[i + 1] * across[j + 2] + down[i + 2] * across[j + 1];
      spectrum[2 * at] = transformed[from] * cos - transformed[from + 1] * sin;
      spectrum[2 * at + 1] = transformed[from] * sin + transformed[from + 1] * cos;
    }
  }

  /** The particle's axes, once for each rotation of the point group. */
  copies({ axes }: Particle): Matrix[] {
    return this.imaging.symmetry.map((rotation) => multiply(axes, rotation));
  }

  /**
   * Finds where the frequencies lie on a grid over nodes `scale` pixels apart. Those in the half that
   * is not stored are mirrored, and get the sign −1: their values have to be conjugated.
   */
  place({ period, zero }: Gridding, axes: Matrix, scale = 1): void {
    const { count, fy, fx, points, signs } = this;
    const [v0, v1, v2, u0, u1, u2] = axes.map((entry, at) => entry * scale * period[at % 3]);
    const [z0, z1, z2] = zero;
    for (let at = 0; at < count; at++) {
      const first = fy[at] * v0 + fx[at] * u0;
      const sign = (signs[at] = first < 0 ? -1 : 1);
      points[3 * at] = z0 + sign * first;
      points[3 * at + 1] = z1 + sign * (fy[at] * v1 + fx[at] * u1);
      points[3 * at + 2] = z2 + sign * (fy[at] * v2 + fx[at] * u2);
    }
  }

  /** Adds values at the places last found. Frequency zero is its own mirror image. */
  spread(gridding: Gridding, values: Float64Array, grid: Float64Array): void {
    for (let part = 0; part < values.length / this.count; part++) values[part] /= 2;
    spread(gridding, this.points, values, grid);
  }

  /** The image's part of ‖b‖² in the band, and its mean power in the band's outer third. */
  power(): [number, number] {
    const { count, fy, fx, spectrum } = this;
    const { detector, band } = this.imaging;
    let all = -(spectrum[0] ** 2) / 2;
    let outer = 0;
    let outerCount = 0;
    for (let at = 0; at < count; at++) {
      const power =
        spectrum[2 * at] * spectrum[2 * at] + spectrum[2 * at + 1] * spectrum[2 * at + 1];
      all += power;
      if (fy[at] * fy[at] + fx[at] * fx[at] < (4 / 9) * band * band) continue;
      outer += power;
      outerCount++;
    }
    const pixels = detector[0] * detector[1];
    return [(2 * all) / pixels, outer / Math.max(1, outerCount) / pixels];
  }
}

/** For each whole frequency from −reach to reach: its index in a transform, and e^{iω·origin}. */
function rampOf(n: number, reach: number, origin: number): Float64Array {
  const ramp = new Float64Array(3 * (2 * reach + 1));
  for (let k = -reach, at = 0; k <= reach; k++) {
    ramp[at++] = ((k % n) + n) % n;
    ramp[at++] = Math.cos((2 * Math.PI * k * origin) / n);
    ramp[at++] = Math.sin((2 * Math.PI * k * origin) / n);
  }
  return ramp;
}
