import { type Box, forEachLine, slab, volume } from "../../core/box.js";
import { computeSized, type Host, type Task } from "../../kernels/host.js";
import { allocateBlock } from "../../linalg/block.js";
import type { SparseMatrix } from "../../linalg/sparse.js";
import { multiply } from "../../linalg/vectors.js";
import type { Localise, Pads } from "../assembled.js";
import { outerStretch } from "../helmholtz/stretch.js";
import { assemble, assembleTask, coefficientBox, type Request } from "./assembly.js";
import { halfCells, type Lattice, nodeBox } from "./lattice.js";
import { type Medium, sampleMedium, sampleTask } from "./medium.js";
import { type MaterialPart, vacuumWavenumber } from "./model.js";
import { readTask, spreadTask } from "./points.js";
import { ofEpsilon, ofNu } from "./yee.js";

/** What one subdomain knows of Maxwell's equations. */
export interface MaxwellPart {
  readonly lattice: Lattice;
  readonly material: MaterialPart;
  /** That of the whole system. */
  readonly symmetric: boolean;
}

export const maxwellTasks: readonly Task<never, unknown>[] = [
  sampleTask,
  assembleTask,
  spreadTask,
  readTask,
];

/** The refractive index for waves along an axis, from their mean speed, which a metal hardly lowers. */
function meanIndex({ box, coefficients }: Medium, nodes: Box, axis: number): number {
  const [b, c] = [(axis + 1) % 3, (axis + 2) % 3];
  const size = (coefficient: number, node: number): number => {
    const values = coefficients[coefficient];
    return values.length === 2
      ? Math.hypot(values[0], values[1])
      : Math.hypot(values[2 * node], values[2 * node + 1]);
  };
  let sum = 0;
  forEachLine(nodes, box, (start) => {
    for (let node = start; node < start + nodes.shape[2]; node++) {
      const epsilon = size(ofEpsilon(b, b), node) + size(ofEpsilon(c, c), node);
      sum += Math.sqrt((size(ofNu(b, b), node) + size(ofNu(c, c), node)) / (epsilon || 1));
    }
  });
  return volume(nodes.shape) / sum;
}

export const localMaxwell: Localise<MaxwellPart> = async (home, part, { held, read }) => {
  const { lattice, material, symmetric } = part;
  const { discretisation } = lattice;
  const medium = await sampleMedium(home, discretisation, material, coefficientBox(lattice, held));
  const k = vacuumWavenumber(discretisation.frequencyHz);
  const { axis } = lattice;
  const wavenumber = (plane: Box): number => {
    const nodes = slab(nodeBox(lattice, plane), axis, plane.lo[axis] - 1, 1);
    return k * discretisation.grid.spacing[axis] * meanIndex(medium, nodes, axis);
  };

  function matrix(
    kind: Request["kind"],
    host: Host,
    rows: Box,
    columns: Box,
    pads?: Pads,
  ): Promise<SparseMatrix> {
    const box = coefficientBox(lattice, rows);
    const stretch = outerStretch(discretisation, box);
    pads?.absorb(stretch, slab(box, axis, box.lo[axis] + 1, box.shape[axis]), wavenumber);
    return assemble(host, {
      lattice,
      medium,
      kind,
      rows,
      columns,
      stretch,
      damping: pads?.damping ?? 0,
    });
  }

  const toMagnetic = await matrix("magnetic", home, read, read);
  return {
    matrix: (...request) => matrix("operator", ...request),
    layout: (box) => ({ ...halfCells(lattice, box), symmetric, planes: { period: 2, phase: 1 } }),
    sources: (host, { values, start }, box, out) =>
      computeSized(
        host,
        spreadTask,
        { lattice, dipoles: values, start, box, out },
        out.values.length + 100 * values.length,
      ),
    async reader(host, electric) {
      const magnetic = allocateBlock(host.heap, electric.rows, electric.width);
      await multiply(host, magnetic, toMagnetic, electric);
      return async (scoped, points) => {
        const out = scoped.heap.float64(4 * points.length * electric.width);
        const reading = { lattice, points: scoped.heap.copy(points), box: read, out };
        await computeSized(
          scoped,
          readTask,
          { ...reading, fields: [electric, magnetic] },
          64 * out.length,
        );
        return out;
      };
    },
  };
};
