// One factorization of the whole grid.
import { setImmediate } from "node:timers/promises";
import { assemble, patternOf } from "../equations/helmholtz/assembly.js";
import { outerStretch } from "../equations/helmholtz/stretch.js";
import { allFinished } from "../kernels/host.js";
import { factorBox } from "../multifrontal/factor.js";
import { solveBox } from "../multifrontal/solve.js";
import { analyse } from "../multifrontal/tree.js";
import type { Method } from "./solver.js";

export const direct: Method = {
  factoredBox: (_, owned) => owned,
  async prepare(host, place) {
    const { discretisation, decomposition } = place.system;
    const { medium, box } = place;
    const { precision, lowRank } = decomposition;
    const [matrix] = await allFinished([
      assemble(host, discretisation, medium, box, outerStretch(discretisation, box)),
      // Once the threads have begun to assemble.
      setImmediate().then(() =>
        analyse(box.shape, patternOf(discretisation), precision, host.threads),
      ),
    ]);
    const factors = await factorBox(host, matrix, precision, true, lowRank);
    return {
      frame: { ...place, matrix },
      factors,
      correct: (run, r, x, mode) => solveBox(run.host, factors, r, { block: x }, mode),
    };
  },
};
