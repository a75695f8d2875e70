import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { planProblem } from "../../src/jobs/planner.js";
import { activityOf } from "../../src/jobs/timeline/activity.js";
import {
  addEntry,
  emptyTimeline,
  MOST_OPERATIONS,
  operationsOf,
  pack,
} from "../../src/jobs/timeline/log.js";
import { recordingOf, replay } from "../../src/jobs/timeline/replay.js";
import { orderFor, setupFor } from "../../src/jobs/workload.js";
import { inlineHost } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { subdomainCount } from "../../src/methods/method.js";
import { prepareSubdomain } from "../../src/methods/subdomain.js";
import { Recorder } from "../../worker/recorder.js";
import { problemOn } from "../support/problems.js";
import { defaultSolver, localExchanges } from "../support/solve.js";

const INSTANT = { latencySeconds: 0, bytesPerSecond: Infinity };
const blank = {
  name: "x",
  other: -1,
  bytes: 0,
  issued: 0,
  done: 0,
  lead: 0,
  awaited: 0,
  after: [],
};

function entryOf(operations, rest, { start = 0, end = 0, stints = [] } = {}) {
  const all = operations.map((operation) => ({ ...blank, ...operation }));
  const log = { start, end, tail: 0, cut: false, ...pack(all, stints) };
  return { worker: "a", threads: 1, frequency: 0, log, ...rest };
}

/** Free factoring, and `count` blocks with these operations. */
function recordingWith(subdomains, operations, count = 1) {
  const entries = [
    ...Array.from({ length: subdomains }, (_, subdomain) => entryOf([], { subdomain })),
    ...Array.from({ length: count }, (_, run) =>
      entryOf(operations, { block: { run, first: run, count: 1 } }),
    ),
  ];
  return recordingOf({ entries, cut: false }, 0);
}

/** Each layer receives, computes for a second and sends a megabyte on. */
function chain(layers) {
  const operations = [];
  for (let subdomain = 0; subdomain < layers; subdomain++) {
    const next = (operation, first = false) =>
      operations.push({ subdomain, ...operation, after: first ? [] : [operations.length - 1] });
    if (subdomain > 0) next({ kind: "receive", other: subdomain - 1 }, true);
    next({ kind: "compute", awaited: 1000 }, subdomain === 0);
    if (subdomain < layers - 1) next({ kind: "send", other: subdomain + 1, bytes: 1e6 });
  }
  return operations;
}

describe("a replay", () => {
  test("of a pipeline takes blocks + layers − 1 steps, and their product on one worker", () =>
    fc.assert(
      fc.property(
        fc.integer({ min: 1, max: 12 }),
        fc.integer({ min: 1, max: 12 }),
        (layers, blocks) => {
          const recording = recordingWith(layers, chain(layers), blocks);
          expect(replay(recording, 1, 1, INSTANT).seconds).toBeCloseTo(layers * blocks, 1);
          expect(replay(recording, layers, blocks, INSTANT).seconds).toBeCloseTo(
            layers + blocks - 1,
            1,
          );
          expect(replay(recording, layers, 1, INSTANT).seconds).toBeCloseTo(layers * blocks, 1);
          expect(replay(recording, layers * blocks, 1, INSTANT).seconds).toBeCloseTo(layers, 1);
        },
      ),
      { seed: 2, numRuns: 20 },
    ));

  test("charges latency and bandwidth only between workers, up to 1,024 of them", () => {
    const recording = recordingWith(1024, chain(1024));
    const network = { latencySeconds: 0.25, bytesPerSecond: 2e6 };
    for (const workers of [1, 2, 100, 1024]) {
      const { seconds, workerBytes } = replay(recording, workers, 1, network);
      expect(seconds).toBeCloseTo(1024 + 0.75 * (workers - 1), 0);
      expect(workerBytes).toBe(1e6 * (workers - 1));
    }
  });

  test("refuses a graph with a message that nobody sends", () => {
    const recording = recordingWith(2, [{ kind: "receive", subdomain: 0, other: 1 }]);
    expect(() => replay(recording, 2, 1, INSTANT)).toThrow("does not run to its end");
  });

  test.each([
    [4, 3],
    [2, 6],
  ])(
    "of a recorded L-sweeps pass on %i × %i cells has the critical path q + r − 1",
    async (q, r) => {
      await loadKernels();
      const solver = { ...defaultSolver, method: "l-sweeps", subdomains: [q, r], tolerance: 0.9 };
      const problem = problemOn([60, 60], 1500, { solver });
      const values = new Float64Array(2 * 60 * 60).fill(1);
      problem.survey.sources = { kind: "fields", count: 1, values };
      const [stage] = planProblem(problem, [{ threads: 1, memoryBytes: 1e10 }]);
      const recorder = new Recorder({ host: inlineHost });
      const exchanges = localExchanges(subdomainCount(stage.system.decomposition));
      await Promise.all(
        exchanges.map(async (exchange, cell) => {
          const subdomain = await prepareSubdomain(setupFor(problem, stage, cell), inlineHost());
          const context = { host: recorder.host(cell, {}), exchange: recorder.exchange(exchange) };
          await subdomain.run(
            orderFor({ ...problem, snapshots: false }, stage, cell, 0, 1),
            context,
          );
        }),
      );
      recorder.finish();

      // Each task of the pass costs a second, and has a worker to itself.
      const isStep = ({ kind, name }) => kind === "compute" && /^(sweep|local)/.test(name);
      const operations = operationsOf(recorder.log()).map((operation) => ({
        ...operation,
        lead: 0,
        awaited: isStep(operation) ? 1000 : 0,
      }));
      expect(operations.filter(isStep)).toHaveLength((3 * q - 2) * (3 * r - 2));
      const [{ followers, receives }] = recordingWith(q * r, operations).blocks;
      const depths = new Map();
      const depthOf = (i) => {
        const next = [...followers[i], ...(receives[i] >= 0 ? [receives[i]] : [])];
        if (!depths.has(i))
          depths.set(i, isStep(operations[i]) + Math.max(0, ...next.map(depthOf)));
        return depths.get(i);
      };
      expect(Math.max(...operations.map((_, i) => depthOf(i)))).toBe(q + r - 1);
      const { seconds } = replay(recordingWith(q * r, operations), q * r, 1, INSTANT);
      expect(seconds).toBeGreaterThanOrEqual(q + r - 1);
      expect(seconds).toBeLessThan(q + r - 1 + 9);
    },
  );
});

test("a worker waits when it holds work and is neither computing nor preparing to", () => {
  const block = { run: 1, first: 0, count: 1 };
  const sender = entryOf(
    [{ kind: "send", subdomain: 0, other: 1, bytes: 80, issued: 104, lead: 4 }],
    { block },
    { start: 100, end: 104 },
  );
  const receiver = entryOf(
    [
      { kind: "receive", subdomain: 1, other: 0, issued: 101, done: 105 },
      { kind: "compute", subdomain: 1, issued: 106, lead: 1, after: [0] },
    ],
    { block, worker: "b" },
    { start: 101, end: 110, stints: [{ operation: 1, thread: 0, start: 106, end: 110 }] },
  );
  const { workers, transfers, end } = activityOf({ entries: [receiver, sender], cut: false });
  expect(end).toBe(10);
  expect(workers.map(({ waits }) => waits)).toEqual([[], [{ start: 1, end: 5 }]]);
  expect(transfers).toMatchObject([{ from: 0, to: 1, start: 4, end: 5, sent: { bytes: 80 } }]);
});

test("a full timeline keeps its beginning, and cannot be replayed", () => {
  const timeline = { ...emptyTimeline(), operations: MOST_OPERATIONS - 3 };
  for (const layers of [1, 2, 1]) addEntry(timeline, entryOf(chain(layers), { subdomain: 0 }));
  expect(timeline).toMatchObject({ cut: true, entries: { length: 1 } });
  expect(() => recordingOf(timeline, 1)).toThrow("whole trace");
});
