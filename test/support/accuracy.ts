// Surveys in media with exact solutions. Lengths are in wavelengths, which are 1 m long.
import { discretise } from "../../src/equations/helmholtz/discretise.js";
import { mismatch } from "./algebra.js";
import { green, greenAtDensityStep, greenWithImage, wavenumber } from "./exact.js";
import { solveProblem } from "./solve.js";

export const [HZ, VELOCITY] = [1500, 1500];

export function line(from, to, count) {
  return Array.from({ length: count }, (_, i) =>
    from.map((x, axis) => x + ((to[axis] - x) * i) / (count - 1)),
  );
}

export function surveyOf(sources, receivers) {
  return {
    sources: { kind: "points", points: Float64Array.from(sources.flat()) },
    receivers: { points: Float64Array.from(receivers.flat()) },
  };
}

export function gridOf(extent, points) {
  const each = extent.map((_, axis) => points[axis] ?? points);
  return {
    shape: extent.map((length, axis) => Math.round(length * each[axis]) + 1),
    spacing: each.map((n) => 1 / n),
    origin: extent.map(() => 0),
  };
}

/** Solves one frequency, on the model's nodes unless `grid` says otherwise. */
export async function solveSurvey(model, survey, settings = {}) {
  const { stencil = "compact", grid = "model", top = "absorbing", pml = "auto" } = settings;
  const { hz = HZ, damping = 0, solver } = settings;
  const { discretisations } = discretise(model, survey, { stencil, grid, top, pml }, [hz], damping);
  const { data } = await solveProblem({
    model,
    survey,
    discretisations,
    solver,
    wavefields: false,
  });
  return { data, discretisation: discretisations[0] };
}

/** The relative L2 error of all data, the worst of any one trace, and the PML's thicknesses. */
export async function measure(given) {
  const { extent, points, sources, receivers, q, step, top, hz = HZ, damping } = given;
  const grid = gridOf(extent, points);
  const density =
    step &&
    Float64Array.from({ length: grid.shape.reduce((a, b) => a * b) }, (_, node) =>
      (node % grid.shape.at(-1)) * grid.spacing.at(-1) < step.depth ? step.above : step.below,
    );
  const model = { grid, velocity: VELOCITY, q, density };
  const { data, discretisation } = await solveSurvey(model, surveyOf(sources, receivers), given);
  const k = wavenumber(hz, VELOCITY, { q, damping });
  const exact = sources.flatMap((from) =>
    receivers.map((to) => {
      if (step) return greenAtDensityStep(k, from, to, step);
      return top === "free" ? greenWithImage(k, from, to, 0, -1) : green(k, from, to);
    }),
  );
  return {
    error: mismatch(data, exact.flat()),
    worst: Math.max(...exact.map((value, i) => mismatch(data.subarray(2 * i, 2 * i + 2), value))),
    pml: discretisation.faces.map((pair) => pair.map((face) => face.nodes)),
  };
}
