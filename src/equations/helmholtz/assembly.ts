// Σ_S G_Sᵀ · diag(c_S) · G_S factors by axis. Along one axis, with c at the nodes and c′ at the half
// nodes, the diagonal is c + c′₋ + c′₊ and the entry towards a neighbour is −c′. So the z lines of
// c_S are folded that way along z as they are made, then along y, and along x as they are stored.
import { asThreeAxes, type Box, grow, volume } from "../../core/box.js";
import type { Host, Task } from "../../kernels/host.js";
import {
  type Pattern,
  stencilLength,
  type StencilMatrix,
  stencilOffsets,
} from "../../linalg/stencil.js";
import { mediumNodes, NodeCoefficients } from "./coefficients.js";
import { cellSize, type Discretisation } from "./discretisation.js";
import { assembleElements } from "./element-assembly.js";
import { covers, type Medium } from "./medium.js";
import { haloed, patchOf, sizeOf } from "../../core/patch.js";
import type { Stretch } from "./stretch.js";
import { correctionForm, type Form, operatorForm } from "./weights.js";

interface Assembly {
  readonly discretisation: Discretisation;
  readonly form: Form;
  readonly medium: Medium;
  readonly box: Box;
  readonly factors: readonly Float64Array[];
  readonly values: Float64Array;
}

export function patternOf(discretisation: Discretisation): Pattern {
  return discretisation.stencil === "q1" ? "full" : operatorForm(discretisation).pattern;
}

/** h²A on a box, with zero field outside it. The medium covers one more node on every side. */
export async function assemble(
  host: Host,
  discretisation: Discretisation,
  medium: Medium,
  box: Box,
  stretch: Stretch,
): Promise<StencilMatrix> {
  checkBox(discretisation, medium, box, stretch);
  if (discretisation.stencil === "q1")
    return assembleElements(host, discretisation, medium, box, stretch);
  return assembleForm(host, discretisation, operatorForm(discretisation), medium, box, stretch);
}

/** B on a box, or nothing for a stencil that needs no correction. */
export async function amplitudeCorrection(
  host: Host,
  discretisation: Discretisation,
  medium: Medium,
  box: Box,
): Promise<StencilMatrix | undefined> {
  const form = correctionForm(discretisation);
  const none = box.shape.map((n) => new Float64Array(2 * n + 1));
  if (form) checkBox(discretisation, medium, box, none);
  return form && assembleForm(host, discretisation, form, medium, box, none);
}

function checkBox(
  discretisation: Discretisation,
  medium: Medium,
  box: Box,
  stretch: Stretch,
): void {
  if (!covers(medium.box, grow(box, 1, discretisation.shape)))
    throw new RangeError("The medium does not cover the box and its neighbours");
  if (box.shape.some((n, axis) => stretch[axis].length !== 2 * n + 1))
    throw new RangeError("The stretch does not have the box's shape");
}

async function assembleForm(
  host: Host,
  discretisation: Discretisation,
  form: Form,
  medium: Medium,
  box: Box,
  stretch: Stretch,
): Promise<StencilMatrix> {
  const factors = axisFactors(discretisation, stretch);
  const values = host.heap.float64(stencilLength(box.shape, form.pattern));
  await host.compute(assembleTask, { discretisation, form, medium, box, factors, values });
  return { shape: box.shape, pattern: form.pattern, values };
}

/** For x, y and z, at the places of a `Stretch`: s at the nodes and 1/s between them, complex. */
export function axisFactors(discretisation: Discretisation, stretch: Stretch): Float64Array[] {
  const factors = stretch.map((along, axis) =>
    stretchFactors(along, (cellSize(discretisation) / discretisation.grid.spacing[axis]) ** 2),
  );
  if (factors.length === 2) factors.splice(1, 0, stretchFactors(new Float64Array(3), 1));
  return factors;
}

/** `weight` scales the differences of an axis whose spacing is less than h. */
function stretchFactors(stretch: Float64Array, weight: number): Float64Array {
  const factors = new Float64Array(2 * stretch.length);
  for (let i = 0; i < stretch.length; i++) {
    const scale = i % 2 ? 1 : weight / (1 + stretch[i] * stretch[i]);
    factors[2 * i] = scale;
    factors[2 * i + 1] = (i % 2 ? scale : -scale) * stretch[i];
  }
  return factors;
}

const NODES_PER_SHARE = 20_000;
/** A share computes part of the plane before its first again. */
const FEWEST_PLANES = 6;

export const assembleTask: Task<Assembly> = {
  name: "helmholtz.assemble",
  shared: true,
  run(assembly, team) {
    const [planes, ...plane] = assembly.box.shape;
    const grain = Math.max(FEWEST_PLANES, Math.ceil(NODES_PER_SHARE / volume(plane)));
    let assembler: Assembler | undefined;
    team.shareRange(planes, grain, (first, end) =>
      (assembler ??= new Assembler(assembly)).planes(first, end),
    );
  },
};

/**
 * One thread's scratch space. A sheet holds the terms of one x position, whole or half, as
 * [y position][z position][re, im], where positions alternate between half and whole as in a
 * `Stretch`. In 2D only the middle one of its three lines is used.
 */
class Assembler {
  private readonly coefficients: NodeCoefficients;
  /** Where the medium's first plane keeps the nodes of a plane of the box with its halo. */
  private readonly places: Int32Array;
  /** The coefficients on planes x and x + 1 by parity, and then their sum. */
  private readonly nodes: Float64Array;
  private readonly planeSize: number;
  /** The sheet at x, then those at x ± ½ by parity, then a line of zeros. */
  private readonly sheets: Float64Array;
  private readonly offsets: number[][];
  private readonly ny: number;
  private readonly nz: number;
  private readonly lineSize: number;
  private readonly sheetSize: number;
  /** The product of the x and y factors of a line, complex. */
  private readonly scale = new Float64Array(2);

  constructor(private readonly assembly: Assembly) {
    const { discretisation, form, medium, box } = assembly;
    const held = patchOf(medium.box);
    const plane = { ...haloed(patchOf(box)), x0: held.x0, nx: 1 };
    this.places = new Int32Array(sizeOf(plane));
    mediumNodes(held, plane, this.places);
    this.coefficients = new NodeCoefficients(discretisation, form, medium, this.places.length);
    this.planeSize = this.places.length * (3 + 2 * box.shape.length);
    this.nodes = new Float64Array(3 * this.planeSize);
    [, this.ny, this.nz] = asThreeAxes(box.shape, 1);
    this.lineSize = 2 * (2 * this.nz + 1);
    this.sheetSize = (2 * this.ny + 1) * this.lineSize;
    this.sheets = new Float64Array(3 * this.sheetSize + this.lineSize);
    this.offsets = stencilOffsets(box.shape.length, form.pattern).map((d) => asThreeAxes(d, 0));
  }

  planes(first: number, end: number): void {
    this.evaluate(first - 1);
    for (let x = first - 1; x < end; x++) {
      this.evaluate(x + 1);
      this.makeSheet(x, 1, this.halfSheet(x));
      if (x < first) continue;
      this.makeSheet(x, 0, 0);
      this.store(x);
    }
  }

  private nodePlane(x: number): number {
    return (x & 1) * this.planeSize;
  }

  private evaluate(x: number): void {
    const { box, medium } = this.assembly;
    const { lo, shape } = medium.box;
    const plane = Math.max(0, Math.min(shape[0] - 1, box.lo[0] + x - lo[0]));
    const shift = plane * ((medium.compressibility.length / shape[0]) | 0);
    this.coefficients.fill(this.places, shift, this.places.length, this.nodes, this.nodePlane(x));
  }

  /** Where the sheet at x + ½ starts. */
  private halfSheet(x: number): number {
    return (1 + (x & 1)) * this.sheetSize;
  }

  /** The sheet at x + halfX/2, folded along y and z. */
  private makeSheet(x: number, halfX: number, sheet: number): void {
    const { lineSize, sheets, planeSize, ny } = this;
    const length = this.nz + 2;
    if (this.places.length === length)
      return this.makeLine(x, halfX, 1, this.nodePlane(x), this.nodePlane(x + halfX), sheet);
    if (halfX) addPlanes(this.nodes, planeSize);
    const plane = halfX ? 2 * planeSize : this.nodePlane(x);
    for (let j = 0; j <= 2 * ny; j++) {
      const near = plane + ((j + 1) >> 1) * length;
      this.makeLine(x, halfX, j, near, j & 1 ? near : near + length, sheet);
    }
    for (let j = 1; j < 2 * ny; j += 2) foldLine(sheets, sheet + j * lineSize, lineSize);
  }

  /** Line j of a sheet, which lies between the node lines at `near` and `far`. */
  private makeLine(
    x: number,
    halfX: number,
    j: number,
    near: number,
    far: number,
    sheet: number,
  ): void {
    const { nodes, scale, sheets } = this;
    const { factors } = this.assembly;
    const i = 2 * (2 * x + 1 + halfX);
    scale[0] = factors[0][i] * factors[1][2 * j] - factors[0][i + 1] * factors[1][2 * j + 1];
    scale[1] = factors[0][i] * factors[1][2 * j + 1] + factors[0][i + 1] * factors[1][2 * j];
    const size = halfX + 1 - (j & 1);
    const at = sheet + j * this.lineSize;
    staggerLine(nodes, near, far, size, this.places.length, scale, factors[2], sheets, at);
  }

  private store(x: number): void {
    const { ny, nz, lineSize, offsets, sheets } = this;
    const { values } = this.assembly;
    const step = 2 * offsets.length;
    const zeros = 3 * this.sheetSize;
    const before = this.halfSheet(x - 1);
    const after = this.halfSheet(x);
    for (let y = 0; y < ny; y++)
      for (let entry = 0; entry < offsets.length; entry++) {
        const d = offsets[entry];
        const at = (2 * y + 1 + d[1]) * lineSize + 2 * (1 + d[2]);
        const sign = (d[0] + d[1] + d[2]) & 1 ? -1 : 1;
        const to = (x * ny + y) * nz * step + 2 * entry;
        const own = d[0] ? zeros : at;
        storeLine(sheets, own, d[0] ? zeros : before + at, after + at, sign, values, to, step, nz);
      }
  }
}

/** Writes the sum of the first two planes as the third. */
function addPlanes(planes: Float64Array, size: number): void {
  for (let i = 0; i < size; i++) planes[2 * size + i] = planes[i] + planes[size + i];
}

/**
 * One line of a sheet, folded along z: c_S = s_S · Σ coefficient / Σ ρ over the surrounding nodes.
 * `near` and `far` coincide on a line of nodes. `size` counts the axes in S other than z.
 */
function staggerLine(
  nodes: Float64Array,
  near: number,
  far: number,
  size: number,
  area: number,
  scale: Float64Array,
  alongZ: Float64Array,
  out: Float64Array,
  at: number,
): void {
  const scaleRe = scale[0];
  const scaleIm = scale[1];
  const wholeRe = (1 + 2 * size) * area;
  const wholeIm = wholeRe + area;
  const halfRe = wholeIm + area;
  const halfIm = halfRe + area;
  let lastDensity = nodes[near] + nodes[far];
  let lastRe = nodes[near + halfRe] + nodes[far + halfRe];
  let lastIm = nodes[near + halfIm] + nodes[far + halfIm];
  // The terms at z − ½ and at z, which wait for the one at z + ½.
  let pendingRe = 0;
  let pendingIm = 0;
  for (let a = near + 1, b = far + 1, i = 0; ; a++, b++, i += 4) {
    const density = nodes[a] + nodes[b];
    const nextRe = nodes[a + halfRe] + nodes[b + halfRe];
    const nextIm = nodes[a + halfIm] + nodes[b + halfIm];
    let buoyancy = 1 / (lastDensity + density);
    let re = (lastRe + nextRe) * buoyancy;
    let im = (lastIm + nextIm) * buoyancy;
    let sRe = scaleRe * alongZ[i] - scaleIm * alongZ[i + 1];
    let sIm = scaleRe * alongZ[i + 1] + scaleIm * alongZ[i];
    const betweenRe = re * sRe - im * sIm;
    const betweenIm = re * sIm + im * sRe;
    out[at + i] = betweenRe;
    out[at + i + 1] = betweenIm;
    if (i > 0) {
      out[at + i - 2] = pendingRe + betweenRe;
      out[at + i - 1] = pendingIm + betweenIm;
    }
    if (i + 2 === alongZ.length) return;
    lastDensity = density;
    lastRe = nextRe;
    lastIm = nextIm;
    buoyancy = 1 / density;
    re = (nodes[a + wholeRe] + nodes[b + wholeRe]) * buoyancy;
    im = (nodes[a + wholeIm] + nodes[b + wholeIm]) * buoyancy;
    sRe = scaleRe * alongZ[i + 2] - scaleIm * alongZ[i + 3];
    sIm = scaleRe * alongZ[i + 3] + scaleIm * alongZ[i + 2];
    pendingRe = betweenRe + (re * sRe - im * sIm);
    pendingIm = betweenIm + (re * sIm + im * sRe);
  }
}

/** Adds to a line its two neighbours. */
function foldLine(sheets: Float64Array, at: number, size: number): void {
  for (let i = at; i < at + size; i++) sheets[i] += sheets[i - size] + sheets[i + size];
}

/** Stores ± the sum of three sheet lines as one entry of `count` consecutive nodes. */
function storeLine(
  sheets: Float64Array,
  a: number,
  b: number,
  c: number,
  sign: number,
  values: Float64Array,
  to: number,
  step: number,
  count: number,
): void {
  for (let i = 0; i < 4 * count; i += 4, to += step) {
    values[to] = sign * (sheets[a + i] + sheets[b + i] + sheets[c + i]);
    values[to + 1] = sign * (sheets[a + i + 1] + sheets[b + i + 1] + sheets[c + i + 1]);
  }
}
