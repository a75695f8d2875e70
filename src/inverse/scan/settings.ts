export const scanMethods = [
  "weighted-norm",
  "admm-pcg",
  "gradient-flow",
  "back-projection",
  "direct-fourier",
  "sirt",
  "block-art",
  "art",
] as const;
export type ScanMethodName = (typeof scanMethods)[number];

export const penalties = ["tv", "anisotropic-tv", "hessian", "quadratic", "none"] as const;

/** How to reconstruct a scan. Plain data, of which each method reads only some. */
export interface Settings {
  readonly method: ScanMethodName;
  readonly iterations: number;
  readonly route: "footprints" | "fourier";
  readonly penalty: (typeof penalties)[number];
  /** λ, and ρ of ADMM. */
  readonly weight: number;
  readonly rho: number;
  /** Steps of conjugate gradients in one of ADMM. */
  readonly innerIterations: number;
  readonly precondition: boolean;
  /** Whether total variation also counts differences between slices. */
  readonly acrossSlices: boolean;
  /** Of the flow: see `Flow`. */
  readonly floor: number;
  readonly plainIterations: number;
  readonly relaxation: number;
  /** The power of the Hamming window in a back-projection. */
  readonly window: number;
  readonly bounds?: readonly number[];
  /** The object is zero beyond this radius. */
  readonly support?: number;
}

/** Whether a method needs all views in one place, and so can be spread only by slices. */
export const isSequential = (method: ScanMethodName): boolean =>
  method === "art" || method === "block-art" || method === "direct-fourier";
