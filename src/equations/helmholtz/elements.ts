// The medium as Q1 finite elements see it. The model is linear between its nodes along each axis, so
// an element is split wherever a plane of the model's nodes crosses it, and each piece gets a Gauss
// rule that is exact there. A velocity jump is thus integrated where it lies, however thin it is.
// The pieces and their rules factor by axis.
import { asThreeAxes, type Box, volume } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { type Host, type Task, withScope } from "../../kernels/host.js";
import type { Discretisation } from "./discretisation.js";
import type { ModelPart } from "./medium.js";
import { axisMap, type AxisMap, mapPlanes, threeMaps } from "./resampling.js";

/** Along one axis, at t from 0 to 1: the products φ₀φ₀, φ₀φ₁ and φ₁φ₁ of the basis functions. */
const PRODUCTS = [(t: number) => (1 - t) ** 2, (t: number) => t * (1 - t), (t: number) => t * t];
/** Their integrals. */
export const PRODUCT_MEANS = [1 / 3, 1 / 6, 1 / 3];
const GAUSS_POINTS = [-1, 1].map((side) => (1 + side / Math.sqrt(3)) / 2);

/** The elements that touch a box of nodes, each named by its first node. */
export function elementsAround({ lo, shape }: Box): Box {
  return { lo: lo.map((low) => low - 1), shape: shape.map((n) => n + 1) };
}

/** Which of `PRODUCTS` each axis has, for each of an element's 9 or 27 distinct integrals. */
export function productKinds(dimensions: number): number[][] {
  return Array.from({ length: 3 ** dimensions }, (_, kind) =>
    [...kind.toString(3).padStart(dimensions, "0")].map(Number),
  );
}

/** How many numbers `sampleElements` keeps for each element. */
export function elementLength(dimensions: number): number {
  return 3 ** dimensions + 1;
}

/** Along one axis, the map from the model's nodes to each element's integral against `weight`. */
function quadrature(
  { grid: model, box: held }: { grid: Grid; box: Box },
  { grid, offset }: Discretisation,
  elements: Box,
  axis: number,
  weight: (t: number) => number,
): AxisMap {
  const ratio = grid.spacing[axis] / model.spacing[axis];
  const node = (j: number): number => Math.max(0, Math.min(model.shape[axis] - 1, j));
  return axisMap(elements.shape[axis], (i, add) => {
    const [low, high] = [0, 1].map((end) => (elements.lo[axis] + i + end - offset[axis]) * ratio);
    let carried = 0;
    for (let j = Math.floor(low); j <= Math.ceil(high); j++) {
      const from = Math.max(j, low);
      const length = Math.max(0, Math.min(j + 1, high) - from);
      let [here, next] = [carried, 0];
      for (const point of GAUSS_POINTS) {
        const x = from + point * length;
        const share = (weight((x - low) / ratio) * length) / (2 * ratio);
        here += share * (j + 1 - x);
        next += share * (x - j);
      }
      add(node(j) - held.lo[axis], here);
      carried = next;
    }
  });
}

interface Integration {
  /** For each run of the output, its maps and the values at the model's nodes that they take. */
  readonly runs: readonly {
    readonly maps: readonly AxisMap[];
    readonly values: Float64Array | number;
  }[];
  readonly from: readonly number[];
  readonly out: Float64Array;
}

export const integrateTask: Task<Integration> = {
  name: "helmholtz.integrate",
  shared: true,
  run({ runs, from, out }, team) {
    const count = out.length / runs.length;
    team.share(runs.length, (run) => {
      const { maps, values } = runs[run];
      const to = out.subarray(run * count, (run + 1) * count);
      if (typeof values === "number") return void to.fill(values);
      const addLine = (sum: Float64Array, start: number, weight: number): void => {
        for (let z = 0; z < sum.length; z++) sum[z] += weight * values[start + z];
      };
      mapPlanes(maps, from, addLine, to);
    });
  },
};

/**
 * For the elements around `box`, as [quantity][element]: the means of 1/(ρc²) times each of the
 * `productKinds`, and then the mean of 1/2Q. A constant model has just one element.
 */
export async function sampleElements(
  host: Host,
  discretisation: Discretisation,
  part: ModelPart,
  box: Box,
): Promise<Float64Array> {
  const { velocity, density = 1, q = Infinity } = part;
  const kinds = productKinds(box.shape.length);
  if (typeof velocity === "number" && typeof density === "number" && typeof q === "number") {
    const moments = kinds.map((kind) =>
      kind.reduce((all, k) => all * PRODUCT_MEANS[k], 1 / (density * velocity ** 2)),
    );
    return host.heap.copy(Float64Array.of(...moments, 1 / (2 * q)));
  }
  const elements = elementsAround(box);
  const out = host.heap.float64(elementLength(box.shape.length) * volume(elements.shape));
  await withScope(host, ({ heap, compute }) => {
    const [c, rho, Q] = [velocity, density, q].map((values) =>
      typeof values === "number" ? () => values : (node: number) => values[node],
    );
    const atNodes = (value: (node: number) => number): Float64Array => {
      const values = heap.float64(volume(part.box.shape));
      for (let node = 0; node < values.length; node++) values[node] = value(node);
      return values;
    };
    const [products, [plain]] = [PRODUCTS, [() => 1]].map((weights) =>
      weights.map((weight) =>
        box.shape.map((_, axis) => quadrature(part, discretisation, elements, axis, weight)),
      ),
    );
    const compressibility = atNodes((node) => 1 / (rho(node) * c(node) ** 2));
    const runs = [
      ...kinds.map((kind) => ({
        maps: threeMaps(kind.map((k, axis) => products[k][axis])),
        values: compressibility,
      })),
      {
        maps: threeMaps(plain),
        values: typeof q === "number" ? 0.5 / q : atNodes((node) => 0.5 / Q(node)),
      },
    ];
    return compute(integrateTask, { runs, from: asThreeAxes(part.box.shape, 1), out });
  });
  return out;
}
