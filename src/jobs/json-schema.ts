import * as z from "zod/mini";
import { diffractionSchema } from "./diffraction/schema.js";
import { diskSchema } from "./disk/schema.js";
import { fwiSchema } from "./fwi/schema.js";
import { scatteringSchema } from "./lippmann-schwinger/schema.js";
import { maxwellSchema } from "./maxwell/schema.js";
import { particlesSchema } from "./particles/schema.js";
import { periodicSchema } from "./periodic/schema.js";
import { phaseContrastSchema, tiltSeriesSchema } from "./scan/schema.js";
import { jobSchema } from "./schema.js";

/** The JSON Schema of a job file, for editors and other programs. */
export function jobJsonSchema(): object {
  const jobs = [
    jobSchema,
    scatteringSchema,
    periodicSchema,
    maxwellSchema,
    diskSchema,
    fwiSchema,
    particlesSchema,
    diffractionSchema,
    tiltSeriesSchema,
    phaseContrastSchema,
  ] as const;
  const schema = z.toJSONSchema(z.union(jobs), {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
    override: ({ zodSchema, jsonSchema }) => {
      // A typed array cannot occur in a file, so that alternative matches nothing.
      if (zodSchema._zod.def.type === "custom") jsonSchema.not = {};
    },
  });
  return { title: "wavesweep job", ...schema };
}
