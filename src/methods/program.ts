// What a worker can be asked to hold and run. Setups, orders and parts are plain data, with typed
// arrays at any depth, so that they can cross the wire.
import type { Host } from "../kernels/host.js";
import type { RunContext } from "./forward.js";
import type { Convergence } from "./method.js";
import type { Solver } from "./solver.js";
import { prepareSubdomain } from "./subdomain.js";

/** Everything needed to prepare one subdomain. */
export interface AnySetup {
  /** The pieces of an imaging problem are prepared by inverse/share-program.ts. */
  readonly program: keyof typeof programs | "pieces";
}

/** One subdomain's answer to an order. The first subdomain's convergence stands for the block. */
export interface AnyPart {
  readonly convergence: Convergence;
}

/** A prepared subdomain. Any number of runs may use it at once. */
export interface Subdomain extends Pick<Solver, "cells"> {
  run(order: object, context: RunContext): Promise<AnyPart>;
}

/** Prepares a subdomain on the host's heap, so that closing that disposes of it. */
type Program = (setup: never, host: Host) => Promise<Subdomain>;

/** All but the first are loaded when a job first needs them. */
const programs = {
  helmholtz: async (): Promise<Program> => prepareSubdomain,
  periodic: async (): Promise<Program> => (await import("./periodic/program.js")).preparePeriodic,
  "lippmann-schwinger": async (): Promise<Program> =>
    (await import("./lippmann-schwinger/program.js")).prepareScattering,
  assembled: async (): Promise<Program> => (await import("./assembled/index.js")).prepareAssembled,
};

export async function prepareProgram(setup: AnySetup, host: Host): Promise<Subdomain> {
  if (setup.program === "pieces" || !Object.hasOwn(programs, setup.program))
    throw new Error(`This worker has no program called "${setup.program}"`);
  return (await programs[setup.program]())(setup as never, host);
}
