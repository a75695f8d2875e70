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

/** The length of the data's receiver axis. */
export function channelCount(receivers: Receivers, dimensions: number): number {
  return receivers.moving?.channels ?? receivers.points.length / dimensions;
}
