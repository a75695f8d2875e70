import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe } from "vitest";

/** A path in the folder of public data and reference answers that may sit beside the checkout. */
export const shared = (path) => fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url));

/** A suite that is skipped, and says so, where that folder is absent. */
export function describeWithSharedData(name, body) {
  const present = existsSync(shared("data"));
  if (!present) process.stderr.write(`Skipping "${name}": ${shared("data")} is absent\n`);
  describe.skipIf(!present)(name, body);
}
