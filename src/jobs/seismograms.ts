// Turns a job's data at complex frequencies into traces. seismogram-plan.ts explains the method.
import { join } from "node:path";
import FFT from "fft.js";
import { asThreeAxes } from "../core/box.js";
import { channelCount, shotCount } from "../equations/helmholtz/survey.js";
import type { Values } from "../formats/samples.js";
import { stepsPerMetre, type Trace, writeTraces } from "../formats/segy/write.js";
import type { Job } from "./load.js";
import type { SeismogramPlan } from "./seismogram-plan.js";

/** out[at] ← a[at] · b[from], for interleaved complex arrays. */
function multiply(out: Values, at: number, a: Values, b: Values, from: number): void {
  const re = a[2 * at] * b[2 * from] - a[2 * at + 1] * b[2 * from + 1];
  out[2 * at + 1] = a[2 * at] * b[2 * from + 1] + a[2 * at + 1] * b[2 * from];
  out[2 * at] = re;
}

function phasors(count: number, angle: (index: number) => number): Float64Array {
  return new Float64Array(2 * count).map((_, at) => (at % 2 ? Math.sin : Math.cos)(angle(at >> 1)));
}

/**
 * u(nΔt) = e^{γt}·(2/T)·Re Σₖ Wₖ Uₖ e^{−iθ(k + ½)n}, with θ = 2πΔt/T. Bluestein's identity
 * 2kn = k² + n² − (n − k)² makes that a convolution, so T need not be a power of two samples.
 * The function returned reads Uₖ from `data[first + k·stride]`, and reuses its output.
 */
function synthesiser(
  plan: SeismogramPlan,
): (data: Values, first: number, stride: number) => Float64Array {
  const { length, interval, period, damping, spectrum } = plan;
  const count = plan.frequenciesHz.length;
  const size = 2 ** Math.ceil(Math.log2(length + count));
  const fft = new FFT(size);
  const half = (Math.PI * interval) / period;
  const before = phasors(count, (k) => -half * k * k);
  for (let k = 0; k < count; k++) multiply(before, k, before, spectrum, k);
  const after = phasors(length, (n) => -half * n * (n + 1)).map(
    (value, at) => (2 / period) * Math.exp(damping * interval * (at >> 1)) * value,
  );
  const [chirp, input, work, output] = Array.from({ length: 4 }, () => new Float64Array(2 * size));
  fft.transform(
    chirp,
    phasors(size, (m) => half * (m < length ? m : m - size) ** 2),
  );
  const trace = new Float64Array(length);
  return (data, first, stride) => {
    for (let k = 0; k < count; k++) multiply(input, k, before, data, first + k * stride);
    fft.transform(work, input);
    for (let m = 0; m < size; m++) multiply(work, m, work, chirp, m);
    fft.inverseTransform(output, work);
    for (let n = 0; n < length; n++)
      trace[n] = output[2 * n] * after[2 * n] - output[2 * n + 1] * after[2 * n + 1];
    return trace;
  };
}

/** Writes seismograms.sgy from the job's interleaved complex [frequency, source, receiver] data. */
export async function writeSeismograms(
  job: Job,
  data: { readonly values: Values },
  directory: string,
): Promise<void> {
  const plan = job.output.seismograms!;
  const { grid } = job.problem.model;
  const { sources, receivers } = job.problem.survey;
  const dimensions = grid.shape.length;
  const [shots, channels] = [shotCount(sources, dimensions), channelCount(receivers, dimensions)];
  const synthesise = synthesiser(plan);
  const steps = stepsPerMetre(
    Math.max(
      ...grid.origin.map((low, axis) => Math.abs(low) + grid.shape[axis] * grid.spacing[axis]),
    ),
  );
  const wordsOf = (points: Float64Array, point: number): number[] =>
    asThreeAxes([...points.subarray(point * dimensions, (point + 1) * dimensions)], 0).map(
      (metres) => metres * steps,
    );

  function* traces(): Generator<Trace> {
    for (let shot = 0; shot < shots; shot++) {
      const [sourceX, sourceY, sourceDepth] =
        sources.kind === "points"
          ? wordsOf(sources.points, sources.start?.[shot] ?? shot)
          : [0, 0, 0];
      for (let channel = 0; channel < channels; channel++) {
        const point = receivers.moving?.index[shot * channels + channel] ?? channel;
        if (point < 0) continue;
        const [receiverX, receiverY, depth] = wordsOf(receivers.points, point);
        const distance = Math.hypot(receiverX - sourceX, receiverY - sourceY) / steps;
        yield {
          header: {
            ...{
              record: shot + 1,
              channel: channel + 1,
              offset: receiverX < sourceX ? -distance : distance,
            },
            ...{ sourceX, sourceY, sourceDepth, receiverX, receiverY, receiverElevation: -depth },
            ...{ coordinateScalar: -steps, elevationScalar: -steps },
          },
          samples: synthesise(data.values, shot * channels + channel, shots * channels),
        };
      }
    }
  }
  await writeTraces(join(directory, "seismograms.sgy"), {
    cards: [
      "SYNTHETIC SHOT RECORDS WRITTEN BY WAVESWEEP, FORMAT 1",
      "SHOT AT BYTE 9, CHANNEL AT 13. SOURCE X, Y AT 73, 77 AND DEPTH AT 49",
      "RECEIVER X, Y AT 81, 85 AND ELEVATION AT 41. METRES, WITH SCALARS",
    ],
    length: plan.length,
    interval: plan.interval * 1e6,
    tracesPerEnsemble: channels,
    traces: traces(),
  });
}
