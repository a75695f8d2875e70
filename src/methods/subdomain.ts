import { type Box, grow } from "../core/box.js";
import { sampleMedium } from "../equations/helmholtz/medium.js";
import type { Host } from "../kernels/host.js";
import { direct } from "./direct.js";
import { type RunContext, runForward } from "./forward.js";
import { interfaceLu } from "./interface-lu/index.js";
import { lSweeps } from "./l-sweeps/index.js";
import { runLinearised } from "./linearised/index.js";
import { type MethodName, ownedBox, type System } from "./method.js";
import { nestedPolarizedTraces } from "./nested/index.js";
import type { Order, Part, Setup } from "./orders.js";
import { polarizedTraces } from "./polarized-traces/index.js";
import type { Subdomain } from "./program.js";
import { schwarz } from "./schwarz/index.js";
import type { Method, Solver } from "./solver.js";
import { sweeping } from "./sweeping/index.js";

const methods: Partial<Record<MethodName, Method>> = {
  direct,
  "polarized-traces": polarizedTraces,
  "l-sweeps": lSweeps,
  "interface-lu": interfaceLu,
  "nested-polarized-traces": nestedPolarizedTraces,
  "moving-pml": sweeping,
  "recursive-sweep": sweeping,
  "additive-sweep": sweeping,
  "double-sweep": schwarz,
  "source-transfer": schwarz,
  "single-layer": schwarz,
  schwarz,
  multigrid: {
    factoredBox: direct.factoredBox,
    prepare: async (host, place) =>
      (await import("./multigrid/index.js")).prepareMultigrid(host, place),
  },
};

interface HelmholtzSubdomain extends Subdomain {
  run(order: Order, context: RunContext): Promise<Part>;
}

/** The nodes whose matrix a subdomain factors. */
export function factoredBox(system: System, subdomain: number): Box {
  const { decomposition } = system;
  return methods[decomposition.method]!.factoredBox(system, ownedBox(decomposition, subdomain));
}

/** The nodes where a subdomain needs the medium. */
export function mediumBox(system: System, subdomain: number): Box {
  return grow(factoredBox(system, subdomain), 1, system.discretisation.shape);
}

/** Factors a subdomain. Closing the host's heap disposes of it. */
export async function prepareSolver(
  { system, subdomain, model }: Omit<Setup, "program">,
  host: Host,
): Promise<Solver> {
  const { discretisation, decomposition } = system;
  const owned = ownedBox(decomposition, subdomain);
  const medium = await sampleMedium(host, discretisation, model, mediumBox(system, subdomain));
  const place = { system, subdomain, owned, box: grow(owned, 1, discretisation.shape), medium };
  return methods[decomposition.method]!.prepare(host, place);
}

/** The same, ready for orders. */
export async function prepareSubdomain(setup: Setup, host: Host): Promise<HelmholtzSubdomain> {
  const solver = await prepareSolver(setup, host);
  return {
    cells: solver.cells,
    run: (order, context) =>
      order.kind === "forward"
        ? runForward(solver, order, context)
        : runLinearised(solver, order, context),
  };
}
