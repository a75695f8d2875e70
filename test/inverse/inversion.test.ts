import { describe, expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { firstState, isFinished, iterate } from "../../src/inverse/fwi/inversion.js";
import { differences, roughness, totalVariation } from "../../src/inverse/regularisers.js";
import { resolveFwiJob } from "../../src/jobs/fwi/load.js";
import { ringedDisc, simulatorFor, syntheticJob } from "../support/inversions.js";

const { job: input, truth } = ringedDisc();

async function finish(job, simulate = simulatorFor(job)) {
  let state = firstState(job.inversion);
  while (!isFinished(job.inversion, state)) state = await iterate(job.inversion, simulate, state);
  return { ...state, job, error: state.history.at(-1)?.modelError };
}

async function invert(keys, spoil) {
  const inversion = { ...input.inversion, trueModel: truth, ...keys };
  return finish(await syntheticJob({ ...input, inversion }, truth, spoil));
}

describe("an inversion of a small disc", () => {
  test.each([
    ["by default", {}],
    ["by Gauss–Newton", { method: "gauss-newton", iterations: 2, innerIterations: 4 }],
    ["with both frequencies at once", { groups: 2, iterations: 8 }],
    ["in batches", { batch: 4 }],
    ["unscaled, with a known source", { scaling: "none", wavelet: "unit" }],
  ])("halves the model's error %s", async (_, keys) => {
    expect((await invert(keys)).error).toBeLessThan(0.5);
  });

  test("keeps to its bounds, and leaves fixed nodes alone", async () => {
    const fixed = truth.map((_, node) => Number(node % 7 === 0));
    const { velocity } = await invert({
      bounds: [1990, 2050],
      fixedAbove: 35,
      fixed,
      groups: [[15]],
    });
    expect([Math.min(...velocity), Math.max(...velocity)]).toEqual([1990, 2050]);
    const [nz, start] = [input.model.shape[1], input.model.velocity];
    const unchanged = [...velocity.keys()].filter((node) => velocity[node] === start);
    expect(unchanged).toEqual([...velocity.keys()].filter((node) => fixed[node] || node % nz < 4));
  });

  test("has nothing to do with no iterations, and stops early where the gradient vanishes", async () => {
    expect(await invert({ iterations: 0 })).toMatchObject({ history: [], group: 2 });
    const job = await syntheticJob(input, truth);
    const flat = async (request) => {
      const simulation = await simulatorFor(job)(request);
      return { ...simulation, image: simulation.image.fill(0) };
    };
    const { velocity, history } = await finish(job, flat);
    expect(velocity).toEqual(job.inversion.start);
    expect(history.map(({ iteration }) => iteration)).toEqual([0, 0]);
  });

  test("survives wild traces with Huber's misfit", async () => {
    const wild = (values) => values.map((value, i) => (i % 46 === 0 ? 1 : value));
    expect((await invert({}, wild)).error).toBeGreaterThan(1);
    const huber = { misfit: "huber", huberThreshold: 0.02, iterations: 8 };
    expect((await invert(huber, wild)).error).toBeLessThan(0.5);
  });

  test("is plainer with each penalty than without", async () => {
    const keys = { groups: [[15]], iterations: 8 };
    const free = await invert(keys);
    const slopes = differences(input.model.shape, [1, 1]);
    const measures = {
      totalVariation: totalVariation(slopes, 1e-6),
      tikhonov: roughness(slopes, free.job.inversion.start),
    };
    for (const [key, measure] of Object.entries(measures)) {
      const held = await invert({ ...keys, [key]: 0.1 });
      const [before, after] = await Promise.all(
        [free, held].map((run) => measure.evaluate(run.velocity)),
      );
      expect(after.value).toBeLessThan(0.8 * before.value);
      expect(held.history.at(-1).penalty).toBeGreaterThan(0);
    }
  });
});

describe("a job", () => {
  const values = new Float64Array(2 * 2 * 8 * 20).fill(1);
  const load = (changes, keys) =>
    resolveFwiJob(
      {
        problem: "fwi",
        ...input,
        observed: { values },
        inversion: { ...input.inversion, ...keys },
        ...changes,
      },
      ".",
    );

  test("has grids that its bounds fix, whatever its model", async () => {
    const [one, other] = [await load(), await load({ model: { ...input.model, velocity: truth } })];
    expect(one.problem.discretisations).toEqual(other.problem.discretisations);
    expect(one.problem.discretisations[0].grid.spacing[0]).toBeCloseTo(1800 / 15 / 5, 10);
  });

  test("takes its frequencies from the lowest up, and only those of its groups", async () => {
    const groups = async (keys) =>
      (await load({ frequencies: [30, 15] }, keys)).inversion.strategy.groups.map(({ hz }) => hz);
    expect(await groups()).toEqual([[15], [30]]);
    expect(await groups({ groups: [[15], [15, 30]] })).toEqual([[15], [15, 30]]);
    const observed = { values: values.map((_, i) => (i < values.length / 2 ? 1 : 2)) };
    const { data } = await load({ observed }, { groups: [[30]] });
    expect(data.map((one) => one.observed[0])).toEqual([2]);
  });

  test("weighs traces by offset, and leaves out those that are missing, dead or out of range", async () => {
    const holes = values.with(8, NaN).fill(0, 10, 12);
    const { data, problem } = await load(
      { observed: { values: holes } },
      { offsets: { max: 350, power: 2 } },
    );
    const { sources, receivers } = problem.survey;
    const offset = (c) =>
      Math.hypot(...[0, 1].map((a) => receivers.points[2 * c + a] - sources.points[a]));
    const { weights } = data[0];
    for (let c = 0; c < 20; c++) {
      const counts = c !== 4 && c !== 5 && offset(c) >= 1800 / 15 && offset(c) <= 350;
      expect(weights[c] / weights[3]).toBeCloseTo(counts ? (offset(c) / offset(3)) ** 2 : 0, 5);
    }
    expect(weights.subarray(0, 20).filter(Boolean)).toHaveLength(8);
    expect(weights.reduce((sum, w) => sum + 2 * w * w, 0)).toBeCloseTo(1, 5);
  });

  test.each([
    [{ problem: "fwl" }, {}, 'did you mean "fwi"'],
    [{ sources: undefined }, {}, "sources: missing"],
    [{ frequencies: [15], observed: { values, shape: [2, 8, 20] } }, {}, "inversion.groups"],
    [{ observed: { values: values.subarray(2) } }, {}, "observed: 638 numbers are not"],
    [{ observed: { values: values.with(43, Infinity) } }, {}, "[0, 1, 1] is infinite"],
    [{ observed: { values: values.map(() => NaN) } }, {}, "every trace is zero or NaN"],
    [{ observed: "absent.npy" }, {}, "absent.npy"],
    [{ output: { wavefields: true } }, {}, "output.wavefields"],
    [{}, { iteration: 3 }, 'did you mean "iterations"'],
    [{}, { iterations: [1, 2, 3] }, "3 entries for 2 groups"],
    [{}, { groups: [[16]] }, "16 Hz is not among"],
    [{}, { bounds: [2500, 1800] }, "2500 is not less than 1800"],
    [{}, { bounds: [1.8, 2.5] }, "does not cover"],
    [{}, { fixedAbove: 1e4 }, "every node is fixed"],
    [{}, { fixed: new Float32Array(5) }, "inversion.fixed: its length of 5"],
    [{}, { trueModel: truth.with(3, -1) }, "inversion.trueModel: velocity must be positive"],
    [{}, { batch: 9 }, "more than the 8 shots"],
    [{}, { smoothing: 50 }, "wavelengths, not metres"],
    [{}, { offsets: { min: 5000 } }, "no trace has an offset"],
    [{}, { wavelet: "ricker" }, "inversion.wavelet: expected"],
    [
      { receivers: [[200, 200]], observed: { values: values.subarray(0, 32) } },
      {},
      "no shot has two",
    ],
  ])("is refused, naming the cause (%#)", async (changes, keys, message) => {
    const error = await load(changes, keys).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(message);
  });
});
