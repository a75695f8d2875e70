import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { packagePath } from "../../src/core/package.js";

test("MUMPS gets wavesweep's data from the exported system, by each of its two routes", () => {
  const words = ["--import", "tsx", "bench/mumps.ts", "faults", "random", "--size", "0.15"];
  const printed = execFileSync(process.execPath, words, { cwd: packagePath(), encoding: "utf8" });
  const differences = [...printed.matchAll(/^ {2}MUMPS.*× +(\S+)$/gm)].map((row) => Number(row[1]));
  expect(differences).toHaveLength(3);
  for (const difference of differences) expect(difference).toBeLessThan(1e-3);
});
