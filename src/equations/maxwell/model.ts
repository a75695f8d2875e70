import { type Box, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { crop } from "../helmholtz/medium.js";
import type { Property } from "../helmholtz/model.js";

/** In vacuum: the speed of light in m/s, and the impedance in ohms. */
export const LIGHT_SPEED = 299_792_458;
export const IMPEDANCE = 376.730313412;

/** From this |k|h on, a conductor counts as metal: its skin depth is under a tenth of a cell. */
export const METAL = 10 * Math.SQRT2;

export interface Entry {
  readonly re: Property;
  readonly im: Property;
}

/** One entry if it is isotropic, three for a diagonal, or nine in the order xx, xy, xz, yx, … */
export type Tensor = readonly Entry[];

/** An electromagnetic medium on the nodes of a 3D grid. */
export interface Material {
  readonly grid: Grid;
  /** Relative to those of vacuum. */
  readonly permittivity: Tensor;
  readonly permeability: Tensor;
  /** In S/m. */
  readonly conductivity: Tensor;
}

/** Some nodes of a material. `grid` is the whole one's, and the arrays cover only `box`. */
export interface MaterialPart extends Material {
  readonly box: Box;
}

export const ZERO: Entry = { re: 0, im: 0 };
export const AXES = [0, 1, 2] as const;

export function entryOf(tensor: Tensor, row: number, column: number): Entry {
  if (tensor.length === 9) return tensor[3 * row + column];
  return row === column ? tensor[row % tensor.length] : ZERO;
}

export const isZero = ({ re, im }: Entry): boolean => re === 0 && im === 0;

export function isConstant(tensor: Tensor): boolean {
  return tensor.every(({ re, im }) => typeof re === "number" && typeof im === "number");
}

export const valueAt = (values: Property, node: number): number =>
  typeof values === "number" ? values : values[node];

/** Whether every tensor equals its transpose, so that the system is complex symmetric. */
export function isReciprocal({ grid, ...tensors }: Material): boolean {
  const same = (a: Property, b: Property): boolean => {
    const count = typeof a === "number" && typeof b === "number" ? 1 : volume(grid.shape);
    for (let node = 0; node < count; node++)
      if (valueAt(a, node) !== valueAt(b, node)) return false;
    return true;
  };
  return [tensors.permittivity, tensors.permeability, tensors.conductivity].every((tensor) =>
    AXES.every((a) => {
      const [one, other] = [entryOf(tensor, a, (a + 1) % 3), entryOf(tensor, (a + 1) % 3, a)];
      return same(one.re, other.re) && same(one.im, other.im);
    }),
  );
}

export function materialPart(material: Material, box: Box): MaterialPart {
  const { grid } = material;
  const cut = (values: Property): Property =>
    typeof values === "number" ? values : crop(values, grid.shape, box);
  const part = (tensor: Tensor): Tensor =>
    tensor.map(({ re, im }) => ({ re: cut(re), im: cut(im) }));
  return {
    grid,
    box,
    permittivity: part(material.permittivity),
    permeability: part(material.permeability),
    conductivity: part(material.conductivity),
  };
}

/** k₀ = ω/c₀, in 1/m. */
export const vacuumWavenumber = (frequencyHz: number): number =>
  (2 * Math.PI * frequencyHz) / LIGHT_SPEED;

/** Writes a node's ε + iσ/ωε₀, as nine interleaved complex numbers. */
export function permittivityAt(
  material: Material,
  hz: number,
  node: number,
  out: Float64Array,
): void {
  const scale = IMPEDANCE / vacuumWavenumber(hz);
  tensorAt(material.permittivity, node, out);
  for (let a = 0, at = 0; a < 3; a++)
    for (let b = 0; b < 3; b++, at += 2) {
      const { re, im } = entryOf(material.conductivity, a, b);
      out[at] -= scale * valueAt(im, node);
      out[at + 1] += scale * valueAt(re, node);
    }
}

export function tensorAt(tensor: Tensor, node: number, out: Float64Array): void {
  for (let a = 0, at = 0; a < 3; a++)
    for (let b = 0; b < 3; b++) {
      const { re, im } = entryOf(tensor, a, b);
      out[at++] = valueAt(re, node);
      out[at++] = valueAt(im, node);
    }
}

const cofactors = new Float64Array(18);

/** Inverts nine interleaved complex numbers in place. A singular tensor gives values that are not finite. */
export function invert(m: Float64Array): void {
  for (let a = 0; a < 3; a++)
    for (let b = 0; b < 3; b++) {
      const near = 6 * ((a + 1) % 3);
      const far = 6 * ((a + 2) % 3);
      const p = near + 2 * ((b + 1) % 3);
      const q = far + 2 * ((b + 2) % 3);
      const r = near + 2 * ((b + 2) % 3);
      const s = far + 2 * ((b + 1) % 3);
      cofactors[6 * b + 2 * a] =
        m[p] * m[q] - m[p + 1] * m[q + 1] - m[r] * m[s] + m[r + 1] * m[s + 1];
      cofactors[6 * b + 2 * a + 1] =
        m[p] * m[q + 1] + m[p + 1] * m[q] - m[r] * m[s + 1] - m[r + 1] * m[s];
    }
  let re = 0;
  let im = 0;
  for (let b = 0; b < 3; b++) {
    re += m[2 * b] * cofactors[6 * b] - m[2 * b + 1] * cofactors[6 * b + 1];
    im += m[2 * b] * cofactors[6 * b + 1] + m[2 * b + 1] * cofactors[6 * b];
  }
  const size = re * re + im * im;
  for (let at = 0; at < 18; at += 2) {
    m[at] = (cofactors[at] * re + cofactors[at + 1] * im) / size;
    m[at + 1] = (cofactors[at + 1] * re - cofactors[at] * im) / size;
  }
}
