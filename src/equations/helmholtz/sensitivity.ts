// The derivative of aᵀAb and aᵀBb with respect to the compressibility at each node of the medium.
// Both operators are Σ_S G_Sᵀ·diag(c_S)·G_S, so that is Σ_S δc_S·(G_S a)(G_S b): the transpose of
// the assembly. Columns are summed, nothing is conjugated, and the real part is kept.
import { asThreeAxes, type Box, relativeTo, slab, volume } from "../../core/box.js";
import type { Host, Task } from "../../kernels/host.js";
import { kernels } from "../../kernels/index.js";
import type { Block, SparseBlock } from "../../linalg/block.js";
import { axisFactors } from "./assembly.js";
import { mediumNodes, NodeCoefficients } from "./coefficients.js";
import type { Discretisation } from "./discretisation.js";
import type { Medium } from "./medium.js";
import { type Patch, patchOf } from "../../core/patch.js";
import { outerStretch } from "./stretch.js";
import { correctionForm, operatorForm } from "./weights.js";

/** One subdomain's terms of a derivative. Those of all subdomains add up to the whole. */
export interface Sensitivity {
  readonly discretisation: Discretisation;
  readonly medium: Medium;
  readonly owned: Box;
  /** What fields cover: the owned nodes and their halo. */
  readonly box: Box;
  /** For each node of the medium, on a heap. */
  readonly sum: Float64Array;
}

/** With this medium, coefficients are derivatives. */
const unitChange = (medium: Medium): Medium => ({ ...medium, variation: Float64Array.of(1) });

interface OperatorTerms extends Sensitivity {
  readonly a: Block;
  readonly b: Block;
}

/** A subdomain has the cells whose first corner it owns, and those before the grid's first nodes. */
function cellsOf({ lo, shape }: Box): Box {
  return {
    lo: lo.map((low) => low || -1),
    shape: shape.map((n, axis) => (lo[axis] === 0 ? n + 1 : n)),
  };
}

/** One thread's scratch space, for a plane of cells between two planes of nodes. */
class CellPlanes {
  private readonly cells: Box;
  private readonly factors: readonly Float64Array[];
  private readonly coefficients: NodeCoefficients;
  /** Where the medium's first plane keeps the corners of a plane of cells. */
  private readonly places: Int32Array;
  /** By the parity of x: the coefficients' derivatives on a plane of nodes, and its share of the sum. */
  private readonly slopes: Float64Array[];
  private readonly sums: Float64Array[];
  private readonly products: Float64Array;
  /** For a line of staggered points: Σρ around each, its weighted product, and the x–y factor. */
  private readonly lines: Float64Array[];
  private readonly sizes: number;
  private readonly extent: Patch;
  /** Whether the density is the same everywhere. */
  private readonly uniform: boolean;

  constructor(private readonly terms: OperatorTerms) {
    const { discretisation, medium, owned } = terms;
    const { lo, shape } = (this.cells = cellsOf(owned));
    const form = operatorForm(discretisation);
    const corners = slab({ lo, shape: shape.map((n) => n + 1) }, 0, medium.box.lo[0], 1);
    const area = volume(corners.shape);
    mediumNodes(patchOf(medium.box), patchOf(corners), (this.places = new Int32Array(area)));
    this.sizes = form.polynomials.length;
    this.factors = axisFactors(discretisation, outerStretch(discretisation, this.cells));
    this.coefficients = new NodeCoefficients(discretisation, form, unitChange(medium), area);
    this.slopes = [0, 1].map(() => new Float64Array(area * (1 + 2 * this.sizes)));
    this.sums = [0, 1].map(() => new Float64Array(area));
    this.products = new Float64Array(2 ** (shape.length + 1) * volume(shape.slice(1)));
    this.extent = patchOf(this.cells);
    const { nz } = this.extent;
    this.lines = [nz, nz, nz, 2].map((length) => new Float64Array(length));
    this.uniform = medium.density.length === 1;
  }

  subtract(first: number, end: number): void {
    this.open(first);
    for (let x = first; x < end; x++) {
      this.open(x + 1);
      this.multiply(x);
      for (let subset = 0; subset < 2 ** this.cells.shape.length; subset++) this.spread(x, subset);
      this.close(x);
    }
    this.close(end);
  }

  private shiftOf(x: number): number {
    const { lo, shape } = this.terms.medium.box;
    const plane = Math.max(0, Math.min(shape[0] - 1, this.cells.lo[0] + x - lo[0]));
    return (plane * volume(shape.slice(1))) | 0;
  }

  private open(x: number): void {
    const { places } = this;
    this.coefficients.fill(places, this.shiftOf(x), places.length, this.slopes[x & 1], 0);
    this.sums[x & 1].fill(0);
  }

  private close(x: number): void {
    const [{ sum }, { places }, plane] = [this.terms, this, this.sums[x & 1]];
    const shift = this.shiftOf(x);
    for (let i = 0; i < places.length; i++) sum[shift + places[i]] -= plane[i];
  }

  private multiply(x: number): void {
    const { a, b, box } = this.terms;
    const { lo, shape } = relativeTo(slab(this.cells, 0, this.cells.lo[0] + x, 1), box);
    const hi = lo.map((low, axis) => low + shape[axis]);
    kernels.cellProducts({
      dimensions: shape.length,
      shape: asThreeAxes(box.shape, 1),
      lo: asThreeAxes(lo, 0),
      hi: asThreeAxes(hi, 1),
      width: a.width,
      a: a.values,
      b: b.values,
      out: this.products,
    });
  }

  /** Hands the products at the points staggered along `subset` to the nodes around them. */
  private spread(x: number, subset: number): void {
    const { cells, products, slopes, sums } = this;
    const dimensions = cells.shape.length;
    const halfX = subset >> (dimensions - 1);
    const halfY = dimensions === 3 ? (subset >> 1) & 1 : 0;
    const halfZ = subset & 1;
    const size = halfX + halfY + halfZ;
    if (size >= this.sizes) return;
    const { ny, nz } = this.extent;
    const [alongX, alongY, alongZ] = this.factors;
    const [density, re, im, scale] = this.lines;
    const area = this.places.length;
    const step = 2 << dimensions;
    const i = 2 * (2 * x + 1 + halfX);
    for (let y = 0; y < ny; y++) {
      const j = 2 * (2 * y + 1 + halfY);
      scale[0] = alongX[i] * alongY[j] - alongX[i + 1] * alongY[j + 1];
      scale[1] = alongX[i] * alongY[j + 1] + alongX[i + 1] * alongY[j];
      if (this.uniform) density.fill(slopes[x & 1][0] * (1 << size));
      else {
        density.fill(0);
        for (let dx = 0; dx <= halfX; dx++)
          for (let dy = 0; dy <= halfY; dy++)
            for (let dz = 0; dz <= halfZ; dz++)
              addLine(density, slopes[(x + dx) & 1], (y + dy) * (nz + 1) + dz);
      }
      weighLine(products, y * nz * step + 2 * subset, step, scale, alongZ, halfZ, density, re, im);
      for (let dx = 0; dx <= halfX; dx++)
        for (let dy = 0; dy <= halfY; dy++)
          for (let dz = 0; dz <= halfZ; dz++) {
            const [plane, at] = [(x + dx) & 1, (y + dy) * (nz + 1) + dz];
            addRealParts(sums[plane], at, re, im, slopes[plane], at + (1 + 2 * size) * area, area);
          }
    }
  }
}

/** Writes every `step`th product from `at` on, times its PML factor and over its density. */
function weighLine(
  products: Float64Array,
  at: number,
  step: number,
  scale: Float64Array,
  alongZ: Float64Array,
  halfZ: number,
  density: Float64Array,
  re: Float64Array,
  im: Float64Array,
): void {
  const scaleRe = scale[0];
  const scaleIm = scale[1];
  for (let z = 0, k = 2 + 2 * halfZ; z < re.length; z++, k += 4, at += step) {
    const buoyancy = 1 / density[z];
    const sRe = (scaleRe * alongZ[k] - scaleIm * alongZ[k + 1]) * buoyancy;
    const sIm = (scaleRe * alongZ[k + 1] + scaleIm * alongZ[k]) * buoyancy;
    re[z] = products[at] * sRe - products[at + 1] * sIm;
    im[z] = products[at] * sIm + products[at + 1] * sRe;
  }
}

function addLine(sum: Float64Array, values: Float64Array, at: number): void {
  for (let z = 0; z < sum.length; z++) sum[z] += values[at + z];
}

/** out[to…] += Re((re + i·im)·c), where the imaginary parts of c lie `gap` after the real ones. */
function addRealParts(
  out: Float64Array,
  to: number,
  re: Float64Array,
  im: Float64Array,
  c: Float64Array,
  from: number,
  gap: number,
): void {
  for (let z = 0; z < re.length; z++)
    out[to + z] += re[z] * c[from + z] - im[z] * c[from + gap + z];
}

const CELLS_PER_SHARE = 5000;

const operatorTask: Task<OperatorTerms> = {
  name: "helmholtz.operator sensitivity",
  shared: true,
  run(terms, team) {
    const [planes, ...plane] = cellsOf(terms.owned).shape;
    const grain = Math.max(4, Math.ceil(CELLS_PER_SHARE / volume(plane)));
    let scratch: CellPlanes | undefined;
    // Neighbouring shares add to a common plane of nodes, so they take turns, in a fixed order.
    for (const parity of [0, 1])
      team.share((Math.ceil(planes / grain) + 1 - parity) >> 1, (at) => {
        const first = (2 * at + parity) * grain;
        (scratch ??= new CellPlanes(terms)).subtract(
          first | 0,
          Math.min(planes, first + grain) | 0,
        );
      });
  },
};

/** sum −= ∂(aᵀ·h²A·b), for two fields with their halos. */
export function subtractOperatorTerms(
  host: Host,
  sensitivity: Sensitivity,
  a: Block,
  b: Block,
): Promise<void> {
  return host.compute(operatorTask, { ...sensitivity, a, b });
}

/** Writes Σ aᶜ·bᶜ over the columns c of one row of each block. */
function rowProduct(a: Block, i: number, b: Block, j: number, out: Float64Array): void {
  const { width, values: left } = a;
  const right = b.values;
  let re = 0;
  let im = 0;
  for (let c = 0, p = 2 * width * i, q = 2 * width * j; c < width; c++, p++, q++) {
    re += left[p] * right[q] - left[p + width] * right[q + width];
    im += left[p] * right[q + width] + left[p + width] * right[q];
  }
  out[0] = re;
  out[1] = im;
}

/** (Ba)ⱼ = q₀aⱼ + Σₖ ½(q₁ⱼ + q₁ₖ)(aⱼ − aₖ) over the neighbours k, which are zero beyond the grid. */
const correctionTask: Task<Sensitivity & { sources: SparseBlock; field: Block }> = {
  name: "helmholtz.correction sensitivity",
  shared: false,
  run({ discretisation, medium, box, sum, sources: { nodes, block }, field }) {
    const axes = box.shape.length === 2 ? [0, 2] : [0, 1, 2];
    const count = 1 + 2 * axes.length;
    const form = correctionForm(discretisation)!;
    const coefficients = new NodeCoefficients(discretisation, form, unitChange(medium), count);
    const [shape, held] = [box, medium.box].map(({ shape }) => asThreeAxes(shape, 1));
    const corner = asThreeAxes(relativeTo(box, medium.box).lo, 0);
    const [steps, heldSteps] = [shape, held].map(([, ny, nz]) => [ny * nz, nz, 1]);
    const [point, places] = [new Int32Array(3), new Int32Array(count)];
    const [own, other, q] = [2, 2, 5 * count].map((length) => new Float64Array(length));
    for (let row = 0; row < block.rows; row++) {
      const node = nodes ? nodes[row] : row;
      places[0] = 0;
      for (let axis = 0; axis < 3; axis++) {
        point[axis] = Math.floor(node / steps[axis]) % shape[axis];
        places[0] += (point[axis] + corner[axis]) * heldSteps[axis];
      }
      for (let k = 1; k < count; k++) {
        const axis = axes[(k - 1) >> 1];
        const side = k & 1 ? -1 : 1;
        const at = point[axis] + corner[axis] + side;
        places[k] = places[0] + (at >= 0 && at < held[axis] ? side * heldSteps[axis] : 0);
      }
      coefficients.fill(places, 0, count, q, 0);
      rowProduct(block, row, field, node, own);
      sum[places[0]] += own[0] * q[count] - own[1] * q[2 * count];
      for (let k = 1; k < count; k++) {
        const axis = axes[(k - 1) >> 1];
        const side = k & 1 ? -1 : 1;
        const at = point[axis] + side;
        if (at < 0 || at >= shape[axis]) other.fill(0);
        else rowProduct(block, row, field, node + side * steps[axis], other);
        const re = (own[0] - other[0]) / 2;
        const im = (own[1] - other[1]) / 2;
        sum[places[0]] += re * q[3 * count] - im * q[4 * count];
        sum[places[k]] += re * q[3 * count + k] - im * q[4 * count + k];
      }
    }
  },
};

/** sum += ∂(sourcesᵀ·B·field), for uncorrected sources on owned nodes and a field with its halo. */
export function addCorrectionTerms(
  host: Host,
  sensitivity: Sensitivity,
  sources: SparseBlock,
  field: Block,
): Promise<void> {
  return host.compute(correctionTask, { ...sensitivity, sources, field });
}

export const sensitivityTasks = [operatorTask, correctionTask];
