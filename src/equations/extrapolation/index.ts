import { InputError } from "../../core/errors.js";
import { raysThrough, sweepTriangles } from "./triangles.js";
import { type Place, type Sample, WaveFitter } from "./wave.js";

/** A one-way wave in a constant 2D medium without loss, known along a line. */
export interface ExtrapolationInput {
  /** In metres. */
  readonly wavelength: number;
  /** The largest angle between `direction` and any plane wave of the field. At most 60. */
  readonly apertureDegrees: number;
  /** The way that the wave travels, as [x, z]. Default: down. */
  readonly direction?: readonly [number, number];
  /** x, z, x, z, … in metres, in order along a straight or broken line that faces the wave. */
  readonly points: ArrayLike<number>;
  /** The field at those points: re, im, re, im, … */
  readonly values: ArrayLike<number>;
  /** Their relative accuracy, beyond which they are not fitted. Default: 1e-12. */
  readonly tolerance?: number;
  /** Says that the field is negligible past the line's ends, so that it is known everywhere. */
  readonly beam?: boolean;
  /** Makes many small fits in place of one, on a mesh with this many triangles along the line. */
  readonly triangles?: number;
}

export interface Extrapolation {
  /** The share of the values that no such wave explains. With triangles, the worst of any fit. */
  readonly misfit: number;
  /** The field at x, z, x, z, … as re, im, re, im, …, and NaN where the line does not decide it. */
  at(points: ArrayLike<number>): Float64Array;
}

const limits = { apertureDegrees: 60, points: 20_000, triangles: 16 };
/** The fewest samples in a period of the fastest wave along the line. */
const PER_PERIOD = 4;

function demand(holds: boolean, message: string): void {
  if (!holds) throw new InputError(message);
}

function pairsOf(key: string, numbers: ArrayLike<number>): [number, number][] {
  demand(
    numbers?.length % 2 === 0 && Array.from(numbers).every(Number.isFinite),
    `${key}: expected a flat list of finite numbers, two for each point`,
  );
  return Array.from({ length: numbers.length / 2 }, (_, i) => [numbers[2 * i], numbers[2 * i + 1]]);
}

/** Refuses samples that turn back, or leave gaps in which a wave could hide. */
function checkLine(samples: readonly Sample[], { aperture, slope }: WaveFitter): void {
  const widest = (2 * Math.PI) / (PER_PERIOD * Math.sin(aperture));
  samples.slice(1).forEach(({ x, y }, i) => {
    const [across, along] = [x - samples[i].x, Math.abs(y - samples[i].y) * slope];
    demand(
      along <= across * (1 + 1e-9) + 1e-9,
      `points: from point ${i} to the next, the line turns back or runs within the aperture`,
    );
    demand(
      across + along <= widest * (1 + 1e-9),
      `points: point ${i} and the next are ${((across + along) / widest).toPrecision(2)} times too far apart for this aperture`,
    );
  });
  demand(samples.at(-1)!.x > samples[0].x, "points: they all coincide");
}

/** Continues a wave from its values on a line, with neither a grid nor a solve of the volume. */
export function extrapolate(input: ExtrapolationInput): Extrapolation {
  const { wavelength, apertureDegrees, direction = [0, 1], tolerance = 1e-12 } = input;
  const { beam = false, triangles } = input;
  const [points, values] = [pairsOf("points", input.points), pairsOf("values", input.values)];
  const length = Math.hypot(...direction);
  demand(wavelength > 0 && wavelength < Infinity, "wavelength: expected a positive number");
  demand(
    apertureDegrees > 0 && apertureDegrees <= limits.apertureDegrees,
    `apertureDegrees: expected more than 0 and at most ${limits.apertureDegrees}`,
  );
  demand(
    direction.length === 2 && length > 0 && length < Infinity,
    "direction: expected [x, z], not both zero",
  );
  demand(tolerance > 0 && tolerance < 1, "tolerance: expected a number between 0 and 1");
  demand(
    points.length >= 2 && points.length <= limits.points,
    `points: expected from 2 to ${limits.points}, got ${points.length}`,
  );
  demand(
    values.length === points.length,
    `values: got ${values.length} for ${points.length} points`,
  );
  demand(
    triangles === undefined ||
      (Number.isInteger(triangles) && triangles >= 1 && triangles <= limits.triangles),
    `triangles: expected a whole number from 1 to ${limits.triangles}`,
  );
  demand(!(beam && triangles), "triangles: they cover only the line's cone, so leave out beam");

  const [kx, kz] = direction.map((part) => (2 * Math.PI * part) / (length * wavelength));
  const placeOf = (point: readonly number[]): Place => {
    const [x, z] = point.map((metres, axis) => metres - points[0][axis]);
    return { x: x * kz - z * kx, y: x * kx + z * kz };
  };
  // Whichever end the line starts from, it runs towards greater x.
  const sign = placeOf(points.at(-1)!).x < 0 ? -1 : 1;
  const mirrored = ({ x, y }: Place): Place => ({ x: sign * x, y });
  const samples = points.map((point, i) => ({ ...mirrored(placeOf(point)), value: values[i] }));
  const fitter = new WaveFitter((apertureDegrees * Math.PI) / 180, tolerance);
  checkLine(samples, fitter);
  const wave = triangles ? sweepTriangles(fitter, samples, triangles) : fitter.fit(samples);

  const [first, last] = [samples[0], samples.at(-1)!].map((end) => raysThrough(end, fitter.slope));
  const slack = 1e-9 * samples.at(-1)!.x;
  const isDecided = (place: Place): boolean => {
    const rays = raysThrough(place, fitter.slope);
    return (["left", "right"] as const).every(
      (ray) => rays[ray] >= first[ray] - slack && rays[ray] <= last[ray] + slack,
    );
  };
  return {
    misfit: wave.misfit,
    at: (where) =>
      Float64Array.from(
        pairsOf("points", where)
          .map((point) => mirrored(placeOf(point)))
          .flatMap((place) => (beam || isDecided(place) ? wave.at(place) : [NaN, NaN])),
      ),
  };
}
