import type { ScatteringInput } from "../../src/jobs/lippmann-schwinger/schema.js";
import type { JobInput } from "../../src/jobs/load.js";
import type { DiskInput } from "../../src/jobs/disk/schema.js";
import type { MaxwellInput } from "../../src/jobs/maxwell/schema.js";
import type { PeriodicInput } from "../../src/jobs/periodic/schema.js";

/** A job of any equation, as a user writes it. */
export type ForwardInput = JobInput | ScatteringInput | PeriodicInput | MaxwellInput | DiskInput;
