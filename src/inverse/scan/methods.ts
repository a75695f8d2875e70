// Each way to reconstruct a slab of slices, as steps over plain data.
import type { Bounds } from "../bounds.js";
import type { Warm } from "../penalty.js";
import { type AdmmState, admmStep, misfit, type NormalEquations } from "../projection/admm.js";
import { startAdmm } from "../projection/admm.js";
import { artSweep, blockArtSweep, type SirtState, sirtStep } from "../projection/algebraic.js";
import { startSirt } from "../projection/algebraic.js";
import { type Flow, type FlowState, flowStep, startFlow } from "../projection/flow.js";
import { atKnots } from "../projection/spline-filters.js";
import { dot, type Vector } from "../vectors.js";
import { directFourier } from "./direct-fourier.js";
import { gridOf, projectorOf, type Scan } from "./scan.js";
import type { ScanMethodName, Settings } from "./settings.js";
import { admmPcg, weightedNorm } from "./splittings.js";
import { normalEquations, rayWeights, type ViewSums } from "./view-sums.js";

export interface Slab {
  readonly scan: Scan;
  readonly settings: Settings;
  readonly sums: ViewSums;
  /** Only for a method that `isSequential`. */
  readonly data?: Vector;
  /** May throw to end the work early. */
  check?(): void;
}

export interface Stepped<State> {
  readonly state: State;
  /** ‖Hc − b‖²_W as a share of ‖b‖²_W. */
  readonly misfit?: number;
}

/** The first step is given no state. A step may change the state that it is given. */
export type Stepper<State> = (state?: State) => Promise<Stepped<State>>;

export interface ScanMethod<State> {
  prepare(slab: Slab): Promise<Stepper<State>>;
  /** The object at the nodes, as [x][z][slice]. */
  samples(scan: Scan, state: State): Vector;
}

function boundsOf({ scan: { shape, slices }, settings: { bounds, support } }: Slab): Bounds {
  const [lower, upper] = bounds ?? [-Infinity, Infinity];
  if (support === undefined) return { lower, upper };
  const [nx, nz] = shape;
  const fixed = new Uint8Array(nx * nz * slices);
  for (let x = 0, at = 0; x < nx; x++)
    for (let z = 0; z < nz; z++, at += slices)
      if (Math.hypot(x - (nx - 1) / 2, z - (nz - 1) / 2) > support) fixed.fill(1, at, at + slices);
  return { lower, upper, fixed };
}

function relaxed(slab: Slab): { relaxation: number; bounds?: Bounds } {
  const { relaxation, bounds, support } = slab.settings;
  return { relaxation, ...((bounds ?? support) !== undefined && { bounds: boundsOf(slab) }) };
}

function withMisfit<State extends { x: Vector; normal: Vector }>(
  normal: NormalEquations,
  state: State,
): Stepped<State> {
  return {
    state,
    misfit: Math.max(0, (2 * misfit(normal, state.x, state.normal)) / normal.energy || 0),
  };
}

const inPlane = (scan: Scan, c: Vector): Vector => atKnots(gridOf(scan), [0, 1], c);

const weighted: ScanMethod<AdmmState & { warm: Warm }> = {
  async prepare(slab) {
    const { scan, settings, sums } = slab;
    const normal = await normalEquations(scan, sums, settings.route, "whitened");
    const dual = { warm: [] as Warm };
    const problem = weightedNorm(scan, settings, normal, boundsOf(slab), dual);
    return async (state) => {
      dual.warm = state?.warm ?? [];
      const next = await admmStep(problem, state ?? (await startAdmm(problem)));
      return withMisfit(normal, { ...next, warm: dual.warm });
    };
  },
  // It is the denoised copy that lies within the bounds.
  samples: (scan, { u }) => inPlane(scan, u[0]),
};

const preconditioned: ScanMethod<AdmmState> = {
  async prepare({ scan, settings, sums }) {
    const normal = await normalEquations(scan, sums, settings.route, "plain");
    const problem = admmPcg(scan, settings, normal);
    return async (state) =>
      withMisfit(normal, await admmStep(problem, state ?? (await startAdmm(problem))));
  },
  samples: (scan, { x }) => inPlane(scan, x),
};

/** Its splines also run along the axis, where a detector row sees their values at a knot. */
const flow: ScanMethod<FlowState> = {
  async prepare({ scan, settings, sums }) {
    const { route, penalty, weight, floor, plainIterations: plainSteps } = settings;
    const shape = gridOf(scan);
    const rows = await normalEquations(scan, sums, route, "plain");
    const B = (c: Vector): Vector => atKnots(shape, shape.length > 2 ? [2] : [], c);
    const normal: NormalEquations = {
      apply: async (c) => B(await rows.apply(B(c))),
      right: B(rows.right),
      energy: rows.energy,
    };
    const problem = { normal, shape, regulariser: penalty, weight, floor, plainSteps } as Flow;
    return async (state = startFlow(problem)) => withMisfit(normal, await flowStep(problem, state));
  },
  samples: (scan, { x }) => atKnots(gridOf(scan), [...gridOf(scan).keys()], x),
};

const sirt: ScanMethod<SirtState> = {
  async prepare(slab) {
    const normal = await normalEquations(slab.scan, slab.sums, "footprints", "rays");
    const options = relaxed(slab);
    return async (state) => {
      state ??= await startSirt(normal);
      return withMisfit(normal, await sirtStep(normal, state, options));
    };
  },
  samples: (scan, { x }) => inPlane(scan, x),
};

function sweeping(byViews: boolean): ScanMethod<Vector> {
  return {
    async prepare(slab) {
      const { scan, check } = slab;
      const [H, data, options] = [projectorOf(scan), slab.data!, relaxed(slab)];
      const weightsOf = (view: number): Vector => (check?.(), rayWeights(scan, view));
      return async (x = new Float64Array(H.domain)) => {
        const met = byViews
          ? blockArtSweep(H, data, x, options, weightsOf)
          : artSweep(H, data, x, options, check);
        return { state: x, misfit: met / dot(data, data) || 0 };
      };
    },
    samples: inPlane,
  };
}

const once = (invert: (slab: Slab) => Promise<Vector>): ScanMethod<Vector> => ({
  prepare: async (slab) => async () => ({ state: await invert(slab) }),
  samples: (_, values) => values,
});

const methods = {
  "weighted-norm": weighted,
  "admm-pcg": preconditioned,
  "gradient-flow": flow,
  sirt,
  "block-art": sweeping(true),
  art: sweeping(false),
  "back-projection": once(
    async ({ sums, settings: { window } }) => (await sums({ kind: "inverse", window })).sum,
  ),
  "direct-fourier": once(async ({ scan, data, check }) => directFourier(scan, data!, check)),
};

export const methodOf = (name: ScanMethodName): ScanMethod<unknown> =>
  methods[name] as ScanMethod<unknown>;
