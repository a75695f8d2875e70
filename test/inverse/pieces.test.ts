import fc from "fast-check";
import { expect, test } from "vitest";
import { SessionSpread } from "../../client/inverse/spread.js";
import { openSession } from "../../client/session.js";
import { randomVector } from "../../src/inverse/checks.js";
import { arcsOf, someViews } from "../../src/inverse/scan/scan.js";
import { inlineServices } from "../../src/jobs/imaging/inline.js";
import { BASE_BYTES, layOut } from "../../src/jobs/imaging/spread-data.js";
import { resultOf } from "../../src/jobs/results.js";
import { loadKernels } from "../../src/kernels/index.js";
import { shareEdges, TreeSum } from "../../src/methods/pieces/tree-sum.js";

test("a tree's sum is the same to the last bit, however its terms are shared out and ordered", () => {
  const term = (at) => ({ from: at, to: at + 1, values: randomVector(3, at, 10 ** (at % 9)) });
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 40 }),
      fc.integer({ min: 1, max: 9 }),
      (terms, shares) => {
        const [serial, spread] = [new TreeSum(terms), new TreeSum(terms)];
        for (let at = 0; at < terms; at++) serial.add(term(at));
        const edges = shareEdges(0, terms, shares);
        for (let share = shares - 1; share >= 0; share--) {
          expect(edges[share + 1] - edges[share]).toBeLessThanOrEqual(Math.ceil(terms / shares));
          const own = new TreeSum(terms);
          for (let at = edges[share + 1] - 1; at >= edges[share]; at--) own.add(term(at));
          if (shares === 2 || shares === 4) expect(own.partialSums.length).toBeLessThanOrEqual(1);
          for (const branch of own.partialSums) spread.add(branch);
        }
        expect(spread.partialSums).toEqual(serial.partialSums);
        expect(serial.partialSums).toHaveLength(1);
      },
    ),
    { seed: 1 },
  );
});

test("data stay on workers that have room, are streamed to those that have not, or are refused", () => {
  const spec = {
    shared: {},
    pieces: 100,
    data: { bytes: 1e7 },
    memory: { residentBytes: 0, pieceBytes: 1e7 },
  };
  const on = (room, most = 2e9) =>
    layOut(spec, 0, Array(2).fill({ threads: 2, memoryBytes: BASE_BYTES + room }), most);
  expect(on(2e9)).toMatchObject({ resident: true, round: 100 });
  expect(on(2e9, 5e8)).toMatchObject({ streamed: true, round: 12 });
  expect(on(5e7)).toMatchObject({ streamed: true, round: 1 });
  expect(() => on(2e7)).toThrow("on each worker");
});

test("a spread sends resident data once, sends them again when they are gone, and can stream", async () => {
  await loadKernels();
  const angles = Array.from({ length: 14 }, (_, at) => at / 4);
  const scan = {
    shape: [12, 10],
    slices: 1,
    columns: 16,
    centre: 7,
    derivative: 0,
    angles,
    arcs: arcsOf(angles),
  };
  let reads = 0;
  const read = (piece) => (
    reads++,
    { scan: someViews(scan, 2 * piece, 2 * piece + 2), data: randomVector(32, piece) }
  );
  const spec = (data) => ({
    ...{ program: "scan-views", shared: {}, pieces: 7, data: { read, bytes: 256, ...data } },
    memory: { residentBytes: 0, pieceBytes: 0 },
  });
  const call = (spread, pieces) =>
    spread.run({ kind: "footprints", weighting: "plain" }, { pieces, sumLength: 120 });
  const inline = inlineServices().spread(spec());
  const [all, some] = [await call(inline), await call(inline, [6, 1, 2])];

  const session = await openSession({ workers: 3, threads: 1 });
  let keeping = true;
  const submit = async (work, { keep }) => {
    const outcome = await session.run(work, { keep: keeping && keep });
    return { result: resultOf(outcome), workers: outcome.workers.length };
  };
  try {
    const resident = new SessionSpread(spec(), submit);
    reads = 0;
    expect([await call(resident), await call(resident, [6, 1, 2])]).toEqual([all, some]);
    expect(reads).toBe(7);

    keeping = false;
    const evicted = new SessionSpread(spec(), submit);
    expect([await call(evicted), await call(evicted)]).toEqual([all, all]);
    expect(reads).toBe(21);

    keeping = true;
    const streamed = new SessionSpread(spec({ stream: true, bytes: 64e6 }), submit);
    expect([await call(streamed), await call(streamed, [6, 1, 2])]).toEqual([all, some]);
    expect(reads).toBe(31);
  } finally {
    await session.close();
  }
});
