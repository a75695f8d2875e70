// A share of an imaging problem's pieces, as the subdomain that the service sees.
import type { Host } from "../kernels/host.js";
import { type Holding, openShare } from "../methods/pieces/share.js";
import type { ShareCall, ShareResult } from "../methods/pieces/share.js";
import type { AnyPart, Subdomain } from "../methods/program.js";
import { type ProgramName, programs } from "./programs.js";

export interface ShareSetup {
  readonly program: "pieces";
  readonly name: ProgramName;
  /** Absent if the job counted on its being there already. Every order then comes back undone. */
  readonly holding?: Holding;
}

export interface SharePart extends AnyPart {
  readonly done?: ShareResult;
}

export async function prepareShare({ name, holding }: ShareSetup, host: Host): Promise<Subdomain> {
  if (!Object.hasOwn(programs, name))
    throw new Error(`This worker has no program called "${name}"`);
  const share = holding && (await openShare(await programs[name](), holding, host));
  return {
    run: async (call, context): Promise<SharePart> => ({
      convergence: { residualCheck: "each", iterations: [0], residuals: [0], history: [] },
      done: await share?.(call as ShareCall, context.host),
    }),
  };
}
