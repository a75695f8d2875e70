// Scattering from a sound-soft disk, on a polar grid: section 3.2 of B. Engquist and L. Ying,
// "Sweeping preconditioner for the Helmholtz equation: moving perfectly matched layers". With the
// stretch s(r) and the complex radius ρ = ∫s dr, the scattered field solves
//
//   −∂ᵣ((ρ/s)∂ᵣu) − (s/ρ)∂²u/∂θ² − k²sρu = 0,   and u = −u_inc on the circle.
//
// Unknowns are [ring, angle]. Ring 0 is the circle itself, whose rows are those of the identity.
import { type Box, type Shape, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Grid } from "../../core/grid.js";
import type { Host, Task } from "../../kernels/host.js";
import { type Complex, over, plus, scaled, times } from "../../linalg/complex.js";
import { allocateMatrix, filledPart, type SparseMatrix } from "../../linalg/sparse.js";
import type { Face } from "../helmholtz/discretisation.js";
import { absorption } from "../helmholtz/stretch.js";

/** In SI units. Fields are computed from `radius` out to `outerRadius`. */
export interface Disk {
  readonly centre: readonly number[];
  readonly radius: number;
  readonly outerRadius: number;
  readonly velocity: number;
}

export interface PolarGrid {
  readonly frequencyHz: number;
  /** In 1/m. */
  readonly wavenumber: number;
  /** Where results are given: radii in metres, and angles from x towards z in radians. */
  readonly grid: Grid;
  /** The absorbing rings outside those. */
  readonly layer: Face;
  readonly shape: Shape;
}

/** −ln of what a continuous PML would return, times 3/2. */
const STRENGTH = 16;
const FEWEST_RINGS = 4;
const FEWEST_ANGLES = 16;
const MOST_UNKNOWNS = 2 ** 28;

/** A grid whose cells are square on the outer circle. `pml` counts rings. */
export function polarGrid(
  { radius, outerRadius, velocity }: Disk,
  frequencyHz: number,
  pointsPerWavelength: number,
  pml: "auto" | number,
): PolarGrid {
  const wavenumber = (2 * Math.PI * frequencyHz) / velocity;
  // The field varies over a small disk's radius, however long the wave.
  const wanted = Math.min(velocity / frequencyHz, Math.PI * radius) / pointsPerWavelength;
  const cells = (length: number): number => Math.ceil(length / wanted - 1e-9);
  const rings = Math.max(FEWEST_RINGS, cells(outerRadius - radius));
  const angles = Math.max(FEWEST_ANGLES, cells(2 * Math.PI * outerRadius));
  const h = (outerRadius - radius) / rings;
  const nodes = pml === "auto" ? Math.max(12, Math.ceil(pointsPerWavelength)) : pml;
  const shape = [rings + 1 + nodes, angles];
  if (!(volume(shape) <= MOST_UNKNOWNS))
    throw new InputError(
      `frequencies: ${frequencyHz} Hz needs a grid of ${shape.join(" × ")} nodes, and the limit ` +
        `is 2²⁸ in all. Check the units of model.velocity and of the radii.`,
    );
  return {
    frequencyHz,
    wavenumber,
    grid: { shape: [rings + 1, angles], spacing: [h, (2 * Math.PI) / angles], origin: [radius, 0] },
    layer: { nodes, peak: STRENGTH / (wavenumber * h * nodes), power: 2 },
    shape,
  };
}

/** Points [x, z] as [radius, angle]. One that is not between the two circles becomes NaN. */
export function toPolar({ centre, radius, outerRadius }: Disk, points: Float64Array): Float64Array {
  const polar = new Float64Array(points.length).fill(NaN);
  for (let at = 0; at < points.length; at += 2) {
    const [x, z] = [points[at] - centre[0], points[at + 1] - centre[1]];
    const inside = Math.max(radius, Math.min(outerRadius, Math.hypot(x, z)));
    // One that is outside by mere rounding is moved onto the circle.
    if (Math.abs(Math.hypot(x, z) - inside) <= 1e-5 * inside)
      polar.set([inside, Math.atan2(z, x)], at);
  }
  return polar;
}

/** s and ρ/h at a ring, whole or half, before any pad. */
function stretchAt({ grid, layer }: PolarGrid, ring: number): { s: Complex; rho: Complex } {
  const depth = ring - (grid.shape[0] - 1);
  const im = absorption(layer, depth);
  return { s: [1, im], rho: [grid.origin[0] / grid.spacing[0] + ring, (im * depth) / 3] };
}

/** The rows are divided by this, which makes those near the circle of size 1. */
const rowScale = ({ grid }: PolarGrid): number => grid.origin[0] / grid.spacing[0] + 0.5;

export interface Request {
  readonly polar: PolarGrid;
  /** Whole rings. Both count in C order, and the field is zero outside the columns. */
  readonly rows: Box;
  readonly columns: Box;
  /** What pads add to Im s, at the rows' first ring less ½, that ring, and so on. */
  readonly pads: Float64Array;
  /** Added to k as its imaginary part, in 1/m. */
  readonly damping: number;
}

/** For each ring of the rows, its entries: inward, sideways, on the diagonal and outward. */
function ringEntries({ polar, rows, pads, damping }: Request): Complex[][] {
  const [h, angle] = polar.grid.spacing;
  // ∫ Im s over the pads, from a place that they leave alone.
  const integral = pads.map(() => 0);
  for (let i = 1; i < pads.length; i++) integral[i] = integral[i - 1] + (pads[i - 1] + pads[i]) / 4;
  const origin = integral[Math.max(0, pads.indexOf(0))];
  const at = (i: number): { s: Complex; rho: Complex } => {
    const { s, rho } = stretchAt(polar, rows.lo[0] + (i - 1) / 2);
    return { s: plus(s, [0, pads[i]]), rho: plus(rho, [0, integral[i] - origin]) };
  };
  const kappa: Complex = [polar.wavenumber * h, damping * h];
  return Array.from({ length: rows.shape[0] }, (_, ring) => {
    const [inner, { s, rho }, outer] = [0, 1, 2].map((i) => at(2 * ring + i));
    const [inward, outward] = [over(inner.rho, inner.s), over(outer.rho, outer.s)];
    const sideways = scaled(over(s, rho), angle ** -2);
    const mass = [kappa, kappa, s, rho].reduce(times);
    const diagonal = [inward, outward, scaled(sideways, 2), scaled(mass, -1)].reduce(plus);
    return [inward, sideways, scaled(diagonal, -1), outward].map((entry) =>
      scaled(entry, -1 / rowScale(polar)),
    );
  });
}

export const assembleTask: Task<Request & { readonly out: SparseMatrix }> = {
  name: "disk/assemble",
  shared: false,
  run(request) {
    const { rows, columns, out } = request;
    const angles = rows.shape[1];
    let entry = (out.start[0] = 0);
    const add = (ring: number, angle: number, value: Complex): void => {
      const place = ring - columns.lo[0];
      if (place < 0 || place >= columns.shape[0]) return;
      out.columns[entry] = place * angles + (angle % angles);
      out.values[2 * entry] = value[0];
      out.values[2 * entry++ + 1] = value[1];
    };
    ringEntries(request).forEach(([inward, sideways, diagonal, outward], i) => {
      const ring = rows.lo[0] + i;
      for (let angle = 0; angle < angles; out.start[i * angles + ++angle] = entry) {
        if (ring === 0) {
          add(0, angle, [1, 0]);
          continue;
        }
        if (ring > 1) add(ring - 1, angle, inward);
        add(ring, angle + angles - 1, sideways);
        add(ring, angle, diagonal);
        add(ring, angle + 1, sideways);
        add(ring + 1, angle, outward);
      }
    });
  },
};

/** On the host's heap. */
export async function assemble(host: Host, request: Request): Promise<SparseMatrix> {
  const rows = volume(request.rows.shape);
  const out = allocateMatrix(host.heap, rows, 5 * rows);
  await host.compute(assembleTask, { ...request, out });
  return filledPart(out);
}
