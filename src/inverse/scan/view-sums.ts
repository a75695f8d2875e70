// All that the methods need of the data are sums over the views, which can be taken anywhere.
import type { NormalEquations } from "../projection/admm.js";
import { inverseLengths } from "../projection/algebraic.js";
import { dot, type Vector } from "../vectors.js";
import { convolveSlices, detectorFilter, inverseFilter, whitening } from "./filters.js";
import { addFourierSums, kernelConvolution, kernelLength } from "./fourier-route.js";
import { projectorOf, type Scan } from "./scan.js";

/** W: the identity, the filter that whitens HᵀWH, or the inverse lengths of the rays. */
export type Weighting = "plain" | "whitened" | "rays";

export type Request =
  /** HᵀWH·x, or without x HᵀWb and bᵀWb. */
  | { readonly kind: "footprints"; readonly weighting: Weighting; readonly x?: Vector }
  /** HᵀWb and then the kernel of HᵀWH, and bᵀWb. */
  | { readonly kind: "fourier"; readonly weighting: Weighting }
  /** Filtered back-projection, with this power of the Hamming window. */
  | { readonly kind: "inverse"; readonly window: number };

export type ViewSums = (request: Request) => Promise<{ sum: Vector; energy: number }>;

export function sumLength(scan: Scan, { kind }: Pick<Request, "kind">): number {
  return (
    scan.shape[0] * scan.shape[1] * scan.slices + (kind === "fourier" ? kernelLength(scan) : 0)
  );
}

/** Weights outlive a task, since each takes a projection to find. */
const rays = new Map<string, Vector>();
const MOST_RAY_VIEWS = 4096;

/** The inverse length of each ray of a view, as [column][slice]. */
export function rayWeights(scan: Scan, view: number): Vector {
  const { shape, columns, centre, slices, angles } = scan;
  const key = [shape, columns, centre, angles[view]].join();
  if (!rays.has(key)) {
    if (rays.size >= MOST_RAY_VIEWS) rays.clear();
    const H = projectorOf({ ...scan, slices: 1, angles: [angles[view]] });
    rays.set(key, inverseLengths(H, 0, new Float64Array(H.domain).fill(1)));
  }
  const weights = rays.get(key)!;
  const all = new Float64Array(columns * slices);
  for (let i = 0; i < columns; i++) all.fill(weights[i], i * slices, (i + 1) * slices);
  return all;
}

function weigher(scan: Scan, weighting: Weighting): (view: number, image: Vector) => Vector {
  if (weighting === "plain") return (_, image) => image;
  if (weighting === "rays")
    return (view, image) => rayWeights(scan, view).map((weight, i) => weight * image[i]);
  const filter = detectorFilter(scan.columns, whitening(scan));
  return (view, image) => {
    const filtered = convolveSlices(filter, image, scan.slices);
    for (let i = 0; i < filtered.length; i++) filtered[i] *= scan.arcs[view];
    return filtered;
  };
}

/** f = Σ arc·Hᵀ(filtered b)/2π. A filtered view has no end, so the detector is widened to the corners. */
function addInverse(
  scan: Scan,
  data: Vector,
  window: number,
  sum: Vector,
  check: () => void,
): void {
  const { columns, centre, slices } = scan;
  const radius = Math.hypot(...scan.shape) / 2 + 3;
  const [before, after] = [radius - centre, radius + centre - columns].map((missing) =>
    Math.max(0, Math.ceil(missing)),
  );
  const wide = before + columns + after;
  const H = projectorOf({ ...scan, columns: wide, centre: centre + before, derivative: 0 });
  const filter = inverseFilter(wide, scan.derivative, window);
  const image = new Float64Array(wide * slices);
  scan.arcs.forEach((arc, view) => {
    check();
    for (let i = 0, size = columns * slices; i < size; i++)
      image[before * slices + i] = (data[view * size + i] * arc) / (2 * Math.PI);
    H.backProject(view, convolveSlices(filter, image, slices), sum);
  });
}

/** Adds the scan's terms to `sum`, and returns those of bᵀWb. `check` may throw to end it early. */
export function addViews(
  scan: Scan,
  data: Vector,
  request: Request,
  sum: Vector,
  check: () => void = () => {},
): number {
  if (request.kind === "inverse") return (addInverse(scan, data, request.window, sum, check), 0);
  if (request.kind === "fourier") {
    const [white, nodes] = [whitening(scan), sum.length - kernelLength(scan)];
    const weight = (view: number, omega: number): number => {
      if (omega === 0) check();
      return request.weighting === "whitened" ? scan.arcs[view] * white(omega) : 1;
    };
    const sums = { right: sum.subarray(0, nodes), kernel: sum.subarray(nodes) };
    return addFourierSums(scan, data, weight, sums);
  }
  const [H, weigh, { x }] = [projectorOf(scan), weigher(scan, request.weighting), request];
  const size = H.imageSize;
  let energy = 0;
  for (let view = 0; view < scan.angles.length; view++) {
    check();
    const image = x ? new Float64Array(size) : data.subarray(view * size, (view + 1) * size);
    if (x) H.project(view, x, image);
    const weighted = weigh(view, image);
    if (!x) energy += dot(image, weighted);
    H.backProject(view, weighted, sum);
  }
  return energy;
}

/** The sums on the calling thread. */
export function localSums(scan: Scan, data: Vector, check?: () => void): ViewSums {
  return async (request) => {
    const sum = new Float64Array(sumLength(scan, request));
    return { sum, energy: addViews(scan, data, request, sum, check) };
  };
}

export async function normalEquations(
  scan: Scan,
  sums: ViewSums,
  kind: "footprints" | "fourier",
  weighting: Weighting,
): Promise<NormalEquations> {
  const { sum, energy } = await sums({ kind, weighting });
  if (kind === "footprints")
    return { right: sum, energy, apply: async (x) => (await sums({ kind, weighting, x })).sum };
  const nodes = sum.length - kernelLength(scan);
  const convolution = kernelConvolution(scan, sum.subarray(nodes));
  const apply = (x: Vector): Vector => convolveSlices(convolution, x, scan.slices);
  return { right: sum.slice(0, nodes), energy, apply };
}
