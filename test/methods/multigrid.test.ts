import { describe, expect, test } from "vitest";
import { volume } from "../../src/core/box.js";
import { largest, plus } from "../../src/inverse/vectors.js";
import { planProblem } from "../../src/jobs/planner.js";
import { levelGrids, shapeOf } from "../../src/methods/multigrid/grids.js";
import { scatterFromDisk } from "../support/disk.js";
import { problemOn } from "../support/problems.js";
import { defaultSolver, solveProblem } from "../support/solve.js";

/** A value that varies smoothly between `least` and twice that, with a step halfway down. */
const medium = (shape, least) =>
  new Float64Array(volume(shape)).map((_, node) => {
    const [x, z] = [node / volume(shape), (node % shape.at(-1)) / shape.at(-1)];
    return least * (1 + 0.5 * Math.sin(4 * x + z) ** 2 + (z > 0.5 ? 0.5 : 0));
  });

async function expectDirectData(problem, solver, mostIterations) {
  const { data: exact } = await solveProblem(problem);
  const { data, frequencies } = await solveProblem({
    ...problem,
    solver: { method: "multigrid", precision: "single", ...solver },
  });
  const [{ stage, iterations, residuals }] = frequencies;
  expect(stage.system.decomposition.method).toBe("multigrid");
  expect(Math.max(...residuals)).toBeLessThan(1e-8);
  expect(largest(plus(data, -1, exact))).toBeLessThan(1e-6 * largest(exact));
  expect(Math.max(...iterations)).toBeLessThanOrEqual(mostIterations);
  return stage.system.decomposition.cycle;
}

describe("multigrid gives a direct solve's data", () => {
  test.each([
    ["two-grid", 2, "bicgstab", 13],
    ["v", 3, "bicgstab", 20],
    ["w", 3, "bicgstab", 16],
    ["v", 3, "gmres", 18],
    ["w", 3, "none", 60],
  ])("with a %s cycle on %i grids and %s", async (cycle, levels, krylov, most) => {
    const problem = problemOn([61, 50], medium([61, 50], 1500), { pointsPerWavelength: 32 });
    const planned = await expectDirectData(problem, { cycle, levels, krylov }, most);
    expect(planned).toMatchObject({ levels, krylov, shape: cycle === "w" ? "w" : "v" });
  });

  test.each([
    ["compact", 6, 22],
    ["fourth-order", 8, 14],
    ["second-order", 10, 19],
    ["q1", 10, 65],
  ])("for the %s stencil at %i points a wavelength", async (stencil, pointsPerWavelength, most) => {
    const shape = [70, 45];
    const settings = {
      stencil,
      pointsPerWavelength,
      density: medium(shape, 1000),
      q: 80,
      top: "free",
    };
    await expectDirectData(problemOn(shape, medium(shape, 1500), settings), {}, most);
  });

  test("in 3D", async () => {
    const shape = [14, 11, 12];
    await expectDirectData(problemOn(shape, medium(shape, 1500), { pml: 5, shots: 1 }), {}, 22);
  });

  test("on unequal spacings", async () => {
    const problem = problemOn([40, 90], 1500, { stencil: "second-order", pointsPerWavelength: 16 });
    for (const spacing of [3.5, 6.5, 8]) {
      const grid = { ...problem.model.grid, spacing: [10, spacing] };
      const shrink = (points) =>
        points.map((value, at) => (at % 2 ? (value * spacing) / 10 : value));
      const { sources, receivers } = problem.survey;
      const squeezed = {
        ...problem,
        model: { ...problem.model, grid },
        survey: {
          sources: { ...sources, points: shrink(sources.points) },
          receivers: { points: shrink(receivers.points) },
        },
        discretisations: [{ ...problem.discretisations[0], grid }],
      };
      await expectDirectData(squeezed, { levels: 3 }, 25);
    }
  });
});

test("every grid spans the same complex length, and interpolates it exactly", () => {
  for (const shape of [
    [2, 3],
    [20, 33],
  ]) {
    const [discretisation] = problemOn(shape, 1500, {
      pointsPerWavelength: 48,
      top: "free",
    }).discretisations;
    const grids = levelGrids(discretisation, 4);
    const places = (cells, part) =>
      cells.map((_, i) => cells.slice(0, i + 1).reduce((sum, cell) => sum + cell[part], 0));
    grids.slice(1).forEach((grid, level) =>
      grid.interpolation.forEach(({ start, columns, values }, axis) => {
        const [fine, coarse] = [grids[level], grid].map(({ cells }) =>
          [0, 1].map((part) => places(cells[axis], part)),
        );
        expect(start.length - 1).toBe(shapeOf(grids[level])[axis]);
        for (const part of [0, 1]) expect(coarse[part].at(-1)).toBeCloseTo(fine[part].at(-1), 9);
        // The last row may lean on the wall beyond it, which is no unknown.
        for (let row = 0; row < start.length - 2; row++) {
          let re = 0;
          for (let e = start[row]; e < start[row + 1]; e++)
            re += values[2 * e] * coarse[0][columns[e]] - values[2 * e + 1] * coarse[1][columns[e]];
          expect(re).toBeCloseTo(fine[0][row], 9);
        }
      }),
    );
  }
});

test("the planner refuses grids too coarse to carry the waves", () => {
  const plan = (pointsPerWavelength, solver) => () => {
    const problem = problemOn([30, 30], 1500, {
      pointsPerWavelength,
      solver: { ...defaultSolver, method: "multigrid", ...solver },
    });
    return planProblem(problem, [{ threads: 1, memoryBytes: 4e9 }]);
  };
  expect(plan(5, {})).toThrow("Raise grid.pointsPerWavelength to 6");
  expect(plan(10, { levels: 3 })).toThrow("solver.levels: at 15 Hz, the coarsest of 3");
  expect(plan(20, { levels: 3, cycle: "two-grid" })).toThrow("two-grid cycle has 2");
  expect(plan(20, { subdomains: 2 })).toThrow("solver.subdomains");
  expect(plan(20, { method: "direct", levels: 2 })).toThrow("solver.levels: this is for multigrid");
  expect(plan(20, { method: "auto", cycle: "w" })()[0].system.decomposition.method).toBe(
    "multigrid",
  );
});

test("the paper's disk matches the Mie series to a squared error of 7.5e-3", async () => {
  const { error, iterations, residual } = await scatterFromDisk(256, { levels: 3 });
  expect(residual).toBeLessThan(1e-6);
  expect(iterations).toBeLessThanOrEqual(11);
  expect(error).toBeLessThan(7.5e-3);
});
