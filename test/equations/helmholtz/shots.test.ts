import { expect, test } from "vitest";
import { nodesOf, volume, wholeBox } from "../../../src/core/box.js";
import { amplitudeCorrection } from "../../../src/equations/helmholtz/assembly.js";
import {
  receiverMatrix,
  selectShots,
  sourceBlock,
} from "../../../src/equations/helmholtz/shots.js";
import { gridOf, line, solveSurvey, surveyOf, VELOCITY } from "../../support/accuracy.js";
import { mismatch, stencilTimes } from "../../support/algebra.js";
import { green, greenWithImage, times } from "../../support/exact.js";
import { forAllSystems, indicesOf } from "../../support/systems.js";

/** The right-hand sides and the receivers' rows on `owned`, as dense blocks over the whole grid. */
async function densely(system, survey, owned, first = 0, count = 4) {
  const { model, discretisation: d } = system;
  const [whole, medium] = [wholeBox(d.shape), await system.mediumFor(owned)];
  const rows = volume(d.shape);
  const shots = selectShots(survey, model.grid, d, first, count, owned);
  const { nodes = nodesOf(whole, whole), block } = sourceBlock(d, medium, shots, owned, whole);
  expect(nodes.every((node, i) => i === 0 || node > nodes[i - 1])).toBe(true);
  const sources = { rows, width: count, values: new Float64Array(2 * rows * count) };
  nodes.forEach((node, i) =>
    sources.values.set(block.values.subarray(2 * count * i, 2 * count * (i + 1)), 2 * count * node),
  );
  const width = survey.receivers.points.length / d.shape.length;
  const receivers = { rows, width, values: new Float64Array(2 * rows * width) };
  const { points, matrix } = receiverMatrix(d, medium, shots, owned, whole);
  points.forEach((point, row) => {
    for (let e = matrix.start[row]; e < matrix.start[row + 1]; e++)
      for (const part of [0, 1])
        receivers.values[(2 * matrix.nodes[matrix.columns[e]] + part) * width + point] =
          matrix.values[2 * e + part];
  });
  return { sources, receivers, points, nodes };
}

function randomFields({ model, survey, random }) {
  const values = Float32Array.from({ length: 8 * volume(model.grid.shape) }, random);
  return { ...survey, sources: { kind: "fields", count: 4, values } };
}

test("a box gets exactly its share of the whole grid's sources and receivers", () =>
  forAllSystems(async (system) => {
    const whole = wholeBox(system.discretisation.shape);
    const owned = new Set(nodesOf(system.box, whole));
    for (const survey of [system.survey, randomFields(system)]) {
      const all = await densely(system, survey, whole, 1, 2);
      const part = await densely(system, survey, system.box, 1, 2);
      for (const name of ["sources", "receivers"]) {
        const { width, values } = all[name];
        const share = values.map((value, i) => (owned.has(Math.floor(i / 2 / width)) ? value : 0));
        expect(mismatch(part[name].values, share)).toBe(0);
      }
    }
  }));

test("points and fields are corrected by the same B as wavefields", () =>
  forAllSystems(async (system) => {
    const { host, discretisation } = system;
    const whole = wholeBox(discretisation.shape);
    const [compact, plain] = ["compact", "second-order"].map((stencil) => ({
      ...system,
      discretisation: { ...discretisation, stencil },
    }));
    const medium = await system.mediumFor(whole);
    const b = await amplitudeCorrection(host, compact.discretisation, medium, whole);
    for (const survey of [system.survey, randomFields(system)]) {
      const [after, before] = [
        await densely(compact, survey, whole),
        await densely(plain, survey, whole),
      ];
      for (const name of ["sources", "receivers"])
        expect(mismatch(after[name].values, stencilTimes(b, before[name]))).toBeLessThan(1e-13);
    }
  }, 15));

test("a point on a node touches only that node and, through B, its neighbours", () =>
  forAllSystems(async (system) => {
    const { grid, shape, stencil, faces } = system.discretisation;
    const corner = surveyOf([grid.origin], [grid.origin]);
    const { nodes } = await densely(system, corner, wholeBox(shape), 0, 1);
    const star = stencil === "compact" ? 2 * shape.length + 1 : 1;
    expect(nodes).toHaveLength(faces.at(-1)[0].dirichlet ? 0 : star);
  }));

test("a moving spread selects the points that its block records", () =>
  forAllSystems(async (system) => {
    const moving = { channels: 2, index: Int32Array.of(0, 1, 4, 2, -1, 2, 3, 3) };
    const { sources, receivers } = system.survey;
    const whole = wholeBox(system.discretisation.shape);
    const fixed = await densely(system, system.survey, whole, 1, 2);
    const { points } = await densely(
      system,
      { sources, receivers: { ...receivers, moving } },
      whole,
      1,
      2,
    );
    expect([...points]).toEqual([...fixed.points].filter((point) => point === 2 || point === 4));
  }, 20));

const k = [2 * Math.PI, 0];
const receivers = line([7.3, 0.4], [6.1, 5.7], 7);
const sum = (terms) => terms.reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);

test("a shot of several points with complex strengths is the sum of their fields", async () => {
  const points = line([1.03, 1.1], [1.5, 1.61], 4);
  const strengths = [
    [1, 2],
    [0, -3],
    [0.5, 0],
    [-1, 1],
  ];
  const start = Int32Array.of(0, 3, 3, 4);
  const survey = surveyOf(points, receivers);
  Object.assign(survey.sources, { start, amplitudes: Float64Array.from(strengths.flat()) });
  const { data } = await solveSurvey({ grid: gridOf([8, 6], 6), velocity: VELOCITY }, survey);
  const exact = [[0, 1, 2], [], [3]].flatMap((fired) =>
    receivers.flatMap((to) => sum(fired.map((p) => times(strengths[p], green(k, points[p], to))))),
  );
  expect(mismatch(data, exact)).toBeLessThan(0.005);
});

test.each([
  ["the model's nodes", "model", "absorbing"],
  ["a coarser grid", { pointsPerWavelength: 5.3 }, "absorbing"],
  ["a finer grid", { pointsPerWavelength: 13 }, "absorbing"],
  ["a coarser grid under a free surface", { pointsPerWavelength: 5.3 }, "free"],
  ["a finer grid under a free surface", { pointsPerWavelength: 13 }, "free"],
])("a right-hand side array radiates its integral against G on %s", async (_, grid, top) => {
  const model = { grid: gridOf([8, 6], 9), velocity: VELOCITY };
  const nodes = Array.from({ length: volume(model.grid.shape) }, (_, node) =>
    indicesOf(node, model.grid.shape).map((i) => i / 9),
  );
  const f = nodes.map(([x, z]) => {
    const size = Math.exp(-6 * ((x - 1.5) ** 2 + (z - 0.3) ** 2));
    return [size * Math.cos(5 * x), size * Math.sin(5 * x)];
  });
  const sources = { kind: "fields", count: 1, values: Float64Array.from(f.flat()) };
  const { data } = await solveSurvey(model, { ...surveyOf([], receivers), sources }, { grid, top });
  const field = (from, to) =>
    top === "free" ? greenWithImage(k, from, to, 0, -1) : green(k, from, to);
  const exact = receivers.flatMap((to) =>
    sum(
      nodes.flatMap((from, i) =>
        Math.hypot(...f[i]) > 1e-7 ? [times(f[i], field(from, to))] : [],
      ),
    ).map((v) => v / 81),
  );
  expect(mismatch(data, exact)).toBeLessThan(0.005);
});
