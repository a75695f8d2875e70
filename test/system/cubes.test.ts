import { expect, test } from "vitest";
import { smoothRandom } from "../support/media.js";
import { problemOn } from "../support/problems.js";
import { solveProblem } from "../support/solve.js";

test.each([
  ["constant", 1500],
  ["smooth random", smoothRandom([50, 50, 50], 1500)],
])("a %s cube of 50³ in 5 layers reaches 1e-7 in at most 6 iterations", async (_, velocity) => {
  const solver = { method: "polarized-traces", subdomains: 5, tolerance: 1e-7 };
  const settings = { stencil: "second-order", pointsPerWavelength: 10, shots: 1, pml: 6, solver };
  const { frequencies } = await solveProblem(problemOn([50, 50, 50], velocity, settings));
  expect(frequencies[0].residuals[0]).toBeLessThan(1e-7);
  expect(frequencies[0].iterations[0]).toBeLessThanOrEqual(6);
});
