// The layered solvers as one algorithm with different settings: M. Gander and H. Zhang, "A class of
// iterative solvers for the Helmholtz equation: factorizations, sweeping preconditioners, source
// transfer, single layer potentials, polarized traces, and optimized Schwarz methods" (2019).

export const schwarzMethods = [
  "double-sweep",
  "source-transfer",
  "single-layer",
  "schwarz",
] as const;
export type SchwarzMethod = (typeof schwarzMethods)[number];

/** What stands for the rest of the grid on a side of a strip. The last three are dense. */
export const conditions = [
  "dirichlet",
  "robin",
  "second-order",
  "pml",
  "exact",
  "constant",
  "compressed",
] as const;
export type Condition = (typeof conditions)[number];

export function isDense(condition: Condition): boolean {
  return condition === "exact" || condition === "constant" || condition === "compressed";
}

export const orders = ["parallel", "double", "independent"] as const;
export const forms = ["transmission", "deferred", "interface", "residual"] as const;
export const weightings = ["ras", "ash"] as const;

export interface Scheme {
  /** On each strip's side towards the start of the axis, and towards its end. */
  readonly low: Condition;
  readonly high: Condition;
  readonly order: (typeof orders)[number];
  readonly form: (typeof forms)[number];
  /** Whether a deferred correction masks the solution (ras) or the residual (ash). */
  readonly weights: (typeof weightings)[number];
  /** The planes that a strip reaches past the one that it would share with its neighbour. */
  readonly overlap: number;
  /** The two methods whose strips are of another kind. */
  readonly special?: "source-transfer" | "two-step";
}

export interface SchwarzLayout extends Scheme {
  readonly axis: number;
  /** The first plane that each strip owns, and then the axis's length. */
  readonly slabs: readonly number[];
  readonly pad: number;
  /** The most planes in a strip, unless each subdomain is one. */
  readonly thickness?: number;
}

const DOUBLE: Scheme = {
  low: "pml",
  high: "pml",
  order: "double",
  form: "transmission",
  weights: "ras",
  overlap: 0,
};
const FACTORIZATION = { ...DOUBLE, high: "dirichlet" } as const;
const CLASSICAL = {
  ...DOUBLE,
  low: "dirichlet",
  high: "dirichlet",
  form: "deferred",
  overlap: 2,
} as const;

/** `thickness` is that of the strips, where a method is defined by it. */
export const presets = {
  "block-lu": { ...FACTORIZATION, low: "exact" },
  ailu: { ...FACTORIZATION, low: "second-order", thickness: 1 },
  "moving-pml": { ...FACTORIZATION, thickness: 8 },
  "h-matrix": { ...FACTORIZATION, low: "compressed", thickness: 1 },
  "double-sweep": DOUBLE,
  parallel: { ...DOUBLE, order: "parallel", form: "interface" },
  despres: { ...DOUBLE, low: "robin", high: "robin", order: "parallel", form: "interface" },
  classical: CLASSICAL,
  ras: { ...CLASSICAL, order: "parallel" },
  ash: { ...CLASSICAL, order: "parallel", weights: "ash" },
  "source-transfer": { ...DOUBLE, special: "source-transfer" },
  "single-layer": { ...DOUBLE, form: "residual", weights: "ash" },
  "polarized-traces": { ...DOUBLE, order: "independent", form: "interface" },
  "two-step": { ...DOUBLE, low: "exact", high: "exact", order: "parallel", special: "two-step" },
} as const satisfies Record<string, Scheme & { thickness?: number }>;

export type PresetName = keyof typeof presets;

/** The job's `solver.schwarz`. */
export interface SchwarzKeys extends Partial<Omit<Scheme, "special">> {
  readonly preset?: PresetName;
  /** Both `low` and `high`. */
  readonly condition?: Condition;
}
