// M. Taus, L. Zepeda-Núñez, R. Hewett and L. Demanet, "L-Sweeps: a scalable, parallel preconditioner
// for the high-frequency Helmholtz equation" (2020).
import { withScope } from "../../kernels/host.js";
import type { Method } from "../solver.js";
import { prepareCell } from "./cell.js";
import { cellBox } from "./checkerboard.js";
import { Iteration } from "./iteration.js";

/** GMRES starts again from the true residual after this many iterations, which bounds its memory. */
export const RESTART = 60;

export const lSweeps: Method = {
  factoredBox: cellBox,
  async prepare(host, place) {
    const cell = await prepareCell(host, place);
    return {
      frame: cell.frame,
      correct: (run, r, x, mode, { targets, maxIterations }) =>
        withScope(run.host, (scoped) => {
          const limits = { targets, maxIterations: Math.min(RESTART, maxIterations) };
          return new Iteration({ ...run, host: scoped }, cell, x.width).solve(r, x, mode, limits);
        }),
    };
  },
};
