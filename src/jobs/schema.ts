// The job file. One schema gives the types, the error messages and the published JSON Schema.
import * as z from "zod/mini";
import { formatNames } from "../formats/array.js";
import { dtypes } from "../formats/samples.js";
import type { MethodName } from "../methods/method.js";
import * as schwarz from "../methods/schwarz/settings.js";
import { sweepKinds } from "../methods/sweeping/layout.js";
import { choice, either, section } from "./validate.js";

/** The most that one job may hold. */
export const limits = { frequencies: 10_000, points: 10_000_000, nodes: 2 ** 31 - 1 };

export const methods = [
  "direct",
  "polarized-traces",
  "l-sweeps",
  "interface-lu",
  "nested-polarized-traces",
  ...sweepKinds,
  ...schwarz.schwarzMethods,
  "multigrid",
] as const satisfies MethodName[];

/** Adds the help that an editor shows for a key. */
export function about<Schema extends z.ZodMiniType>(description: string, schema: Schema): Schema {
  const described = schema.clone();
  z.globalRegistry.add(described, { description });
  return described;
}

/** A key that may be left out. */
export function optional<Schema extends z.ZodMiniType>(
  description: string,
  schema: Schema,
): z.ZodMiniOptional<Schema> {
  return about(description, z.optional(schema));
}

/** A key with a default. */
export function preset<Schema extends z.ZodMiniType>(
  description: string,
  schema: Schema,
  value: z.input<Schema>,
): z.ZodMiniPrefault<Schema> {
  return about(description, z.prefault(schema, value as never));
}

export const positive = z.number().check(z.positive());
export const whole = (least: number, most: number): z.ZodMiniNumberFormat =>
  z.int().check(z.gte(least), z.lte(most));
export const list = <Item extends z.ZodMiniType>(
  item: Item,
  least: number,
  most: number,
): z.ZodMiniArray<Item> => z.array(item).check(z.minLength(least), z.maxLength(most));
const perAxis = <Item extends z.ZodMiniType>(item: Item): z.ZodMiniArray<Item> => list(item, 2, 3);
export const text = z.string().check(z.minLength(1));
export const point = perAxis(z.number());
const count = whole(1, limits.points);

/** In a job given as an object, a typed array may stand for a file. */
export const typedArray = z.union([
  z.instanceof<new (length: number) => Float32Array>(Float32Array),
  z.instanceof<new (length: number) => Float64Array>(Float64Array),
]);

/** How to read a file. */
export const fileKeys = {
  file: optional("A path, relative to the job file", text),
  format: optional("Overrides the detected format", choice(formatNames)),
  dtype: optional("The stored number type; float32 for a raw file", choice(dtypes)),
  endian: optional("The byte order; little for a raw file", choice(["little", "big"])),
  variable: optional("Which array of a MATLAB or HDF5 file", text),
  decimal: optional("The decimal mark of a text file", choice(["point", "comma"])),
  skipBytes: optional("Bytes before the first value of a raw file", whole(0, 2 ** 40)),
};

export const arrayKeys = {
  ...fileKeys,
  axes: optional(
    "The array's axes, slowest first",
    choice(["xz", "zx", "xyz", "xzy", "yxz", "yzx", "zxy", "zyx"]),
  ),
  inlineByte: optional("Where SEG-Y trace headers hold the inline; 189", whole(1, 237)),
  crosslineByte: optional("Where they hold the crossline; 193", whole(1, 237)),
};

const propertyKeys = section({
  ...arrayKeys,
  value: optional("A constant, in place of a file", either("a number", [positive, typedArray])),
  units: optional("m/s, km/s or ft/s; kg/m3 or g/cm3", text),
});
export const property = either("a number, a path or { file, units, … }", [
  positive,
  text,
  typedArray,
  propertyKeys,
]);

/** A property of either sign, without units. */
export const signedProperty = either("a number, a path or { file, … }", [
  z.number(),
  text,
  typedArray,
  section({ ...arrayKeys, value: optional("In place of a file", typedArray) }),
]);

export const modelSchema = section({
  shape: optional("Nodes per axis: [nx, nz] or [nx, ny, nz]", perAxis(whole(2, limits.nodes))),
  spacing: optional(
    "Metres between nodes",
    either("a number, or one for each axis", [positive, perAxis(positive)]),
  ),
  origin: optional("Where node 0 lies, in metres", point),
  velocity: about("In m/s, unless units are given", property),
  density: optional("In kg/m3, unless units are given", property),
  q: optional("The quality factor", property),
});

export const frequenciesSchema = either("a list in Hz or { from, to, step }", [
  positive,
  list(positive, 1, limits.frequencies),
  section({ from: positive, to: positive, step: positive }),
]);

export const pointList = either("a list of points", [list(point, 1, limits.points), typedArray]);
export const pointKeys = {
  from: optional("The first point of a line, or a corner of a level grid", point),
  to: optional("The last point, or the opposite corner", point),
  count: optional(
    "Points on the line, or [nx, ny] of the grid",
    either("a count or [nx, ny]", [count, list(count, 2, 2)]),
  ),
  points: optional("A list of points", pointList),
  ...fileKeys,
  units: optional("The units of the coordinates", choice(["m", "km", "ft"])),
  columns: optional(
    "What each column of a table holds: x, y, z, shot, skip, …",
    list(text, 1, 999),
  ),
  depth: optional("The depth of every point of a file, in metres", z.number()),
};
export const pointForms = "a list of points, { from, to, count } or a file's path";

/** Points in any of their forms, with some further keys. */
export const pointsIn = <Keys extends z.core.$ZodLooseShape>(
  keys: Keys,
): z.ZodMiniUnion<
  readonly [typeof pointList, typeof text, z.ZodMiniObject<typeof pointKeys & Keys, z.core.$strict>]
> => either(pointForms, [pointList, text, section({ ...pointKeys, ...keys })]);

export const amplitude = either("a number or [real, imaginary]", [
  z.number(),
  list(z.number(), 2, 2),
]);
export const sourceKeys = section({
  ...pointKeys,
  amplitudes: optional(
    "Each point's strength: a number or [real, imaginary]",
    list(amplitude, 1, limits.points),
  ),
  shots: optional(
    "A shot number for each point; points with the same number fire together",
    list(z.int(), 1, limits.points),
  ),
  fields: optional(
    "Right-hand sides on the model's nodes, [source, x, z], in place of points",
    either("a path or { file, … }", [
      text,
      section({ ...arrayKeys, value: z.optional(typedArray), complex: z.optional(z.boolean()) }),
    ]),
  ),
});
export const sourcesSchema = either(pointForms, [pointList, text, sourceKeys]);

const receiverKeys = section({
  ...pointKeys,
  moving: optional("Whether x and y are offsets from each shot's source", z.boolean()),
  outside: optional(
    "What to do with a moving receiver that leaves the model; skipped ones record NaN",
    choice(["refuse", "skip"]),
  ),
});
export const receiversSchema = either(pointForms, [pointList, text, receiverKeys]);

const schwarzSchema = section({
  preset: optional(
    "For the method schwarz, the named method whose settings the other keys change; parallel",
    choice(Object.keys(schwarz.presets) as [schwarz.PresetName]),
  ),
  condition: optional("What stands for the rest of the grid at a cut", choice(schwarz.conditions)),
  low: optional(
    "The same, on each strip's side towards the start of the axis only",
    choice(schwarz.conditions),
  ),
  high: optional("The same, on its other side only", choice(schwarz.conditions)),
  order: optional(
    "All strips at once, there and back, or from both ends at once",
    choice(schwarz.orders),
  ),
  form: optional("What is iterated on", choice(schwarz.forms)),
  weights: optional(
    "Whether the deferred and residual forms mask solutions or residuals",
    choice(schwarz.weightings),
  ),
  overlap: optional("The planes that a strip reaches past each cut", whole(0, 1000)),
});

export const solverSchema = section({
  method: preset("How to solve", choice(["auto", ...methods]), "auto"),
  tolerance: preset("On the true relative residual", positive.check(z.lt(1)), 1e-5),
  maxIterations: preset("Before a source is flagged as unconverged", whole(1, 100_000), 200),
  precision: preset("Of the factors", choice(["auto", "single", "double"]), "auto"),
  subdomains: optional(
    "A number of layers, a checkerboard's cells along its two axes, or nested layers and their cells",
    either("a count or two counts", [whole(1, 65_536), z.tuple([whole(1, 4096), whole(1, 4096)])]),
  ),
  axis: optional("The axis that layers are stacked along", choice(["x", "y", "z"])),
  pad: optional("The absorbing nodes around each layer or cell", whole(1, 1000)),
  slab: optional("For sweeps and Schwarz methods, the most planes in a slab", whole(1, 100_000)),
  fronts: optional(
    "For moving-pml and recursive-sweep: from one end, or from both; 2",
    whole(1, 2),
  ),
  damping: optional(
    "For those and additive-sweep: what the slabs' matrices add to the imaginary part of ω, in 1/s; 0",
    z.number().check(z.gte(0)),
  ),
  schwarz: optional("The settings of a Schwarz method", schwarzSchema),
  windows: optional("For l-sweeps, four shifted passes in place of one", z.boolean()),
  sweep: optional(
    "For polarized-traces: one sweep after the other (the default), or both at once",
    choice(["gauss-seidel", "jacobi"]),
  ),
  krylov: optional(
    "What accelerates the sweeps, by default gmres, or multigrid, by default bicgstab",
    choice(["gmres", "bicgstab", "none"]),
  ),
  closure: optional(
    "For polarized-traces: what makes a wave at a cut one-way; jump",
    choice(["jump", "annihilation", "extrapolation"]),
  ),
  lowRank: optional(
    "For direct, whether large fronts are approximated, which refinement mends",
    z.boolean(),
  ),
  interfaces: optional(
    "How operators between the cuts are applied: by sparse solves, or as stored blocks",
    choice(["matrix-free", "dense", "compressed"]),
  ),
  reduction: optional(
    "For interface-lu, the Schur complement on one plane a cut, or Green's functions on two",
    choice(["schur", "green"]),
  ),
  inner: optional(
    "For nested-polarized-traces, what solves between the cells of a layer",
    choice(["interface-lu", "polarized-traces"]),
  ),
  cycle: optional("For multigrid, the cycle; v", choice(["v", "w", "two-grid"])),
  levels: optional("For multigrid, the number of grids", whole(2, 12)),
  spread: optional(
    "Deal the subdomains to all workers, rather than make copies. Default: true if `subdomains` is given",
    z.boolean(),
  ),
  blockSize: optional("Shots solved together", whole(1, 65_536)),
  residualCheck: preset(
    "auto lets a direct solve be checked on one random combination of each block",
    choice(["auto", "each"]),
    "auto",
  ),
});

export const waveletSchema = section({
  ricker: optional("The peak frequency of a Ricker wavelet, in Hz", positive),
  delay: optional("The time of its peak; 1.5 periods", z.number().check(z.gte(0))),
  ...fileKeys,
  samples: optional(
    "The wavelet from time zero, in place of a file",
    either("a list of numbers", [list(z.number(), 2, 1_000_000), typedArray]),
  ),
  interval: optional("Seconds between the wavelet's samples", positive),
});

const seismogramsSchema = section({
  duration: about("The length of each trace, in seconds", positive),
  interval: preset("Seconds between samples", positive, 0.004),
  wavelet: about("The source's time function", waveletSchema),
  maxFrequency: optional("The highest frequency solved; taken from the wavelet", positive),
});

export const outputKeys = {
  directory: preset("Where results go, relative to the job file", text, "out"),
  wavefields: preset("Whether to write every source's whole field", z.boolean(), false),
  pictures: preset("Whether to write report.html and its pictures", z.boolean(), true),
};

export const pmlSchema = preset(
  "Nodes in each absorbing layer",
  either('"auto" or a node count', [z.literal("auto"), whole(1, 1000)]),
  "auto",
);
const faceKind = choice(["absorbing", "free", "dirichlet"]);

/** The keys that every kind of job on the Helmholtz equation has. */
export const commonKeys = {
  $schema: optional("For editors; ignored", z.string()),
  name: optional("A label for reports and queues; the file's name", text),
  equation: preset(
    "The equation",
    choice(["helmholtz"], ["lippmann-schwinger", "periodic", "maxwell"]),
    "helmholtz",
  ),
  model: about("The medium", modelSchema),
  boundary: preset(
    "The model's edges",
    section({
      top: preset("The face at the least z. free and dirichlet mean u = 0", faceKind, "absorbing"),
      bottom: optional("The face at the greatest z; absorbing", faceKind),
      left: optional("The face at the least x; absorbing", faceKind),
      right: optional("The face at the greatest x; absorbing", faceKind),
      front: optional("In 3D, the face at the least y; absorbing", faceKind),
      back: optional("In 3D, the face at the greatest y; absorbing", faceKind),
      pml: pmlSchema,
    }),
    {},
  ),
  grid: preset(
    "The grid to solve on: resampled for each frequency, or the model's own",
    either('"model" or { pointsPerWavelength }', [
      z.literal("model"),
      section({ pointsPerWavelength: preset("At the slowest velocity", positive, 6) }),
    ]),
    {},
  ),
  stencil: preset(
    "The stencil",
    choice(["compact", "second-order", "fourth-order", "q1"]),
    "compact",
  ),
  solver: preset("The solver", solverSchema, {}),
};

export const jobSchema = section({
  ...commonKeys,
  frequencies: optional("In Hz; needed unless seismograms choose them", frequenciesSchema),
  sources: about("Points are [x, z] or [x, y, z] in metres, z downward", sourcesSchema),
  receivers: about("In the same forms as sources", receiversSchema),
  output: preset(
    "What to write",
    section({
      ...outputKeys,
      seismograms: optional("Time-domain traces, written as SEG-Y", seismogramsSchema),
    }),
    {},
  ),
});

/** A job as a user writes it. */
export type JobInput = z.input<typeof jobSchema>;
/** A job with its defaults filled in. */
export type JobSpec = z.output<typeof jobSchema>;
export type PropertyKeys = z.output<typeof propertyKeys>;
export type SourceKeys = z.output<typeof sourceKeys>;
export type ReceiverKeys = z.output<typeof receiverKeys>;
export type PointKeys = z.output<z.ZodMiniObject<typeof pointKeys>>;
export type SeismogramKeys = z.output<typeof seismogramsSchema>;
