import { afterEach, beforeEach, expect, test } from "vitest";
import { periodicCase } from "../../bench/papers/periodic-media.js";
import { solve } from "../../client/index.js";
import { layeredJob, Sandbox } from "../support/processes.js";

let box;
beforeEach(() => void (box = new Sandbox()));
afterEach(() => box.close());

const debug = { env: { WAVESWEEP_LOG: "debug" } };
const lattice = (solver) => ({
  equation: "periodic",
  model: {
    shape: [40, 40],
    spacing: 1 / 40,
    potential: periodicCase("Lattice", 40, 2).model.potential,
  },
  energies: [3000, 3800],
  sources: { from: [0.1, 0.2], to: [0.9, 0.7], count: 12 },
  receivers: { from: [0, 1], to: [1, 0], count: 7 },
  solver: { tolerance: 1e-9, ...solver },
  output: { wavefields: true },
});

test.each([
  ["a periodic job", lattice({ blockSize: 1 }), lattice({ method: "single-shift" })],
  [
    "multigrid",
    { ...layeredJob(), solver: { method: "multigrid", tolerance: 1e-9, blockSize: 1 } },
    { ...layeredJob(), solver: { method: "direct", tolerance: 1e-9 } },
  ],
])("%s survives a lost worker", async (_, job, reference) => {
  const run = box.start(
    ["solve", await box.writeJob("out", job), "--workers", 2, "--threads", 1],
    debug,
  );
  const { pid } = await run.nextLog("solving");
  await run.nextLog("block recorded");
  process.kill(pid, "SIGKILL");
  expect((await run.ended()).code, run.stderr).toBe(0);
  expect(await box.distance("out", "data.npy", (await solve(reference)).data)).toBeLessThan(1e-6);
});

test("an interrupted periodic job resumes without solving a source twice", async () => {
  const path = await box.writeJob("out", lattice({ blockSize: 1 }));
  const first = box.start(["solve", path, "--threads", 1], debug);
  await first.nextLog("block recorded");
  first.kill("SIGINT");
  await first.ended();
  const second = await box.run(["solve", path, "--threads", 1, "--resume"], debug);
  expect(second.code, second.stderr).toBe(0);
  const counts = [first, second].map((run) => run.logged("block recorded").length);
  expect([counts[1] > 0, counts[0] + counts[1]]).toEqual([true, 24]);
  expect(box.report("out").frequencies.map(({ energy }) => energy)).toEqual([3000, 3800]);
  const { wavefields } = await solve(lattice({}));
  expect(await box.distance("out", "wavefield-1.npy", wavefields[1])).toBeLessThan(1e-6);
});
