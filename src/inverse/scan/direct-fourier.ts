// Direct Fourier inversion. Each view's spectrum is a line through the slice's, which is interpolated
// between the lines and along them, and transformed back.
import { bisectRight } from "d3-array";
import { fastLength, fft } from "../../linalg/fft.js";
import type { Vector } from "../vectors.js";
import { frequencyAt } from "./filters.js";
import { type Directions, directionsOf, type Scan } from "./scan.js";

/** Of the lines, and of the slice's spectrum. */
const OVERSAMPLING = { line: 8, grid: 2 };

/** For each node of half the spectrum, where two lines are read and what each counts. */
function interpolation(
  { angles, gaps }: Directions,
  [px, pz]: readonly number[],
  size: number,
): { places: Vector; weights: Vector } {
  const nodes = ((px >> 1) + 1) * pz;
  const [places, weights] = [new Float64Array(2 * nodes), new Float64Array(2 * nodes)];
  for (let node = 0; node < nodes; node++) {
    const wx = (2 * Math.PI * Math.floor(node / pz)) / px;
    const wz = frequencyAt(node % pz, pz);
    const radius = (Math.hypot(wx, wz) * size) / (2 * Math.PI);
    if (radius >= size / 2 - 1) continue;
    // Half a turn on, a line is the same with ω negated.
    const turns = Math.floor((Math.atan2(wz, wx) - angles[0]) / Math.PI);
    const direction = Math.atan2(wz, wx) - turns * Math.PI;
    const before = Math.max(0, bisectRight(angles, direction) - 1);
    const wraps = before === angles.length - 1;
    const after = wraps ? 0 : before + 1;
    const [behind, ahead] = [
      direction - angles[before],
      angles[after] + (wraps ? Math.PI : 0) - direction,
    ];
    const sign = turns % 2 ? -1 : 1;
    places[2 * node] = before * size + size / 2 + sign * radius;
    places[2 * node + 1] = after * size + size / 2 + (wraps ? -sign : sign) * radius;
    // In a missing wedge each line fades out. The origin lies on all of them.
    const gap = node === 0 ? behind + ahead : gaps[before];
    // Each node of the half also stands for its mirror image.
    const twice = wx > 0 ? 2 : 1;
    weights[2 * node] = twice * Math.max(0, 1 - behind / gap);
    weights[2 * node + 1] = twice * Math.max(0, 1 - ahead / gap);
  }
  return { places, weights };
}

/** One slice's spectrum along each direction, from ω = −π on, about the node ⌊shape/2⌋. */
function linesOf(
  { shape, columns, centre, derivative, angles }: Scan,
  directions: Directions,
  sinogram: Vector,
  size: number,
): Vector {
  const lines = new Float64Array(2 * size * directions.views.length);
  const spectrum = new Float64Array(2 * size);
  const [dx, dz] = shape.map((n) => (n >> 1) - (n - 1) / 2);
  directions.views.forEach((views, line) => {
    for (const view of views) {
      const image = sinogram.subarray(view * columns, (view + 1) * columns);
      fft([size], image, spectrum, { real: true, inputShape: [columns], scale: 1 / views.length });
      const origin = centre + dx * Math.cos(angles[view]) + dz * Math.sin(angles[view]);
      const sign = Math.round(Math.cos(angles[view] - directions.angles[line]));
      const middle = 2 * (line * size + size / 2);
      // By parts, a projection's sum is minus the first moment of its derivative.
      lines[middle] += derivative
        ? image.reduce((sum, value, j) => sum - (j - centre) * value, 0) / views.length
        : spectrum[0];
      const [turnRe, turnIm] = [Math.cos, Math.sin].map((f) => f(frequencyAt(1, size) * origin));
      // e^{iω·origin}, over i for differential data
      for (let k = 1, c = 1 - derivative, s = -derivative; 2 * k < size; k++) {
        const next = c * turnRe - s * turnIm;
        s = c * turnIm + s * turnRe;
        c = next;
        const gain = derivative ? 1 / frequencyAt(k, size) : 1;
        const re = gain * (spectrum[2 * k] * c - spectrum[2 * k + 1] * s);
        const im = gain * sign * (spectrum[2 * k] * s + spectrum[2 * k + 1] * c);
        lines[middle + 2 * k] += re;
        lines[middle + 2 * k + 1] += im;
        lines[middle - 2 * k] += re;
        lines[middle - 2 * k + 1] -= im;
      }
    }
  });
  return lines;
}

/** Samples of the slices, as [x][z][slice]. */
export function directFourier(scan: Scan, data: Vector, check: () => void = () => {}): Vector {
  const { shape, slices, columns } = scan;
  const padded = shape.map((n) => fastLength(OVERSAMPLING.grid * n));
  const [[nx, nz], [px, pz]] = [shape, padded];
  const size = 2 * fastLength((OVERSAMPLING.line / 2) * Math.max(nx, nz, columns));
  const directions = directionsOf(scan.angles);
  const { places, weights } = interpolation(directions, padded, size);
  const [grid, samples] = [2 * px * pz, nx * nz * slices].map((n) => new Float64Array(n));

  for (let slice = 0; slice < slices; slice++) {
    check();
    const sinogram = new Float64Array(data.length / slices).map((_, i) => data[i * slices + slice]);
    const lines = linesOf(scan, directions, sinogram, size);
    grid.fill(0);
    for (let e = 0; e < places.length; e++) {
      const at = 2 * Math.floor(places[e]);
      const late = weights[e] * (places[e] - at / 2);
      const early = weights[e] - late;
      grid[e & ~1] += early * lines[at] + late * lines[at + 2];
      grid[e | 1] += early * lines[at + 1] + late * lines[at + 3];
    }
    fft(padded, grid, grid, { inverse: true });
    for (let x = 0; x < nx; x++)
      for (let z = 0; z < nz; z++) {
        const node = ((x - (nx >> 1) + px) % px) * pz + ((z - (nz >> 1) + pz) % pz);
        samples[(x * nz + z) * slices + slice] = grid[2 * node];
      }
  }
  return samples;
}
