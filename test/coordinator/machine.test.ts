import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { MAX_STRIKES } from "../../coordinator/machine.js";
import { Simulation, stageOf } from "../support/machine.js";

const layers = { span: 3, stage: { subdomains: 6 } };
const three = { a: 100, b: 100, c: 100 };
const factoring = (instructions) =>
  instructions.filter(({ kind }) => kind === "factor").map((i) => `${i.worker}: ${i.subdomains}`);
const kinds = (instructions) => instructions.map(({ kind }) => kind);

describe("placement", () => {
  test("keeps consecutive subdomains together, and gives parts in their order", () => {
    const sim = new Simulation(three);
    expect(factoring(sim.submit("j", layers))).toEqual(["a: 0,1", "b: 2,3", "c: 4,5"]);
    sim.replies.reverse();
    sim.finish();
    expect(sim.all("record")[0].parts).toEqual([0, 1, 2, 3, 4, 5]);
    expect(sim.all("finish")).toHaveLength(1);
  });

  test("gives spare workers other frequencies, and then other shots", () => {
    const sim = new Simulation(three);
    sim.submit("j", { stages: 2, shots: 8 });
    const orders = sim.all("solve").map(({ stage, first }) => [stage.frequency, first]);
    expect(orders.sort()).toEqual([
      [0, 0],
      [0, 2],
      [1, 0],
    ]);
  });

  test.each([
    [100, ["late: 0"]],
    [5, []],
  ])("gives a late worker a copy only if that repays it (%i s of solving)", (seconds, expected) => {
    const sim = new Simulation({ a: 100 });
    sim.submit("j", { shots: 20, stage: { factorSeconds: 10, solveSeconds: seconds } });
    sim.startSolving();
    expect(factoring(sim.join({ late: 100 }))).toEqual(expected);
  });

  test("lets no small job overtake one that waits for busy workers", () => {
    const sim = new Simulation(three);
    sim.submit("first", { shots: 2 });
    sim.submit("wide", layers);
    expect(sim.submit("small")).toEqual([]);
    sim.finish();
    expect(sim.all("finish").map(({ job }) => job)).toEqual(["first", "wide", "small"]);
  });

  test("waits for the workers that a job asks for", () => {
    const sim = new Simulation({ a: 100 });
    expect(sim.submit("j", { ...layers, minWorkers: 3 })).toEqual([]);
    expect(factoring(sim.join({ b: 100, c: 100 }))).toHaveLength(3);
  });

  test("fails a new job that does not fit", () => {
    expect(kinds(new Simulation({ a: 50 }).submit("j", layers))).toEqual(["fail"]);
  });

  test("runs a block that missed its tolerance again with the fallback", () => {
    const sim = new Simulation({ a: 100 });
    const fallback = ({ key }) => (key === "double" ? undefined : stageOf({ key: "double" }));
    sim.submit("j", { shots: 2, fallback });
    while (sim.replies.length > 0) sim.send({ ...sim.replies.shift(), missed: true });
    expect(sim.all("factor").map(({ stage }) => stage.key)).toEqual(["j 0", "double"]);
    expect(sim.all("record").map(({ stage }) => stage.key)).toEqual(["double"]);
  });
});

describe("resident factors", () => {
  const runAll = (sim, models, keep = true) =>
    models.map((model, at) => {
      sim.submit(`job ${at}`, { model, keep });
      sim.finish();
      return sim.all("record", `job ${at}`)[0].reused;
    });

  test("are used again, and the least recently used make room", () => {
    const reused = runAll(new Simulation({ a: 25 }), ["x", "y", "x", "z", "x", "y"]);
    expect(reused).toEqual([false, false, true, false, true, false]);
  });

  test("are limited in number too", () => {
    const sim = new Simulation({ a: 1000 }, 2);
    runAll(sim, [..."abcdefgh"]);
    expect(sim.cluster.copies.size).toBe(3);
  });

  test("of an earlier model under the same label are freed", () => {
    const sim = new Simulation({ a: 1000 });
    expect(runAll(sim, ["x", "x", "y"], "inversion")).toEqual([false, true, false]);
    expect([...sim.cluster.copies.values()].map(({ stage }) => stage.key)).toEqual(["y 0"]);
  });

  test("that are not wanted are freed before the next frequency is factored", () => {
    const sim = new Simulation({ a: 1000 });
    sim.submit("j", { stages: 2 });
    sim.finish();
    const order = kinds(sim.log).filter((kind) => kind === "factor" || kind === "release");
    expect(order).toEqual(["factor", "release", "factor", "release"]);
  });
});

describe("recovery", () => {
  function midSweep(workers = three) {
    const sim = new Simulation(workers);
    sim.submit("j", { ...layers, shots: 4 });
    sim.reply("work-started", "subdomain-factored", "run-finished");
    sim.startSolving();
    return sim;
  }

  test("factors only the lost subdomains again, and repeats only the unfinished block", () => {
    const sim = midSweep();
    const after = sim.lose("b");
    expect(factoring(after)).toEqual(["a: 2", "c: 3"]);
    expect(after.filter(({ kind }) => kind === "solve").map(({ first }) => first)).toEqual([2, 2]);
    sim.finish();
    expect(sim.all("record").map(({ first }) => first)).toEqual([0, 2]);
  });

  test("prefers a spare worker to the survivors", () => {
    expect(factoring(midSweep({ ...three, spare: 100 }).lose("b"))).toEqual(["spare: 2,3"]);
  });

  test("waits for a replacement when the survivors have no room", () => {
    const sim = midSweep({ a: 20, b: 20, c: 20 });
    expect(sim.lose("b").at(-1).text).toMatch(/Waiting for more workers/);
    sim.join({ d: 20 });
    sim.finish();
    expect(sim.all("finish")).toHaveLength(1);
  });

  // A worker that was only frozen wakes up and reports a block that has been handed out again.
  test("ignores late and duplicate results", () => {
    const sim = midSweep();
    const late = sim.replies.splice(0);
    sim.lose("b");
    expect(late.flatMap((reply) => sim.send(reply))).toEqual([]);
    const current = [...sim.replies];
    sim.finish();
    expect(current.flatMap((reply) => sim.send(reply))).toEqual([]);
    expect(sim.all("record")).toHaveLength(2);
  });

  test.each([
    ["Factoring frequency number 0", ["work-started"]],
    ["The block from source 0", ["work-started", "subdomain-factored"]],
  ])("fails a job that keeps killing workers (%s), and spares the rest", (story, replies) => {
    const sim = new Simulation({ a: 100, b: 100, c: 100, d: 100, e: 100 });
    sim.submit("poison", { shots: 2 });
    for (const worker of ["a", "b", "c"].slice(0, MAX_STRIKES)) {
      sim.reply(...replies);
      sim.lose(worker);
    }
    expect(sim.all("fail")[0].error.message).toMatch(new RegExp(`^${story}.*c was lost .it died`));
    expect(sim.all("factor").map(({ worker }) => worker)).toEqual(["a", "b", "c"]);
  });

  // A rack loses power. The coordinator notices one worker after another, and in between hands the
  // same work to workers that are dead already.
  test.each([1, 5])("does not blame a job when all workers go at once (%i a copy)", (span) => {
    const sim = new Simulation({ a: 100, b: 100, c: 100, d: 100, e: 100 });
    sim.submit("j", { span, shots: 20, stage: { subdomains: 5 } });
    sim.reply("work-started");
    for (const worker of "abcde") sim.lose(worker);
    sim.join({ f: 100 });
    sim.finish();
    expect([sim.all("fail").length, sim.all("finish").length]).toEqual([0, 1]);
  });

  test("does not blame a job for workers that say goodbye", () => {
    const sim = new Simulation({ a: 100, b: 100, c: 100, d: 100 });
    sim.submit("j", { shots: 2 });
    for (const worker of "abc") {
      sim.startSolving();
      sim.lose(worker, true);
    }
    sim.finish();
    expect(sim.all("finish")).toHaveLength(1);
  });

  test("moves subdomains away from a worker that the others cannot reach", () => {
    const sim = midSweep();
    const after = sim.send({ kind: "peer-lost", worker: "a", peer: "b", cause: "no route" });
    expect(factoring(after)).toEqual(["a: 2", "c: 3"]);
    sim.finish();
    expect(sim.all("finish")).toHaveLength(1);
  });
});

test("after any history, each job ends once, and one that finished has each shot once", () => {
  const job = fc.record({
    stages: fc.integer({ min: 1, max: 3 }),
    shots: fc.integer({ min: 1, max: 9 }),
    span: fc.integer({ min: 1, max: 3 }),
    model: fc.constantFrom("x", "y"),
    keep: fc.constantFrom(false, true, "label"),
    stage: fc.record({
      subdomains: fc.integer({ min: 1, max: 5 }),
      blockSize: fc.integer({ min: 1, max: 4 }),
      blocksInFlight: fc.integer({ min: 1, max: 3 }),
      solveSeconds: fc.constantFrom(1, 100),
    }),
  });
  const actions = ["join", "submit", "lose", "cut", "stop", ...Array(15).fill("reply")];
  const step = fc.tuple(fc.constantFrom(...actions), fc.nat(1000), job);
  let finished = 0;
  fc.assert(
    fc.property(fc.array(step, { minLength: 40, maxLength: 150 }), (steps) => {
      const sim = new Simulation({ first: 60, second: 30 }, 2);
      const jobs = new Map();
      for (const [at, [action, pick, options]] of steps.entries()) {
        const one = (map, shift = 0) => [...map.keys()][(pick + shift) % map.size];
        const { workers } = sim.cluster;
        if (action === "join") sim.join({ [`w${at}`]: 20 + (pick % 60) });
        else if (action === "lose") sim.lose(one(workers));
        else if (action === "cut" && workers.size > 1)
          sim.send({ kind: "peer-lost", worker: one(workers), peer: one(workers, 1), cause: "" });
        else if (action === "submit") {
          jobs.set(`j${at}`, options);
          sim.submit(`j${at}`, { ...options, model: options.model + options.stage.subdomains });
        } else if (action === "stop" && sim.cluster.jobs.has(one(jobs))) {
          sim.send({ kind: "job-stopped", job: one(jobs) });
          jobs.delete(one(jobs));
        } else if (sim.replies.length > 0) {
          // Each worker's messages stay in order.
          const { worker } = sim.replies[pick % sim.replies.length];
          const next = sim.replies.findIndex((reply) => reply.worker === worker);
          sim.send(sim.replies.splice(next, 1)[0]);
        }
      }
      sim.join({ x: 100, y: 100, z: 100 });
      sim.finish();

      for (const [id, { stages, shots }] of jobs) {
        expect([...sim.all("finish", id), ...sim.all("fail", id)]).toHaveLength(1);
        if (sim.all("fail", id).length > 0) continue;
        const solved = sim
          .all("record", id)
          .flatMap(({ stage, first, count }) =>
            Array.from({ length: count }, (_, i) => stage.frequency * shots + first + i),
          );
        expect(solved.sort((a, b) => a - b)).toEqual([...Array(stages * shots).keys()]);
        finished++;
      }
    }),
    { seed: 1, numRuns: 150 },
  );
  expect(finished).toBeGreaterThan(150);
});
