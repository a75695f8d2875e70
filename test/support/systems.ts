// Small random Helmholtz systems, and pieces of them, for property tests.
import fc from "fast-check";
import { grow, volume } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import { discretise } from "../../src/equations/helmholtz/discretise.js";
import { modelPart, sampleMedium } from "../../src/equations/helmholtz/medium.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";

const settings = (stencils) =>
  fc.record({
    shape: fc.array(fc.integer({ min: 2, max: 8 }), { minLength: 2, maxLength: 3 }),
    stencil: fc.constantFrom(...stencils),
    top: fc.constantFrom("absorbing", "free"),
    grid: fc.constantFrom("model", { pointsPerWavelength: 4 }, { pointsPerWavelength: 9.3 }),
    pml: fc.integer({ min: 1, max: 3 }),
    damping: fc.constantFrom(0, 30),
    density: fc.constantFrom("none", "constant", "rough"),
    q: fc.constantFrom("none", "constant", "rough"),
    seed: fc.nat(),
  });

function systemFor({ shape, density, q, seed, damping, ...options }) {
  const random = seededRandom(seed);
  const property = (kind, low, high) => {
    if (kind !== "rough") return kind === "none" ? undefined : high;
    return Float32Array.from({ length: volume(shape) }, () => low + (high - low) * random());
  };
  const grid = {
    shape,
    spacing: shape.map(() => 10),
    origin: shape.map((_, axis) => 7 - 20 * axis),
  };
  const model = {
    grid,
    velocity: property("rough", 1500, 4000),
    density: property(density, 1500, 2500),
    q: property(q, 10, 100),
  };
  // Half of the coordinates are on nodes of the model, which includes its edges.
  const points = (count) =>
    Float64Array.from({ length: count * shape.length }, (_, i) => {
      const at = random() * (shape[i % shape.length] - 1);
      return grid.origin[i % shape.length] + 10 * (random() < 0.5 ? Math.round(at) : at);
    });
  const survey = {
    sources: { kind: "points", points: points(4) },
    receivers: { points: points(5) },
  };
  const [discretisation] = discretise(model, survey, options, [22], damping).discretisations;
  const lo = discretisation.shape.map((n) => Math.floor(random() * n));
  const box = {
    lo,
    shape: discretisation.shape.map((n, axis) => 1 + Math.floor(random() * (n - lo[axis]))),
  };
  return { model, survey, discretisation, box, random };
}

/**
 * Checks a law on random systems. Each comes with a random `box`, a `host`, and `mediumFor(box)`,
 * which samples no more of the model than that box needs.
 */
export function forAllSystems(law, numRuns = 60, stencils = ["compact", "second-order"]) {
  const property = fc.asyncProperty(settings(stencils), (chosen) =>
    withScope(inlineHost(), async (host) => {
      const system = systemFor(chosen);
      const { model, discretisation } = system;
      const mediumFor = (box) => {
        const around = grow(box, 1, discretisation.shape);
        return sampleMedium(host, discretisation, modelPart(model, discretisation, around), around);
      };
      await law({ ...system, host, mediumFor });
    }),
  );
  return fc.assert(property, { seed: 1, numRuns });
}

/** The indices of a node of a grid. */
export function indicesOf(node, shape) {
  return shape.map((n, axis) => Math.floor(node / volume(shape.slice(axis + 1))) % n);
}
