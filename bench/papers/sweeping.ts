// The tables of the moving-PML, recursive and additive sweeping papers.
import { volume } from "../../src/core/box.js";
import type { StencilName } from "../../src/equations/helmholtz/discretisation.js";
import type { Host } from "../../src/kernels/host.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { sweepSolver } from "../../src/methods/sweeping/helmholtz.js";
import { type SweepKind, sweepLayout } from "../../src/methods/sweeping/layout.js";
import { lens, smoothRandom } from "../../test/support/media.js";
import { countOnTheLeft } from "./sweep-count.js";
import type { Measured, Paper, Row, Table } from "./table.js";
import { absorbingFace, eachNode, placeOf } from "./unit-box.js";

export interface Case {
  readonly kind: SweepKind;
  readonly dimensions: number;
  /** The unknowns along each axis, and the wavelengths across the box where c = 1. */
  readonly n: number;
  readonly wavelengths: number;
  /** In cells: the width of the boundary's layers and of a pad, and a slab's own planes. */
  readonly boundary: number;
  readonly b: number;
  readonly d: number;
  readonly damping?: number;
  readonly stencil?: StencilName;
}

const MEDIA = ["lens", "guide", "random"];
const SOURCES = ["point", "packet"];

/** 1/c² on the unknowns. The walls are a node further out on each side. */
function slownessOf(medium: string, shape: number[]): Float64Array {
  const walled = shape.map((n) => n + 2);
  const speeds = medium === "guide" ? undefined : (medium === "lens" ? lens : smoothRandom)(walled);
  const values = new Float64Array(volume(shape));
  eachNode(shape, (node, indices) => {
    let [at, across] = [0, 0];
    for (let axis = 0; axis < shape.length; axis++) {
      at = at * walled[axis] + indices[axis] + 1;
      if (axis < shape.length - 1) across += ((indices[axis] + 1) / (shape[axis] + 1) - 0.5) ** 2;
    }
    values[node] = (speeds?.[at] ?? (4 / 3) * (1 - Math.exp(-32 * across) / 2)) ** -2;
  });
  return values;
}

function fillSource(values: Float64Array, source: string, shape: number[], omega: number): void {
  const [flat, isPoint] = [shape.length === 2, source === "point"];
  const centre = isPoint
    ? flat
      ? [0.5, 0.125]
      : [0.5, 0.5, 0.25]
    : flat
      ? [0.125, 0.125]
      : [0.5, 0.25, 0.25];
  const sharpness = isPoint ? ((4 * omega) / Math.PI) ** 2 : 4 * omega;
  eachNode(shape, (node, indices) => {
    let [squared, phase] = [0, 0];
    for (let axis = 0; axis < shape.length; axis++) {
      const x = (indices[axis] + 1) / (shape[axis] + 1);
      squared += (x - centre[axis]) ** 2;
      if (!isPoint && axis >= shape.length - 2) phase += omega * x * Math.SQRT1_2;
    }
    const size = sharpness * squared > 50 ? 0 : Math.exp(-sharpness * squared);
    values[2 * node] = size && size * Math.cos(phase);
    values[2 * node + 1] = size && size * Math.sin(phase);
  });
}

/** The counts for both sources, which share the factors. */
export async function countCase(given: Case, medium: string, host: Host): Promise<Measured[]> {
  const { kind, dimensions, n, boundary, b, d, damping, stencil = "second-order" } = given;
  const [shape, h, omega] = [
    Array(dimensions).fill(n),
    1 / (n + 1),
    2 * Math.PI * given.wavelengths,
  ];
  const faces = shape.map(() => absorbingFace(boundary, h, omega));
  const ends = shape.map(() => [boundary - 1, boundary - 1]);
  const axes = { axis: dimensions - 1, innerAxis: dimensions - 2 };
  const slabs = sweepLayout({
    kind,
    shape,
    ...axes,
    thickness: d,
    pad: b - 1,
    fronts: 2,
    ends,
    subdomains: 1,
  });
  const box = { shape, h, omega, stencil, faces, slowness2: slownessOf(medium, shape) };
  const { sweep } = await sweepSolver(
    host,
    placeOf(host, box, { method: kind, precision: "single", slabs, damping }),
  );
  const f = allocateBlock(host.heap, volume(shape), 1);
  const counts = [];
  for (const source of SOURCES) {
    fillSource(f.values, source, shape, omega);
    counts.push(await countOnTheLeft(host, sweep, f, 1e-3));
  }
  return counts;
}

function bytesPerNode({ kind, dimensions, n, b, d }: Case): number {
  const each = dimensions === 2 ? 1050 : kind === "recursive-sweep" ? 4000 : 650 * Math.log2(n);
  const padding = dimensions === 2 ? 1 : (d + b - 1) / (2 * d);
  return each * padding * (kind === "additive-sweep" ? 2.4 : 1);
}

function rowOf(label: string, published: (number | null)[], given: Case): Row {
  const known = new Map<string, Measured[]>();
  const unknowns = given.n ** given.dimensions;
  return {
    label,
    published,
    size: () => ({ unknowns, bytes: unknowns * bytesPerNode(given) }),
    async run(column, host) {
      const medium = MEDIA[column >> 1];
      if (!known.has(medium)) known.set(medium, await countCase(given, medium, host));
      return known.get(medium)![column & 1];
    },
  };
}

function tableOf(name: string, title: string, rows: Row[]): Table {
  const columns = MEDIA.flatMap((medium) => SOURCES.map((source) => `${medium}, ${source}`));
  return { name, title, corner: "Grid", columns, rows };
}

const sized = (n: number, dimensions: number): string => `${n}${dimensions === 2 ? "²" : "³"}`;

/** Rows that differ in their size, at 8 points per wavelength unless the wavelengths are given. */
function rowsOf(
  common: Omit<Case, "n" | "wavelengths"> & Partial<Case>,
  sizes: Record<number, number[]>,
  suffix = "",
): Row[] {
  return Object.entries(sizes).map(([size, published]) => {
    const n = Number(size);
    return rowOf(sized(n, common.dimensions) + suffix, published, {
      n,
      wavelengths: (n + 1) / 8,
      ...common,
    });
  });
}

const COUNT = `GMRES is preconditioned on the left and stops when the preconditioned residual has fallen by 10⁻³,
so the true residual can be larger. The factors are single precision.`;

export const movingPml: Paper = {
  method: "Moving-PML sweep",
  citation: `B. Engquist and L. Ying, "Sweeping preconditioner for the Helmholtz equation: moving perfectly matched layers".`,
  setting: `Two fronts, the second-order stencil, and the paper's pads, slabs and damping. The frequency is
fixed as the grid is refined: 32 wavelengths across the square, and 5 across the cube. ${COUNT}
The paper gives neither the strength of its layers nor its random medium, and no formulas for the
3D media, so those are ours.`,
  tables: [
    tableOf(
      "moving-pml-2d",
      "Squares",
      rowsOf(
        {
          kind: "moving-pml",
          dimensions: 2,
          wavelengths: 32,
          boundary: 12,
          b: 12,
          d: 12,
          damping: 2,
        },
        {
          255: [15, 15, 19, 16, 16, 16],
          511: [14, 15, 17, 15, 14, 18],
          1023: [17, 17, 24, 15, 18, 19],
          2047: [19, 20, 26, 17, 19, 21],
        },
      ),
    ),
    tableOf(
      "moving-pml-3d",
      "Cubes",
      rowsOf(
        { kind: "moving-pml", dimensions: 3, wavelengths: 5, boundary: 6, b: 6, d: 3, damping: 1 },
        {
          39: [11, 11, 12, 12, 12, 12],
          79: [11, 12, 13, 12, 12, 13],
          159: [13, 13, 14, 14, 13, 15],
        },
      ),
    ),
  ],
};

const cube = { dimensions: 3, boundary: 9, b: 5, d: 4 };
const recursive = { ...cube, kind: "recursive-sweep" } as const;

export const recursiveSweep: Paper = {
  method: "Recursive sweep",
  citation: `F. Liu and L. Ying, "Recursive sweeping preconditioner for the three-dimensional Helmholtz equation".`,
  setting: `The media and the count are those of the moving-PML tables, at 8 points per wavelength and without
damping. Slabs have 4 planes and pads of 4, with two fronts at both levels. "Plain" is \`moving-pml\`.
The paper does not state its fourth-order stencil, so that row uses \`stencil: fourth-order\`.`,
  tables: [
    tableOf("recursive", "Cubes", [
      ...rowsOf(
        { ...cube, kind: "moving-pml" },
        { 63: [3, 4, 3, 3, 4, 4], 127: [3, 4, 4, 3, 4, 5] },
        ", plain",
      ),
      ...rowsOf(recursive, {
        63: [3, 4, 3, 4, 4, 4],
        127: [4, 5, 4, 4, 4, 5],
        255: [4, 5, 5, 4, 5, 5],
      }),
      ...rowsOf(
        { ...recursive, stencil: "fourth-order" },
        { 63: [3, 4, 3, 4, 4, 4], 127: [4, 4, 3, 4, 4, 5] },
        ", fourth order",
      ),
      ...[
        [4, 4],
        [3, 4],
        [3, 3],
      ].map((counts, i) =>
        rowOf(`127³, pads of ${5 + i}`, [null, null, ...counts, null, null], {
          ...recursive,
          n: 127,
          wavelengths: 16,
          b: 6 + i,
        }),
      ),
    ]),
  ],
};

export const additiveSweep: Paper = {
  method: "Additive sweep",
  citation: `F. Liu and L. Ying, "Additive sweeping preconditioner for the Helmholtz equation".`,
  setting: `The media and the count are those of the moving-PML tables, at 8 points per wavelength and without
damping. Slabs and pads have 8 planes in 2D, and 4 in 3D.`,
  tables: [
    tableOf("additive", "Squares and cubes", [
      ...rowsOf(
        { kind: "additive-sweep", dimensions: 2, boundary: 9, b: 9, d: 8 },
        { 255: [4, 4, 8, 4, 5, 5], 1023: [5, 4, 8, 4, 6, 6], 2047: [6, 4, 8, 5, 8, 6] },
      ),
      ...rowsOf(
        { ...cube, kind: "additive-sweep" },
        { 39: [3, 4, 3, 3, 4, 4], 79: [3, 4, 4, 3, 4, 4], 159: [4, 4, 5, 4, 4, 5] },
      ),
    ]),
  ],
};
