// A forward job as a workload: a stage for each frequency, and receiver data as the result.
import { forEachLine, volume, wholeBox } from "../core/box.js";
import { InputError } from "../core/errors.js";
import { formatBytes } from "../core/units.js";
import { channelCount, shotCount } from "../equations/helmholtz/survey.js";
import type { System } from "../methods/method.js";
import type { ForwardPart } from "../methods/orders.js";
import { fallbackFor, planProblem } from "./planner.js";
import type { Problem, Surveyed } from "./problem.js";
import type { Snapshot } from "./report.js";
import type { AnyStage, Outline } from "./stage.js";
import type { Block, Workload } from "./work.js";
import { orderFor, setupFor, snapshotFrame } from "./workload.js";

/** Interleaved real and imaginary parts, in C order. */
export interface ComplexArray {
  readonly shape: number[];
  readonly values: Float32Array | Float64Array;
}

export interface ForwardResult {
  /** [frequency, source, receiver] */
  readonly data: ComplexArray & { readonly shape: [number, number, number] };
  readonly snapshots: Snapshot[];
}

interface ForwardValue {
  /** [shot][channel][re, im] */
  readonly data: Float32Array | Float64Array;
  readonly snapshot?: Snapshot;
}

/** The receiver data are one array in memory. */
const MAX_DATA_BYTES = 2 ** 32;

export function checkDataSize(shape: readonly number[], bytesPerNumber: number): void {
  const bytes = 2 * volume(shape) * bytesPerNumber;
  if (bytes > MAX_DATA_BYTES)
    throw new InputError(
      `frequencies × sources × receivers: ${shape.join(" × ")} values take ${formatBytes(bytes)}` +
        `, and one job is limited to ${formatBytes(MAX_DATA_BYTES)}; split it into several`,
    );
}

export type ForwardWorkload<S extends Outline = System> = Workload<ForwardResult, ForwardValue, S>;

export function forwardWorkload(problem: Problem, warmUp = false): ForwardWorkload {
  const { model, survey, discretisations, solver } = problem;
  return {
    ...gathering(problem, warmUp),
    identity: {
      model,
      sources: survey.sources,
      receivers: survey.receivers,
      "frequencies, grid or boundary": discretisations,
      solver,
      "output.wavefields": problem.wavefields,
    },
    plan: (workers, isResident) => planProblem(problem, workers, isResident),
    fallback: (stage, workers) => fallbackFor(problem, stage, workers),
    setup: (stage, subdomain) => setupFor(problem, stage, subdomain),
    order: (stage, subdomain, first, count) => orderFor(problem, stage, subdomain, first, count),
  };
}

/** The side of a workload that puts `ForwardPart`s together. */
export function gathering(
  problem: Surveyed,
  warmUp = false,
): Omit<ForwardWorkload<Outline>, "identity" | "plan" | "fallback" | "setup" | "order"> {
  const { model, survey, discretisations, solver } = problem;
  const dimensions = model.grid.shape.length;
  const shots = warmUp ? 1 : shotCount(survey.sources, dimensions);
  const channels = channelCount(survey.receivers, dimensions);
  const shape: [number, number, number] = [discretisations.length, shots, channels];
  const precision = solver.tolerance < 1e-6 ? "double" : "single";
  const Values = precision === "double" ? Float64Array : Float32Array;
  checkDataSize(shape, Values.BYTES_PER_ELEMENT);

  let allocated: Float32Array | Float64Array | undefined;
  const values = (): Float32Array | Float64Array => (allocated ??= new Values(2 * volume(shape)));
  const snapshots: Snapshot[] = [];
  return {
    stages: discretisations.length,
    shots,
    tolerance: solver.tolerance,
    trace: problem.trace,
    fields: problem.wavefields
      ? discretisations.map(({ grid }) => ({ shape: [shots, ...grid.shape], precision }))
      : [],
    combine(block, stage, parts) {
      const sum = sumData(problem, block, parts as ForwardPart[]);
      return {
        data: sum instanceof Values ? sum : new Values(sum),
        snapshot: joinSnapshot(problem, stage, block.first, parts as ForwardPart[]),
      };
    },
    absorb({ stage, first }, { data, snapshot }) {
      values().set(data, 2 * (stage * shots + first) * channels);
      if (snapshot) snapshots.push(snapshot);
    },
    result: () => ({
      data: { shape, values: values() },
      snapshots: snapshots.sort((a, b) => a.frequency - b.frequency || a.source - b.source),
    }),
  };
}

/** A block's data, [shot][channel][re, im], summed in the order of the subdomains. */
export function sumData(
  { model, survey: { receivers } }: Surveyed,
  { first, count }: Block,
  parts: Pick<ForwardPart, "data">[],
): Float64Array {
  const dimensions = model.grid.shape.length;
  const total = receivers.points.length / dimensions;
  const channels = channelCount(receivers, dimensions);
  for (const { points, values } of parts.map((part) => part.data))
    if (values.length !== 2 * count * points.length || points.some((p) => !(p >= 0 && p < total)))
      throw new Error("A worker returned data that do not match the receivers");

  const data = new Float64Array(2 * count * channels);
  const spread = receivers.moving && new Float64Array(2 * total);
  for (let shot = 0; shot < count; shot++) {
    const row = data.subarray(2 * shot * channels, 2 * (shot + 1) * channels);
    const sum = spread?.fill(0) ?? row;
    for (const { points, values } of parts.map((part) => part.data))
      for (let i = 0, at = 2 * shot * points.length; i < points.length; i++, at += 2) {
        sum[2 * points[i]] += values[at];
        sum[2 * points[i] + 1] += values[at + 1];
      }
    if (!receivers.moving) continue;
    for (let channel = 0; channel < channels; channel++) {
      const point = receivers.moving.index[(first + shot) * channels + channel];
      row[2 * channel] = point < 0 ? NaN : sum[2 * point];
      row[2 * channel + 1] = point < 0 ? NaN : sum[2 * point + 1];
    }
  }
  return data;
}

function joinSnapshot(
  problem: Surveyed,
  stage: AnyStage,
  first: number,
  parts: ForwardPart[],
): Snapshot | undefined {
  const pieces = parts.flatMap((part) => part.snapshot ?? []);
  if (pieces.length === 0) return undefined;
  const frame = snapshotFrame(problem, stage, first);
  const values = new Float32Array(volume(frame.grid.shape));
  for (const piece of pieces)
    forEachLine(piece.box, wholeBox(frame.grid.shape), (to, from) =>
      values.set(piece.values.subarray(from, from + piece.box.shape[1]), to),
    );
  return { ...frame, values };
}
