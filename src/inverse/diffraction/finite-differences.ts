// The response by any of the Helmholtz solvers, after Hong, Pham, Treister and Unser, "Diffraction
// tomography with Helmholtz equation: efficient and robust multigrid-based solver". In the second-
// order stencil the contrast stands only on the diagonal, which makes the Jacobian exact. A worker
// holds all subdomains of the system, and its views share their factors.
import { intersect, nodesOf, volume, wholeBox } from "../../core/box.js";
import type { Grid } from "../../core/grid.js";
import { cellSize } from "../../equations/helmholtz/discretisation.js";
import { modelPart } from "../../equations/helmholtz/medium.js";
import { allFinished, withScope } from "../../kernels/host.js";
import { allocateBlock, scalars } from "../../linalg/block.js";
import { combine, moveRows } from "../../linalg/vectors.js";
import { together } from "../../methods/mailbox.js";
import { type Stopping, subdomainCount, type System } from "../../methods/method.js";
import { solveField } from "../../methods/refinement.js";
import { mediumBox, prepareSolver } from "../../methods/subdomain.js";
import { asBlock } from "./fields.js";
import type { Medium } from "./scattering.js";

/** Nodes of background around the grid, which the absorbing layers continue. */
const MARGIN = 2;
/** The least n²/n_b² that is given a velocity. Only an extrapolated point can go below. */
const LEAST_SQUARE = 1e-3;

/** The grid that the system is to be made for. */
export function withMargin({ shape, spacing, origin }: Grid): Grid {
  return {
    shape: shape.map((n) => n + 2 * MARGIN),
    spacing,
    origin: origin.map((low, axis) => low - MARGIN * spacing[axis]),
  };
}

export function differenceMedium(
  grid: Grid,
  k: number,
  system: System,
  stopping: Stopping,
): Medium {
  const { discretisation, decomposition } = system;
  const wide = withMargin(grid);
  const inner = nodesOf(
    { lo: grid.shape.map(() => MARGIN), shape: grid.shape },
    wholeBox(wide.shape),
  );
  const sample = { lo: discretisation.offset.map((first) => first + MARGIN), shape: grid.shape };
  const speed = (2 * Math.PI * discretisation.frequencyHz) / k;
  // The matrix is h²A.
  const strength = scalars(1, () => (k * cellSize(discretisation)) ** 2);

  return async (resident, contrast) => {
    const velocity = new Float64Array(volume(wide.shape)).fill(speed);
    inner.forEach(
      (node, i) => (velocity[node] /= Math.sqrt(Math.max(LEAST_SQUARE, 1 + contrast[i]))),
    );
    const parts = await allFinished(
      Array.from({ length: subdomainCount(decomposition) }, async (_, subdomain) => {
        const model = modelPart(
          { grid: wide, velocity },
          discretisation,
          mediumBox(system, subdomain),
        );
        const solver = await prepareSolver({ system, subdomain, model }, resident);
        const held = intersect(solver.frame.owned, sample);
        const [here, there] = [solver.frame.box, sample].map((box) =>
          resident.heap.copy(volume(held.shape) > 0 ? nodesOf(held, box) : new Int32Array(0)),
        );
        return { solver, here, there };
      }),
    );

    return async (outer, source, wave, tally) => {
      tally.solves++;
      if (source.every((value) => value === 0)) return void wave.fill(0);
      await together(parts.length, (exchange) =>
        withScope(outer, async (host) => {
          const { solver, here, there } = parts[exchange.self];
          const f = allocateBlock(host.heap, here.length, 1);
          await moveRows(host, { block: f }, { block: asBlock(source), nodes: there });
          await combine(host, f, [[strength, f]], "overwrite");
          const run = { host, exchange };
          const { block, convergence } = await solveField(
            run,
            solver,
            { nodes: here, block: f },
            stopping,
          );
          await moveRows(host, { block: asBlock(wave), nodes: there }, { block, nodes: here });
          if (exchange.self > 0) return;
          tally.iterations += convergence.iterations[0];
          tally.missed += Number(!(convergence.residuals[0] <= stopping.tolerance));
        }),
      );
    };
  };
}
