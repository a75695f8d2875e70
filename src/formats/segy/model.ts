// SEG-Y and Seismic Unix files as arrays: [trace, sample], and the model that their headers describe.
import { formatNumber, type ReadOptions, type StoredArray, unitlessDoubt } from "../array.js";
import { type Bytes, fileError } from "../bytes.js";
import { allocate } from "../samples.js";
import { scaled, suFields, traceFields } from "./fields.js";
import { forEachTrace, type Header, openTraces, type Traces } from "./traces.js";

const coordinatePairs = [
  [traceFields.ensembleX, traceFields.ensembleY],
  [traceFields.sourceX, traceFields.sourceY],
  [traceFields.receiverX, traceFields.receiverY],
];

/** What the trace headers say about where each trace stands. */
interface Places {
  readonly first: Header;
  /** Inline and crossline numbers. */
  readonly lines: readonly Int32Array[];
  /** x and y in metres, if any pair of coordinates varies. */
  readonly coordinates?: readonly Float64Array[];
  /** The step in which coordinates are stored, in metres. */
  readonly resolution: number;
}

/** The traces as a line or a rectangle: `cells` holds the trace at each place, in C order. */
interface Lattice {
  readonly shape: readonly number[];
  readonly cells: Int32Array;
  readonly axes: string;
}

function distinct(numbers: Int32Array): number[] {
  return [...new Set(numbers)].sort((a, b) => a - b);
}

function rectangle(file: Bytes, { lines }: Places): Lattice | undefined {
  const count = lines[0].length;
  const inlineSlowest = lines[0][0] === lines[0][1] || lines[1][0] !== lines[1][1];
  const [slow, fast] = inlineSlowest ? lines : lines.toReversed();
  const numbers = [distinct(slow), distinct(fast)];
  const shape = numbers.map((list) => list.length);
  // A crooked line crosses about one new inline or crossline with each trace.
  if (Math.min(...shape) < 2 || (count < shape[0] + shape[1] && count !== shape[0] * shape[1]))
    return undefined;

  const steps = numbers.map((list) => list[1] - list[0]);
  const even = numbers.every((list, a) => list.every((n, at) => n === list[0] + at * steps[a]));
  const cells = new Int32Array(count).fill(-1);
  for (let trace = 0; trace < count; trace++)
    cells[
      ((slow[trace] - numbers[0][0]) / steps[0]) * shape[1] +
        (fast[trace] - numbers[1][0]) / steps[1]
    ] = trace;
  if (even && count === shape[0] * shape[1] && !cells.includes(-1))
    return { shape, cells, axes: inlineSlowest ? "xy" : "yx" };
  throw fileError(
    file,
    `its ${count} traces do not evenly fill the ${shape.join(" × ")} lines that their headers name; the file is truncated or irregular, or inlineByte and crosslineByte need setting`,
  );
}

/** The number with the fewest digits within `slack` of a value. */
function roundest(value: number, slack: number): number {
  for (let digits = 1; digits < 15; digits++)
    if (Math.abs(Number(value.toPrecision(digits)) - value) <= slack + 1e-12 * value)
      return Number(value.toPrecision(digits));
  return value;
}

interface Footprint extends Lattice {
  readonly spacing?: number[];
  readonly origin?: number[];
  readonly doubts?: StoredArray["doubts"];
  readonly warning?: string;
}

/** Fits a regular grid to the traces' coordinates, and turns it so that they increase. */
function footprint(lattice: Lattice, { coordinates, resolution }: Places): Footprint {
  const { shape, cells } = lattice;
  if (!coordinates) return lattice;
  const strides = shape.length === 2 ? [shape[1], 1] : [1];
  const indexOf = (cell: number, a: number): number => Math.floor(cell / strides[a]) % shape[a];
  const steps = shape.map((n, a) =>
    coordinates.map((along) => (along[cells[(n - 1) * strides[a]]] - along[cells[0]]) / (n - 1)),
  );
  const lengths = steps.map((step) => Math.hypot(...step));
  const slack = Math.max(1.01 * shape.length * resolution, 0.02 * Math.min(...lengths));
  const regular = coordinates.every((along, c) =>
    cells.every((trace, cell) => {
      const moved = steps.reduce((sum, step, a) => sum + indexOf(cell, a) * step[c], 0);
      return Math.abs(along[cells[0]] + moved - along[trace]) <= slack;
    }),
  );
  if (!regular || lengths.includes(0))
    return { ...lattice, doubts: { spacing: "its traces' coordinates are not evenly spaced" } };

  const spacing = lengths.map((length, a) => {
    const exact = steps[a].every(
      (step) => Math.abs(step / resolution - Math.round(step / resolution)) < 1e-9,
    );
    return roundest(length, exact ? 0 : resolution / (shape[a] - 1));
  });
  // For each axis, the one coordinate that changes along it.
  const follows = steps.map((step, a) =>
    step.findIndex((_, c) => Math.abs(step[1 - c]) * (shape[a] - 1) <= slack),
  );
  if (follows.includes(-1) || follows[0] === follows[1])
    return { ...lattice, spacing, doubts: { origin: "its lines run obliquely to the map's axes" } };

  const backward = follows.map((c, a) => steps[a][c] < 0);
  const turned = cells.map(
    (_, cell) =>
      cells[
        shape.reduce(
          (at, n, a) =>
            at + strides[a] * (backward[a] ? n - 1 - indexOf(cell, a) : indexOf(cell, a)),
          0,
        )
      ],
  );
  return {
    shape,
    cells: turned,
    axes: shape.length === 2 ? follows.map((c) => "xy"[c]).join("") : "x",
    spacing,
    origin: follows.map((c) => coordinates[c][turned[0]]),
    warning: backward.includes(true)
      ? "its traces were reordered so that their coordinates increase"
      : undefined,
  };
}

interface Depths {
  readonly spacing?: number;
  readonly origin?: number;
  readonly doubts?: StoredArray["doubts"];
}

/** A value that `writeSegy` left in the text header, such as "DZ=7.5". */
function noted({ text }: Traces, key: string): string | undefined {
  return text.includes("WAVESWEEP") ? new RegExp(` ${key}=(\\S+)`).exec(text)?.[1] : undefined;
}

/** SEG-Y has no agreed unit for a depth interval, so it counts only where it matches the lateral. */
function depths(traces: Traces, first: Header, lateral: readonly number[] = []): Depths {
  const [spacing, origin] = ["DZ", "OZ"].map((key) => Number(noted(traces, key)));
  if (spacing > 0) return { spacing, origin: origin || 0 };
  const { interval, metres } = traces;
  const readings = [(interval / 1000) * metres, interval * metres];
  const matching = readings.find((dz) => lateral.some((dx) => Math.abs(dz / dx - 1) < 1e-4));
  const delay = first(traceFields.delay);
  const apart =
    lateral.length > 0
      ? `, and its traces are ${lateral.map(formatNumber).join(" and ")} m apart`
      : "";
  return {
    spacing: matching,
    origin: 0,
    doubts: {
      spacing: matching
        ? undefined
        : !interval
          ? `it states no sample interval${apart}`
          : `its sample interval of ${interval} may mean ${readings.map(formatNumber).join(" or ")} m, or time${apart}`,
      origin: delay ? `its first sample is at ${delay}, in an unstated unit` : undefined,
    },
  };
}

function asModel(array: StoredArray, traces: Traces, places: Places, flat: boolean): StoredArray {
  const { count, length, file } = traces;
  const line = { shape: [count], cells: new Int32Array(count).map((_, at) => at), axes: "x" };
  const model = {
    ...array,
    time: false,
    spacing: undefined,
    origin: undefined,
    asModel: undefined,
  };
  if (count < 2) return model;
  if (traces.format === "su") {
    const [d1, f1, d2, f2] = Object.values(suFields).map((field) =>
      Number(places.first(field).toPrecision(7)),
    );
    if (d1 > 1e-9 && d2 > 1e-9 && Number.isFinite(d1 + d2 + f1 + f2))
      return {
        ...model,
        spacing: [d2, d1],
        origin: [f2, f1],
        doubts: unitlessDoubt([d2, d1], [f2, f1]),
      };
  }
  const plan = footprint((!flat && rectangle(file, places)) || line, places);
  const depth = depths(traces, places.first, plan.spacing);
  let { values } = array;
  if (plan.cells.some((trace, cell) => trace !== cell)) {
    values = allocate(file, traces.samples.type, values.length);
    for (const [cell, trace] of plan.cells.entries())
      values.set(array.values.subarray(trace * length, (trace + 1) * length), cell * length);
  }
  const unknown = plan.shape.map(() => undefined);
  return {
    ...model,
    shape: [...plan.shape, length],
    values,
    axes: `${plan.axes}z`,
    spacing: [...(plan.spacing ?? unknown), depth.spacing],
    origin: [...(plan.origin ?? unknown), depth.origin],
    doubts: { ...depth.doubts, ...plan.doubts },
    warnings: plan.warning ? [...array.warnings, plan.warning] : array.warnings,
  };
}

/** The file as [trace, sample], in its own order. */
export async function parseTraces(file: Bytes, options: ReadOptions): Promise<StoredArray> {
  const traces = await openTraces(file, options.format === "su" ? "su" : "segy", options);
  const { count, length, format, metres } = traces;
  const values = allocate(file, traces.samples.type, count * length);
  const lineBytes = [
    options.inlineByte ?? traceFields.inline[0],
    options.crosslineByte ?? traceFields.crossline[0],
  ];
  const lines = lineBytes.map(() => new Int32Array(count));
  const pairs = format === "su" ? coordinatePairs.slice(1) : coordinatePairs;
  const columns = pairs.map((pair) => pair.map(() => new Float64Array(count)));
  let first!: Header;
  await forEachTrace(traces, (trace, header, read) => {
    first ??= header;
    read(values.subarray(trace * length, (trace + 1) * length));
    lineBytes.forEach((byte, at) => (lines[at][trace] = header([byte, "int32"])));
    const scalar = header(traceFields.coordinateScalar);
    pairs.forEach((pair, at) =>
      pair.forEach((field, c) => (columns[at][c][trace] = scaled(header(field), scalar) * metres)),
    );
  });

  const inDegrees = first(traceFields.coordinateUnits) > 1;
  const varies = (column: Float64Array): boolean => column.some((value) => value !== column[0]);
  const places = {
    first,
    lines,
    coordinates: inDegrees ? undefined : columns.find((pair) => pair.some(varies)),
    resolution: scaled(1, first(traceFields.coordinateScalar)) * metres,
  };
  const array: StoredArray = {
    format,
    description: traces.description,
    shape: [count, length],
    values,
    axes: "xz",
    // Until it is asked to be a model, a file that does not say otherwise is in time.
    time: noted(traces, "DZ") === undefined,
    spacing: [undefined, traces.interval / 1e6 || undefined],
    origin: [undefined, first(traceFields.delay) / 1000],
    units: noted(traces, "UNITS"),
    warnings: traces.warnings,
    asModel: (dimensions) => asModel(array, traces, places, dimensions === 2),
  };
  return array;
}
