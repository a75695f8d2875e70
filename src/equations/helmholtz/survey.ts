/** Shots made of point sources. Points are stored [point][axis], in metres. */
export interface PointSources {
  readonly kind: "points";
  readonly points: Float64Array;
  /** One interleaved complex strength for each point. Absent: all are 1. */
  readonly amplitudes?: Float64Array;
  /** Shot s fires the points start[s] ≤ p < start[s + 1] together. Absent: one point a shot. */
  readonly start?: Int32Array;
}

/** Shots given as the right-hand side of the equation on the model's nodes. */
export interface FieldSources {
  readonly kind: "fields";
  readonly count: number;
  /** [shot][node][re, im] */
  readonly values: Float32Array | Float64Array;
}

export type Sources = PointSources | FieldSources;

export interface Receivers {
  /** [point][axis], in metres. */
  readonly points: Float64Array;
  /**
   * For a spread that moves: `index[shot * channels + c]` is the point that channel c of that shot
   * records, or −1 for none (its datum is NaN). Absent: every shot records every point.
   */
  readonly moving?: { readonly channels: number; readonly index: Int32Array };
}

export interface Survey {
  readonly sources: Sources;
  readonly receivers: Receivers;
}

export function shotCount(sources: Sources, dimensions: number): number {
  if (sources.kind === "fields") return sources.count;
  return sources.start ? sources.start.length - 1 : sources.points.length / dimensions;
}

/** Some rows of an array that has `width` numbers in each. */
export function pickRows<T extends Float32Array | Float64Array | Int32Array>(
  values: T,
  width: number,
  rows: Int32Array,
): T {
  const picked = new (values.constructor as new (length: number) => T)(rows.length * width);
  rows.forEach((row, at) =>
    picked.set(values.subarray(row * width, (row + 1) * width), at * width),
  );
  return picked;
}

function pickSources(sources: Sources, dimensions: number, shots: Int32Array): Sources {
  if (sources.kind === "fields") {
    const values = pickRows(sources.values, sources.values.length / sources.count, shots);
    return { kind: "fields", count: shots.length, values };
  }
  const fired: number[] = [];
  const start = new Int32Array(shots.length + 1);
  shots.forEach((shot, at) => {
    const [first, end] = sources.start?.subarray(shot, shot + 2) ?? [shot, shot + 1];
    for (let point = first; point < end; point++) fired.push(point);
    start[at + 1] = fired.length;
  });
  const rows = Int32Array.from(fired);
  const amplitudes = sources.amplitudes && pickRows(sources.amplitudes, 2, rows);
  return { kind: "points", points: pickRows(sources.points, dimensions, rows), amplitudes, start };
}

/** The survey of some shots only. */
export function pickShots(survey: Survey, dimensions: number, shots: Int32Array): Survey {
  const { points, moving } = survey.receivers;
  return {
    sources: pickSources(survey.sources, dimensions, shots),
    receivers: {
      points,
      moving: moving && { ...moving, index: pickRows(moving.index, moving.channels, shots) },
    },
  };
}

/** The length of the data's receiver axis. */
export function channelCount(receivers: Receivers, dimensions: number): number {
  return receivers.moving?.channels ?? receivers.points.length / dimensions;
}
