import { volume } from "../../core/box.js";
import { shotCount, type Sources } from "../../equations/helmholtz/survey.js";
import type { Problem } from "../problem.js";

/** The ranges of an array that belong to some shots, one after another. */
function gathered<T extends Float32Array | Float64Array | Int32Array>(
  values: T,
  shots: readonly number[],
  edge: (shot: number) => number,
): T {
  const length = shots.reduce((sum, shot) => sum + edge(shot + 1) - edge(shot), 0);
  const out = new (values.constructor as new (length: number) => T)(length);
  let at = 0;
  for (const shot of shots) {
    out.set(values.subarray(edge(shot), edge(shot + 1)), at);
    at += edge(shot + 1) - edge(shot);
  }
  return out;
}

/**
 * The problem with `count` of its shots, evenly spread and repeated if it has too few. Shots are
 * listed explicitly, which also keeps them from being exchanged with the receivers.
 */
export function withShots(problem: Problem, count: number): Problem {
  const { sources, receivers } = problem.survey;
  const { shape } = problem.model.grid;
  const given = shotCount(sources, shape.length);
  const shots = Array.from({ length: count }, (_, i) => Math.floor(((i + 0.5) * given) / count));

  let picked: Sources;
  if (sources.kind === "fields") {
    const values = gathered(sources.values, shots, (shot) => 2 * shot * volume(shape));
    picked = { kind: "fields", count, values };
  } else {
    const first = (shot: number): number => sources.start?.[shot] ?? shot;
    const start = new Int32Array(count + 1);
    shots.forEach((shot, i) => (start[i + 1] = start[i] + first(shot + 1) - first(shot)));
    picked = {
      kind: "points",
      start,
      points: gathered(sources.points, shots, (shot) => shape.length * first(shot)),
      amplitudes:
        sources.amplitudes && gathered(sources.amplitudes, shots, (shot) => 2 * first(shot)),
    };
  }
  const moving = receivers.moving && {
    ...receivers.moving,
    index: gathered(receivers.moving.index, shots, (shot) => shot * receivers.moving!.channels),
  };
  return { ...problem, survey: { sources: picked, receivers: { ...receivers, moving } } };
}
