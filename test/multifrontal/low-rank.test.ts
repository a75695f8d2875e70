import { afterAll, expect, test } from "vitest";
import { volume, wholeBox } from "../../src/core/box.js";
import { assemble } from "../../src/equations/helmholtz/assembly.js";
import { modelPart, sampleMedium } from "../../src/equations/helmholtz/medium.js";
import { outerStretch } from "../../src/equations/helmholtz/stretch.js";
import { fallbackFor, planProblem } from "../../src/jobs/planner.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { availableKernels, loadKernels, useKernels } from "../../src/kernels/index.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { stencilResidual } from "../../src/linalg/stencil-products.js";
import { factorBox } from "../../src/multifrontal/factor.js";
import { solveBox } from "../../src/multifrontal/solve.js";
import { Pool } from "../../worker/pool.js";
import { randomBlock } from "../support/algebra.js";
import { faultedLayers } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { defaultSolver } from "../support/solve.js";

const choice = await loadKernels();
const pool = await Pool.start(2);
afterAll(() => pool.close());

const norm = ({ values }) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));

/** The relative residual after each of three solves. */
function refine(base, { shape, precision, width, density }) {
  const { model, discretisations } = problemOn(shape, faultedLayers(shape, 1500), {
    pml: 6,
    density,
  });
  const [d] = discretisations;
  const box = wholeBox(d.shape);
  return withScope(base, async (host) => {
    const medium = await sampleMedium(host, d, modelPart(model, d, box), box);
    const matrix = await assemble(host, d, medium, box, outerStretch(d, box));
    const factors = await factorBox(host, matrix, precision, false, true);
    const f = randomBlock(host.heap, volume(d.shape), width, 1);
    const [x, r] = [0, 1].map(() => allocateBlock(host.heap, f.rows, width));
    const residuals = [];
    for (const pass of [0, 1, 2]) {
      await solveBox(
        host,
        factors,
        { block: pass ? r : f },
        { block: x },
        pass ? "add" : "overwrite",
      );
      await stencilResidual(host, matrix, box, { block: f }, x, r);
      residuals.push(norm(r) / norm(f));
    }
    return residuals;
  });
}

const native = availableKernels(choice).filter(({ name }) => name !== "typescript");
test.each(native)(
  "with the $name kernels, each low-rank solve gains three digits",
  async ({ name }) => {
    useKernels({ ...choice, name });
    const residuals = await refine(inlineHost(), {
      shape: [12, 11, 9],
      precision: "double",
      width: 3,
    });
    // Exact factors would be at 1e-13 at once.
    expect(residuals[0]).toBeGreaterThan(1e-9);
    residuals.forEach((residual, pass) => expect(residual).toBeLessThan(1e-3 ** (pass + 1)));
  },
);

test.each([1, 20])("and on threads, for %i sources, whatever the matrix's scale", async (width) => {
  useKernels(choice);
  const job = { shape: [24, 20, 14], precision: "single", width, density: 2500 };
  const residuals = await refine(pool.host(), job);
  residuals.forEach((residual, pass) => expect(residual).toBeLessThan(1e-3 ** (pass + 1)));
});

test("the planner takes them for large 3D boxes, and falls back to exact fronts", () => {
  const workers = [{ threads: 2, memoryBytes: 16e9 }];
  const planned = (shape, solver = {}) => {
    const problem = problemOn(shape, 1500, {
      shots: 128,
      solver: { ...defaultSolver, method: "direct", precision: "auto", tolerance: 1e-5, ...solver },
    });
    return { problem, stage: planProblem(problem, workers)[0] };
  };
  const { problem, stage } = planned([80, 80, 20]);
  expect(stage.system.decomposition.lowRank).toBe(true);
  expect(fallbackFor(problem, stage, workers).system.decomposition.lowRank).toBeUndefined();
  expect(
    planned([80, 80, 20], { lowRank: false }).stage.system.decomposition.lowRank,
  ).toBeUndefined();
  expect(planned([800, 400]).stage.system.decomposition.lowRank).toBeUndefined();
});
