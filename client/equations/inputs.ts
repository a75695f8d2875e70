import type { ScatteringInput } from "../../src/jobs/lippmann-schwinger/schema.js";
import type { JobInput } from "../../src/jobs/load.js";

/** A job of any equation, as a user writes it. */
export type ForwardInput = JobInput | ScatteringInput;
