// The matrix is symmetric and a receiver is the transpose of a source, so the data stay the same when
// the two change places. A job with few receivers is solved from them.
import { channelCount, shotCount } from "../equations/helmholtz/survey.js";
import { type ForwardResult, forwardWorkload } from "./forward.js";
import type { Problem } from "./problem.js";
import type { Stage } from "./stage.js";
import type { Workload } from "./work.js";

/** With this few shots, or a saving under a quarter, a residual for each source is worth more. */
const FEW_SHOTS = 16;
const MOST_RECEIVERS_A_SHOT = 0.75;

/** The problem with sources and receivers exchanged, if that is possible and saves work. */
export function exchanged(problem: Problem): Problem | undefined {
  const { sources, receivers } = problem.survey;
  if (problem.wavefields || problem.solver.residualCheck === "each") return undefined;
  if (sources.kind !== "points" || sources.start || receivers.moving) return undefined;
  const dimensions = problem.model.grid.shape.length;
  const shots = shotCount(sources, dimensions);
  if (shots <= FEW_SHOTS || channelCount(receivers, dimensions) > MOST_RECEIVERS_A_SHOT * shots)
    return undefined;
  return {
    ...problem,
    survey: {
      sources: { kind: "points", points: receivers.points },
      receivers: { points: sources.points },
    },
  };
}

/** [frequency, receiver, source] as [frequency, source, receiver], with the sources' strengths. */
function transposed(
  { shape, values }: ForwardResult["data"],
  amplitudes?: Float64Array,
): ForwardResult["data"] {
  const [frequencies, channels, shots] = shape;
  const out = values.slice();
  for (let f = 0, at = 0; f < frequencies; f++)
    for (let s = 0; s < shots; s++) {
      const [re, im] = amplitudes?.subarray(2 * s) ?? [1, 0];
      for (let r = 0; r < channels; r++) {
        const from = 2 * ((f * channels + r) * shots + s);
        out[at++] = re * values[from] - im * values[from + 1];
        out[at++] = re * values[from + 1] + im * values[from];
      }
    }
  return { shape: [frequencies, shots, channels], values: out };
}

/** A forward workload that solves from whichever of sources and receivers is cheaper. */
export function cheapestWorkload(problem: Problem, warmUp?: boolean): Workload<ForwardResult> {
  const swapped = exchanged(problem);
  const { sources } = problem.survey;
  if (!swapped || sources.kind !== "points") return forwardWorkload(problem, warmUp);
  const inner = forwardWorkload(swapped, warmUp);
  const reciprocal = { sources: shotCount(sources, problem.model.grid.shape.length) };
  const mark = (stage: Stage): Stage => ({ ...stage, reciprocal });
  return {
    ...inner,
    identity: { ...inner.identity, ...problem.survey, "solver.residualCheck": "reciprocal" },
    plan: (workers, isResident) => inner.plan(workers, isResident).map(mark),
    fallback(stage, workers) {
      const next = inner.fallback(stage, workers);
      return next && mark(next);
    },
    result() {
      const { data, snapshots } = inner.result();
      return {
        data: transposed(data, sources.amplitudes),
        snapshots: snapshots.map((snapshot) => ({ ...snapshot, fromReceiver: true })),
      };
    },
  };
}
