// Free propagation between slices, and from the last one to the camera, by the angular spectrum.
// Fields are envelopes u·e^{−ik_in·r}, so a tilted illumination is a shift of the spectrum: exact at
// any angle, and with nothing to wrap around.
import { volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import type { Precision, Reals } from "../../kernels/layout.js";
import { type Convolution, convolve } from "../../linalg/convolution.js";
import { signedIndex } from "../../linalg/fft.js";
import type { Vector } from "../vectors.js";
import type { Camera } from "./experiment.js";
import { type Band, mapAxes, transposed } from "./separable.js";
import { planeOf, REACH, Slices } from "./slices.js";

/** How a plane wave's k_z depends on its transverse wavenumber. */
export type Dispersion = "exact" | "paraxial" | "none";

/** One view, as small plain data for a task. */
export interface Sight {
  readonly grid: Grid;
  readonly plane: Grid;
  readonly camera: Omit<Camera, "rotations" | "tilts">;
  /** From the plane's nodes to the pixels, and the transpose of that. */
  readonly bands: readonly Band[];
  readonly backward: readonly Band[];
  readonly k: number;
  readonly angle: number;
  readonly tilt: readonly [number, number];
  readonly dispersion: Dispersion;
  readonly precision: Precision;
}

const sinc = (x: number): number =>
  Math.abs(x) < 1e-9 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);

/** Interpolation by a sinc under a Hann window, or just a crop where the pixels lie on nodes. */
function pixelBand(plane: Grid, pixels: Grid, axis: number): Band {
  const places = Array.from(
    { length: pixels.shape[axis] },
    (_, i) =>
      (pixels.origin[axis] + i * pixels.spacing[axis] - plane.origin[axis]) / plane.spacing[axis],
  );
  const onNodes = places.every((place) => Math.abs(place - Math.round(place)) < 1e-6);
  const width = onNodes ? 1 : 2 * REACH;
  const first = Int32Array.from(places, (x) =>
    onNodes ? Math.round(x) : Math.floor(x) + 1 - REACH,
  );
  const weights = places.flatMap((place, i) => {
    const row = Array.from({ length: width }, (_, j) => first[i] + j - place).map(
      (gap) => sinc(gap) * Math.cos((Math.PI * gap) / (2 * REACH)) ** 2,
    );
    const total = row.reduce((a, b) => a + b);
    return row.map((weight) => weight / total);
  });
  return { columns: plane.shape[axis], width, first, weights: Float64Array.from(weights) };
}

export function sightsOf(
  grid: Grid,
  { rotations, tilts, ...camera }: Camera,
  settings: Pick<Sight, "k" | "dispersion" | "precision">,
): Sight[] {
  const plane = planeOf(grid, { rotations, tilts, ...camera });
  const bands = plane.shape.map((_, axis) => pixelBand(plane, camera.pixels, axis));
  const common = { grid, plane, camera, bands, backward: bands.map(transposed), ...settings };
  return rotations.map((angle, view) => ({ ...common, angle, tilt: tilts[view] }));
}

/** The z′ component of the illumination's direction. */
export function obliquity({ tilt: [x, y] }: Sight): number {
  return Math.sqrt(1 - x * x - y * y);
}

/** The illumination's wave vector, on the grid's axes. */
export function waveVector(sight: Sight): number[] {
  const [[x, y], z] = [sight.tilt, obliquity(sight)];
  const [cos, sin] = [Math.cos(sight.angle), Math.sin(sight.angle)];
  const direction = [x * cos - z * sin, x * sin + z * cos, y].slice(0, sight.grid.shape.length);
  return direction.map((part) => part * sight.k);
}

export function allocatePlane({ plane, precision }: Sight): Reals {
  return new (precision === "single" ? Float32Array : Float64Array)(2 * volume(plane.shape));
}

/** What a wave passes on its way. `sources` radiate, each ik²δz/2k_z of itself, and then meet the objective. */
type Passing = "nothing" | "objective" | "sources";

function gainOf(sight: Sight, passing: Passing, sineSquared: number): number {
  const strength = (sight.k * sight.grid.spacing[1]) / 2;
  if (passing === "nothing") return 1;
  if (sight.dispersion === "none") return strength / obliquity(sight);
  if (sineSquared > sight.camera.aperture ** 2) return 0;
  return passing === "sources" ? strength / Math.sqrt(1 - sineSquared) : 1;
}

function multiplierOf(sight: Sight, distance: number, passing: Passing): Reals {
  const { plane, k, tilt, dispersion } = sight;
  const [xs, ys = [0]] = plane.shape.map((n, axis) =>
    Array.from(
      { length: n },
      (_, i) => (2 * Math.PI * signedIndex(i, n)) / (n * plane.spacing[axis] * k),
    ),
  );
  const [multiplier, cosine] = [allocatePlane(sight), obliquity(sight)];
  let at = 0;
  for (const x of xs)
    for (const y of ys) {
      const s = (x + tilt[0]) ** 2 + (y + tilt[1]) ** 2;
      let size = gainOf(sight, passing, s);
      // k_z/k of this wave, less that of the illumination
      let lead = -(x * tilt[0] + y * tilt[1]) / cosine;
      if (dispersion === "paraxial") lead = (1 - cosine * cosine - s) / 2;
      if (dispersion === "exact") {
        lead = Math.sqrt(Math.max(0, 1 - s)) - cosine;
        if (s > 1 && size) size *= Math.exp(-k * Math.abs(distance) * Math.sqrt(s - 1));
      }
      const phase = k * distance * lead + (passing === "sources" ? Math.PI / 2 : 0);
      multiplier[at++] = size && size * Math.cos(phase);
      multiplier[at++] = size && size * Math.sin(phase);
    }
  return multiplier;
}

/** A thread keeps the multipliers that it has made, up to this many bytes. */
const KEPT_BYTES = 2 ** 25;
const kept = { bytes: 0, multipliers: new Map<string, Reals>() };

/** Propagation over a distance. Evanescent waves decay, whichever way it goes. */
export function propagator(
  sight: Sight,
  distance: number,
  passing: Passing = "nothing",
): Convolution {
  const { plane, grid, k, tilt, dispersion, precision, camera } = sight;
  const key = [
    plane.shape,
    grid.spacing,
    k,
    tilt,
    dispersion,
    precision,
    camera.aperture,
    distance,
    passing,
  ].join(" ");
  let multiplier = kept.multipliers.get(key);
  if (!multiplier) {
    multiplier = multiplierOf(sight, distance, passing);
    if ((kept.bytes += multiplier.byteLength) > KEPT_BYTES) {
      kept.multipliers.clear();
      kept.bytes = multiplier.byteLength;
    }
    kept.multipliers.set(key, multiplier);
  }
  return { shape: plane.shape, padded: plane.shape, multiplier };
}

/** The way of one view's light: through the slices, and then through the objective. */
export class LightPath {
  readonly slices: Slices;
  private readonly next: Convolution;
  private readonly objective: Convolution;

  constructor(
    private readonly sight: Sight,
    carries: "wave" | "sources",
  ) {
    this.slices = new Slices(sight.grid, sight.plane, sight.angle);
    const rest = sight.camera.focus - this.slices.end;
    this.next = propagator(sight, this.slices.step);
    this.objective = propagator(sight, rest, carries === "wave" ? "objective" : "sources");
  }

  /** Carries a plane to each slice in turn. The adjoint goes the other way. */
  march(plane: Reals, adjoint: boolean, visit: () => void): void {
    const { slices, next, sight } = this;
    const still = sight.dispersion === "none" && sight.tilt.every((part) => part === 0);
    for (let i = 0; i < slices.count; i++) {
      if (i > 0 && !still) convolve(next, plane, plane, { conjugate: adjoint });
      slices.moveTo(adjoint ? slices.count - 1 - i : i);
      visit();
    }
  }

  /** The image of a plane at the last slice, which it spoils. */
  record(plane: Reals, image: Vector): void {
    convolve(this.objective, plane, plane);
    mapAxes(this.sight.bands, plane, image);
  }

  /** The adjoint of `record`. */
  replay(image: Vector): Reals {
    const plane = allocatePlane(this.sight);
    mapAxes(this.sight.backward, image, plane);
    convolve(this.objective, plane, plane, { conjugate: true });
    return plane;
  }
}
