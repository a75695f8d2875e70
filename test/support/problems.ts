import { discretise } from "../../src/equations/helmholtz/discretise.js";

/** `count` points from one corner to another, given as fractions of the model's extent. */
export function pointsAcross({ shape, spacing }, from, to, count) {
  return Float64Array.from({ length: count * shape.length }, (_, i) => {
    const [axis, t] = [i % shape.length, Math.floor(i / shape.length) / Math.max(1, count - 1)];
    return (from[axis] + t * (to[axis] - from[axis])) * (shape[axis] - 1) * spacing[axis];
  });
}

/** A problem on the model's own nodes, with sources and receivers on two crossing diagonals. */
export function problemOn(shape, velocity, settings = {}) {
  const {
    pointsPerWavelength = 6,
    shots = 3,
    receivers = 9,
    solver,
    wavefields = false,
  } = settings;
  const { stencil = "compact", top = "absorbing", pml = 8, density, q } = settings;
  const grid = { shape, spacing: shape.map(() => 10), origin: shape.map(() => 0) };
  const model = { grid, velocity, density, q };
  const at = (lateral, depth) => [...shape.slice(1).map(() => lateral), depth];
  const survey = {
    sources: { kind: "points", points: pointsAcross(grid, at(0.13, 0.11), at(0.9, 0.77), shots) },
    receivers: { points: pointsAcross(grid, at(0.02, 0.95), at(0.97, 0.06), receivers) },
  };
  const slowest =
    typeof velocity === "number" ? velocity : velocity.reduce((a, b) => Math.min(a, b));
  const options = { stencil, grid: "model", top, pml, ...settings.faces };
  const { discretisations } = discretise(model, survey, options, [
    slowest / (10 * pointsPerWavelength),
  ]);
  return { model, survey, discretisations, solver, wavefields };
}
