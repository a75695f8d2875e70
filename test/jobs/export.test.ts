import { expect, test } from "vitest";
import { exportSystem } from "../../src/jobs/export.js";
import { describeWithPython, scratch } from "../support/files.js";
import { lens } from "../support/media.js";
import { solveProblem } from "../support/solve.js";

const { folder, python, job } = scratch();

describeWithPython("an exported system, solved by SciPy", () => {
  test.each([
    {
      // Large enough to be written in two slabs, with points on the cut and more than one block of shots.
      model: { shape: [1100, 24], spacing: 10, velocity: lens([1100, 24], 1500), q: 80 },
      boundary: { top: "free", pml: 6 },
      sources: { from: [9000, 4], to: [10900, 100], count: 18 },
      receivers: { from: [10100, 33], to: [10500, 200], count: 9 },
    },
    {
      model: { shape: [7, 6, 5], spacing: 10, velocity: lens([7, 6, 5], 1500), density: 1800 },
      boundary: { pml: 2 },
      sources: {
        points: [
          [12, 23, 14],
          [40, 10, 30],
        ],
        amplitudes: [1, [0, 2]],
      },
      receivers: {
        points: [
          [5, 5, 5],
          [-8, 12, 22],
        ],
        moving: true,
      },
    },
  ])("gives the data of solve in $model.shape", async (sections) => {
    const { problem } = await job({
      ...sections,
      frequencies: [15],
      grid: "model",
      solver: { tolerance: 1e-10 },
    });
    await exportSystem(problem, folder);
    const theirs = python(`
from scipy.io import mmread
from scipy.sparse.linalg import splu
grid, matrix = json.load(open("grid.json")), mmread("matrix.mtx").tocsc()
assert matrix.shape[0] == np.prod(grid["shape"])
data = (mmread("receivers.mtx") @ splu(matrix).solve(mmread("rhs.mtx").toarray())).T
if "receiverRows" in grid: data = np.take_along_axis(data, np.array(grid["receiverRows"]), 1)
print(json.dumps(data.ravel().view(float).tolist()))`);
    const { data } = await solveProblem(problem);
    expect(theirs).toHaveLength(data.length);
    expect(
      Math.hypot(...data.map((value, at) => value - theirs[at])) / Math.hypot(...theirs),
    ).toBeLessThan(1e-7);
  });
});
