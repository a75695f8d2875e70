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
import { NodeCoefficients } from "./coefficients.js";
import { cellSize, type Discretisation } from "./discretisation.js";
import { covers, type Medium } from "./medium.js";
import type { Stretch } from "./stretch.js";
import { correctionForm, type Form, operatorForm } from "./weights.js";

interface Assembly {
  readonly discretisation: Discretisation;
  readonly form: Form;
  readonly medium: Medium;
  readonly box: Box;
  /** For x, y and z, at the places of a `Stretch`: s at the nodes and 1/s between them, complex. */
  readonly factors: readonly Float64Array[];
  readonly values: Float64Array;
}

export function patternOf(discretisation: Discretisation): Pattern {
  return operatorForm(discretisation).pattern;
}

/** h²A on a box, with zero field outside it. The medium covers one more node on every side. */
export function assemble(
  host: Host,
  discretisation: Discretisation,
  medium: Medium,
  box: Box,
  stretch: Stretch,
): Promise<StencilMatrix> {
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
  return form && assembleForm(host, discretisation, form, medium, box, none);
}

async function assembleForm(
  host: Host,
  discretisation: Discretisation,
  form: Form,
  medium: Medium,
  box: Box,
  stretch: Stretch,
): Promise<StencilMatrix> {
  if (!covers(medium.box, grow(box, 1, discretisation.shape)))
    throw new RangeError("The medium does not cover the box and its neighbours");
  if (box.shape.some((n, axis) => stretch[axis].length !== 2 * n + 1))
    throw new RangeError("The stretch does not have the box's shape");
  const factors = stretch.map((along, axis) =>
    stretchFactors(along, (cellSize(discretisation) / discretisation.grid.spacing[axis]) ** 2),
  );
  if (factors.length === 2) factors.splice(1, 0, stretchFactors(new Float64Array(3), 1));
  const values = host.heap.float64(stencilLength(box.shape, form.pattern));
  await host.compute(assembleTask, { discretisation, form, medium, box, factors, values });
  return { shape: box.shape, pattern: form.pattern, values };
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
  /** Node planes x and x + 1, by parity. */
  private readonly nodes: Float64Array;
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
    this.coefficients = new NodeCoefficients(discretisation, form, medium, box);
    this.nodes = new Float64Array(2 * this.coefficients.size);
    [, this.ny, this.nz] = asThreeAxes(box.shape, 1);
    this.lineSize = 2 * (2 * this.nz + 1);
    this.sheetSize = (2 * this.ny + 1) * this.lineSize;
    this.sheets = new Float64Array(3 * this.sheetSize + this.lineSize);
    this.offsets = stencilOffsets(box.shape.length, form.pattern).map((d) => asThreeAxes(d, 0));
  }

  planes(first: number, end: number): void {
    this.coefficients.fill(first - 1, this.nodes, this.nodePlane(first - 1));
    for (let x = first - 1; x < end; x++) {
      this.coefficients.fill(x + 1, this.nodes, this.nodePlane(x + 1));
      this.makeSheet(x, 1, this.halfSheet(x));
      if (x < first) continue;
      this.makeSheet(x, 0, 0);
      this.store(x);
    }
  }

  private nodePlane(x: number): number {
    return (x & 1) * this.coefficients.size;
  }

  /** Where the sheet at x + ½ starts. */
  private halfSheet(x: number): number {
    return (1 + (x & 1)) * this.sheetSize;
  }

  /** The sheet at x + halfX/2, folded along y and z. */
  private makeSheet(x: number, halfX: number, sheet: number): void {
    const { lineSize, scale, sheets, ny } = this;
    const { lines, length, area } = this.coefficients;
    const { factors } = this.assembly;
    const flat = lines === 1;
    const i = 2 * (2 * x + 1 + halfX);
    for (let j = flat ? 1 : 0; j <= (flat ? 1 : 2 * ny); j++) {
      const halfY = 1 - (j & 1);
      const size = halfX + halfY;
      scale[0] = factors[0][i] * factors[1][2 * j] - factors[0][i + 1] * factors[1][2 * j + 1];
      scale[1] = factors[0][i] * factors[1][2 * j + 1] + factors[0][i + 1] * factors[1][2 * j];
      const line = flat ? 0 : ((j + 1) >> 1) * length;
      const near = this.nodePlane(x) + line;
      const far = this.nodePlane(x + halfX) + line;
      const at = sheet + j * lineSize;
      staggerLine(this.nodes, near, far, halfY * length, size, area, scale, factors[2], sheets, at);
    }
    if (!flat) for (let j = 1; j < 2 * ny; j += 2) foldLine(sheets, sheet + j * lineSize, lineSize);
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

/**
 * One line of a sheet, folded along z. It lies between the four node lines at `near`, `far` and
 * `across` after each, which coincide along an axis that is not in S. `size` counts x and y in S.
 */
function staggerLine(
  nodes: Float64Array,
  near: number,
  far: number,
  across: number,
  size: number,
  area: number,
  scale: Float64Array,
  alongZ: Float64Array,
  out: Float64Array,
  at: number,
): void {
  const scaleRe = scale[0];
  const scaleIm = scale[1];
  const whole = (1 + 2 * size) * area;
  const half = whole + 2 * area;
  const sum = (i: number): number =>
    nodes[near + i] + nodes[far + i] + (nodes[near + across + i] + nodes[far + across + i]);
  let density = sum(0);
  let lastRe = sum(half);
  let lastIm = sum(half + area);
  // The terms at z − ½ and at z, which wait for the one at z + ½.
  let pendingRe = 0;
  let pendingIm = 0;
  for (let z = 1, i = 0; i < alongZ.length; z++, i += 4) {
    const nextDensity = sum(z);
    const nextRe = sum(half + z);
    const nextIm = sum(half + area + z);
    let buoyancy = 1 / (density + nextDensity);
    let re = (lastRe + nextRe) * buoyancy;
    let im = (lastIm + nextIm) * buoyancy;
    let sRe = scaleRe * alongZ[i] - scaleIm * alongZ[i + 1];
    let sIm = scaleRe * alongZ[i + 1] + scaleIm * alongZ[i];
    const halfRe = re * sRe - im * sIm;
    const halfIm = re * sIm + im * sRe;
    out[at + i] = halfRe;
    out[at + i + 1] = halfIm;
    if (i > 0) {
      out[at + i - 2] = pendingRe + halfRe;
      out[at + i - 1] = pendingIm + halfIm;
    }
    if (i + 2 === alongZ.length) break;
    density = nextDensity;
    lastRe = nextRe;
    lastIm = nextIm;
    buoyancy = 1 / density;
    re = sum(whole + z) * buoyancy;
    im = sum(whole + area + z) * buoyancy;
    sRe = scaleRe * alongZ[i + 2] - scaleIm * alongZ[i + 3];
    sIm = scaleRe * alongZ[i + 3] + scaleIm * alongZ[i + 2];
    pendingRe = halfRe + (re * sRe - im * sIm);
    pendingIm = halfIm + (re * sIm + im * sRe);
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
