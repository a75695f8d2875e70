import { expect, test } from "vitest";
import { volume } from "../../../src/core/box.js";
import { gridOf, line, measure, solveSurvey, surveyOf, VELOCITY } from "../../support/accuracy.js";
import { mismatch } from "../../support/algebra.js";
import { lens } from "../../support/media.js";
import { problemOn } from "../../support/problems.js";
import { solveProblem } from "../../support/solve.js";
import { indicesOf } from "../../support/systems.js";

const stencil = "fourth-order";

function expectOrderFour(name, errors, ratio = 2) {
  const orders = errors.slice(1).map((error, i) => Math.log(errors[i] / error) / Math.log(ratio));
  if (process.env.WAVESWEEP_FIGURES) console.log(name, errors, orders);
  for (const order of orders) expect(Math.abs(order - 4)).toBeLessThan(0.25);
}

/** u = Π sin(βx) between walls, in a smooth medium, from the f that goes with it. */
async function manufactured(dimensions, points) {
  const grid = gridOf(Array(dimensions).fill(1), points);
  const betas = [3, 2, 1].slice(0, dimensions).map((m) => m * Math.PI);
  const u = (x) => x.reduce((product, at, axis) => product * Math.sin(betas[axis] * at), 1);
  const speed = (x) => 1 + 0.3 * Math.sin(x.reduce((sum, at, axis) => sum + (2 + axis) * at, 0));
  const nodes = Array.from({ length: volume(grid.shape) }, (_, node) =>
    indicesOf(node, grid.shape).map((i) => i / points),
  );
  const f = nodes.flatMap((x) => [
    (Math.hypot(...betas) ** 2 - ((2 * Math.PI) / speed(x)) ** 2) * u(x),
    0,
  ]);
  const model = { grid, velocity: Float64Array.from(nodes, (x) => VELOCITY * speed(x)) };
  const receivers = line([0.25, 0.25, 0.25].slice(-dimensions), Array(dimensions).fill(0.75), 3);
  const sources = { kind: "fields", count: 1, values: Float64Array.from(f) };
  const names = ["left", "right", "top", "bottom", ...(dimensions === 3 ? ["front", "back"] : [])];
  const faces = Object.fromEntries(names.map((name) => [name, "dirichlet"]));
  const { data } = await solveSurvey(
    model,
    { ...surveyOf([], receivers), sources },
    { stencil, faces },
  );
  return mismatch(
    data,
    receivers.flatMap((x) => [u(x), 0]),
  );
}

test.each([
  [2, [16, 32, 64]],
  [3, [12, 24]],
])("the error falls as h⁴ where the velocity varies, in %iD", async (dimensions, sizes) => {
  const errors = [];
  for (const points of sizes) errors.push(await manufactured(dimensions, points));
  expectOrderFour(`manufactured, ${dimensions}D`, errors);
});

test("a point source's field converges to the outgoing one as h⁴", async () => {
  const survey = { extent: [6, 4], sources: [[1, 1]], receivers: line([5, 1], [5, 3], 5) };
  const errors = [];
  for (const points of [8, 16])
    errors.push((await measure({ ...survey, points, stencil, pml: 24 })).error);
  expectOrderFour("point source", errors);
});

test.each([[[60, 50]], [[14, 12, 13]]])(
  "the three sweeps solve it beside walls on %j",
  async (shape) => {
    const faces = { right: "dirichlet", top: "dirichlet" };
    const solveBy = (solver) =>
      solveProblem(problemOn(shape, lens(shape, 1500), { stencil, faces, pml: 4, solver }));
    const direct = await solveBy({ method: "direct" });
    for (const method of ["moving-pml", "recursive-sweep", "additive-sweep"]) {
      const { data } = await solveBy({ method, subdomains: 2 });
      expect(mismatch(data, direct.data)).toBeLessThan(1e-6);
    }
  },
);
