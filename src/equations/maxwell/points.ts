// Fields at points, by cubic interpolation of each staggered component. A dipole is spread by the
// same weights, so that reciprocity holds.
import type { Box } from "../../core/box.js";
import { cubicWeights } from "../../core/cubic.js";
import type { Task } from "../../kernels/host.js";
import type { Block } from "../../linalg/block.js";
import { cellSize } from "../helmholtz/discretisation.js";
import { indexAt } from "../helmholtz/points.js";
import { type Lattice, rowOffsets } from "./lattice.js";
import { AXES, IMPEDANCE, vacuumWavenumber } from "./model.js";

/** A dipole is stored as x, y and z in metres, and then its three complex moments in A·m. */
export const DIPOLE_LENGTH = 9;

/** The rows of a box that one component at one point is made of. */
class Taps {
  readonly rows = new Int32Array(64);
  readonly weights = new Float64Array(64);
  /** For each component and each axis. */
  private readonly offsets: Int32Array[][];
  /** For each axis, level with the nodes and then staggered: four weights, and their nodes. */
  private readonly factors = new Float64Array(24);
  private readonly nodes = new Int32Array(24);

  constructor(
    private readonly lattice: Lattice,
    box: Box,
  ) {
    this.offsets = AXES.map((a) => AXES.map((axis) => rowOffsets(lattice, box, axis, a)));
  }

  moveTo(points: Float64Array, start: number): void {
    const { discretisation } = this.lattice;
    for (let at = 0; at < 24; at += 4) {
      const axis = at >> 3;
      const half = (at >> 2) & 1;
      const wall = discretisation.shape[axis];
      const index = indexAt(discretisation, axis, points[start + axis]) + half / 2;
      const first = Math.floor(index) - 1;
      cubicWeights(index - first, this.factors, at);
      for (let i = 0; i < 4; i++) {
        // About a conducting wall, what is level with it is odd, and what is staggered is even.
        let n = first + i;
        while (n < half - 1 || n > wall) {
          n = (n > wall ? 2 * wall : -2) + half - n;
          if (!half) this.factors[at + i] *= -1;
        }
        if (!half && (n < 0 || n === wall)) this.factors[at + i] = 0;
        this.nodes[at + i] = Math.max(0, n);
      }
    }
  }

  /** Lists the taps of E_a or H_a, and returns their number. */
  choose(a: number, magnetic: boolean): number {
    const { factors, nodes, rows, weights } = this;
    const offsets = this.offsets[a];
    const x = (a === 0) !== magnetic ? 4 : 0;
    const y = (a === 1) !== magnetic ? 12 : 8;
    const z = (a === 2) !== magnetic ? 20 : 16;
    let count = 0;
    for (let i = x; i < x + 4; i++)
      for (let j = y; j < y + 4; j++)
        for (let k = z; k < z + 4; k++) {
          weights[count] = factors[i] * factors[j] * factors[k];
          const row = offsets[0][nodes[i]] + offsets[1][nodes[j]] + offsets[2][nodes[k]];
          if (weights[count] !== 0 && row >= 0) rows[count++] = row;
        }
    return count;
  }
}

interface Spreading {
  readonly lattice: Lattice;
  readonly dipoles: Float64Array;
  /** Column c has the dipoles start[c] ≤ d < start[c + 1]. */
  readonly start: Int32Array;
  readonly box: Box;
  readonly out: Block;
}

/** Sets `out` to the right-hand sides h²·i k₀Z₀·J on a box of rows. */
export const spreadTask: Task<Spreading> = {
  name: "maxwell/sources",
  shared: false,
  run({ lattice, dipoles, start, box, out: { width, values } }) {
    const { discretisation } = lattice;
    const [hx, hy, hz] = discretisation.grid.spacing;
    const scale =
      (cellSize(discretisation) ** 2 * vacuumWavenumber(discretisation.frequencyHz) * IMPEDANCE) /
      (hx * hy * hz);
    const taps = new Taps(lattice, box);
    values.fill(0);
    for (let c = 0; c < width; c++)
      for (
        let at = DIPOLE_LENGTH * start[c];
        at < DIPOLE_LENGTH * start[c + 1];
        at += DIPOLE_LENGTH
      ) {
        taps.moveTo(dipoles, at);
        for (let a = 0; a < 3; a++) {
          const re = -scale * dipoles[at + 4 + 2 * a];
          const im = scale * dipoles[at + 3 + 2 * a];
          for (let t = re || im ? taps.choose(a, false) : 0; t-- > 0;) {
            values[2 * width * taps.rows[t] + c] += taps.weights[t] * re;
            values[2 * width * taps.rows[t] + width + c] += taps.weights[t] * im;
          }
        }
      }
  },
};

interface Reading {
  readonly lattice: Lattice;
  readonly points: Float64Array;
  /** E and h·ν curl E, on a box of rows. */
  readonly box: Box;
  readonly fields: readonly [Block, Block];
  /** [column][point][component][re, im] */
  readonly out: Float64Array;
}

/** Writes E in V/m and then H in A/m, at each point. */
export const readTask: Task<Reading> = {
  name: "maxwell/read",
  shared: true,
  run({ lattice, points, box, fields, out }, team) {
    const { discretisation } = lattice;
    const toH =
      1 / (cellSize(discretisation) * vacuumWavenumber(discretisation.frequencyHz) * IMPEDANCE);
    const taps = new Taps(lattice, box);
    const total = points.length / 3;
    team.shareRange(total, 1024, (first, end) => {
      for (let p = first; p < end; p++) {
        taps.moveTo(points, 3 * p);
        for (let component = 0; component < 6; component++) {
          const magnetic = component >= 3;
          const count = taps.choose(component % 3, magnetic);
          const { width, values } = fields[magnetic ? 1 : 0];
          for (let c = 0; c < width; c++) {
            let re = 0;
            let im = 0;
            for (let t = 0; t < count; t++) {
              re += taps.weights[t] * values[2 * width * taps.rows[t] + c];
              im += taps.weights[t] * values[2 * width * taps.rows[t] + width + c];
            }
            const at = 2 * ((c * total + p) * 6 + component);
            out[at] = magnetic ? toH * im : re;
            out[at + 1] = magnetic ? -toH * re : im;
          }
        }
      }
    });
  },
};
