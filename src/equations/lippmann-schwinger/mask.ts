// The sparsified system on a domain that hugs the scatterer: section 4 of L. Ying, "Sparsifying
// preconditioner for the Lippmann–Schwinger equation". Each boundary node gets a row of its own, which
// annihilates the fields of random sources in the scatterer.
import { asThreeAxes, type Shape, volume } from "../../core/box.js";
import { seededRandom } from "../../core/random.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import { type Convolution, convolve } from "../../linalg/convolution.js";
import { addOuterProduct } from "../../linalg/hermitian.js";
import { fitBoundaryStencil, offsetsBetween } from "../../linalg/stencil-fit.js";
import { spansOf } from "./probes.js";
import { type Mask, Neighbourhoods } from "./sparsified.js";

/** Layers of nodes around the potential. */
const LAYERS = 3;

/**
 * A convex domain, since no short row at a hollow can tell the waves that leave from those that
 * cross it. It is the intersection of half-spaces with all normals of small whole components.
 */
function convexHull(shape: Shape, q: Float64Array): Int32Array {
  const reach = shape.map(() => (shape.length === 2 ? 4 : 2));
  const normals = offsetsBetween(
    reach.map((j) => -j),
    reach,
  ).map((n) => asThreeAxes(n, 0));
  const spans = spansOf(shape, q);
  const limits = normals.map(([a, b, c]) => {
    let most = -Infinity;
    for (const [x, y, from, to] of spans)
      most = Math.max(most, a * x + b * y + c * (c > 0 ? to - 1 : from));
    return most + LAYERS * (Math.abs(a) + Math.abs(b) + Math.abs(c));
  });
  const [nx, ny, nz] = asThreeAxes(shape, 1);
  const nodes = new Int32Array(volume(shape));
  let count = 0;
  for (let x = 0; x < nx; x++)
    for (let y = 0; y < ny; y++) {
      let [low, high] = [0, nz - 1];
      normals.forEach(([a, b, c], i) => {
        const room = limits[i] - a * x - b * y;
        if (c > 0) high = Math.min(high, Math.floor(room / c));
        else if (c < 0) low = Math.max(low, Math.ceil(room / c));
        else if (room < 0) high = -1;
      });
      for (let z = low; z <= high; z++) nodes[count++] = (x * ny + y) * nz + z;
    }
  return nodes.slice(0, count);
}

interface Outline {
  readonly nodes: Int32Array;
  /** The nodes that lack a neighbour, and all their neighbours. */
  readonly boundary: Int32Array;
  readonly shell: Int32Array;
}

/** Also sets `rowOf`. */
const outlineTask: Task<{ shape: Shape; q: Float64Array; rowOf: Int32Array }, Outline> = {
  name: "scattering/outline",
  shared: false,
  run({ shape, q, rowOf }) {
    const nodes = convexHull(shape, q);
    rowOf.fill(-1);
    nodes.forEach((node, row) => (rowOf[node] = row));
    const around = new Neighbourhoods(shape, rowOf);
    const shell = new Set<number>();
    const boundary = nodes.filter((node) => {
      around.visit(node);
      if (!around.nodes.includes(-1)) return false;
      for (const neighbour of around.nodes) if (neighbour >= 0) shell.add(neighbour);
      return true;
    });
    return { nodes, boundary, shell: Int32Array.from(shell) };
  },
};

interface Fitting extends Omit<Outline, "nodes">, Omit<Mask, "nodes"> {
  readonly K: Convolution;
  readonly q: Float64Array;
  /** T = KqR, as [node of the shell][column][re, im]. */
  readonly samples: Float64Array;
}

/** Random columns for each entry of a row. */
const OVERSAMPLING = 4;

const fitTask: Task<Fitting> = {
  name: "scattering/fit boundary",
  shared: true,
  run({ K, q, boundary, shell, rowOf, samples, fitted }, team) {
    const around = new Neighbourhoods(K.shape, rowOf);
    const { size } = around;
    const columns = OVERSAMPLING * size;
    const field = new Float64Array(q.length);
    team.share(columns, (c) => {
      const random = seededRandom(c * 0x2545f491);
      for (let e = 0; e < field.length; e++) field[e] = random() - 0.5;
      convolve(K, field, field, { before: q });
      shell.forEach((node, i) => {
        samples[2 * (i * columns + c)] = field[2 * node];
        samples[2 * (i * columns + c) + 1] = field[2 * node + 1];
      });
    });

    const placeOf = new Int32Array(rowOf.length);
    shell.forEach((node, i) => (placeOf[node] = 2 * i * columns));
    team.shareRange(boundary.length, 64, (first, end) => {
      for (let row = first; row < end; row++) {
        around.visit(boundary[row]);
        const present = [...around.nodes.keys()].filter((e) => around.nodes[e] >= 0);
        const places = present.map((e) => placeOf[around.nodes[e]]);
        const column = new Float64Array(2 * present.length);
        const gram = new Float64Array(column.length * present.length);
        for (let c = 0; c < 2 * columns; c += 2) {
          for (let i = 0; i < places.length; i++) {
            column[2 * i] = samples[places[i] + c];
            column[2 * i + 1] = samples[places[i] + c + 1];
          }
          addOuterProduct(gram, column);
        }
        const centre = present.indexOf(size >> 1);
        const alpha = fitBoundaryStencil(
          gram,
          centre,
          present.map((_, i) => Number(i === centre)),
        );
        const out = fitted.subarray(2 * size * row, 2 * size * (row + 1)).fill(0);
        present.forEach((e, i) => out.set(alpha.subarray(2 * i, 2 * i + 2), 2 * e));
      }
    });
  },
};

/** On the host's heap. It has no nodes where the potential is zero throughout. */
export async function fitMask(host: Host, K: Convolution, q: Float64Array): Promise<Mask> {
  const { shape } = K;
  const size = 3 ** shape.length;
  const rowOf = host.heap.array<Int32Array>(Int32Array, volume(shape));
  const { nodes, boundary, shell } = await host.compute(outlineTask, { shape, q, rowOf });
  const fitted = host.heap.float64(2 * size * boundary.length);
  await withScope(host, ({ heap }) => {
    const samples = heap.float64(2 * shell.length * OVERSAMPLING * size);
    return host.compute(fitTask, { K, q, boundary, shell, rowOf, samples, fitted });
  });
  return { nodes: host.heap.copy(nodes), rowOf, fitted };
}

export const maskTasks = [outlineTask, fitTask];
