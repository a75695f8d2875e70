import { expect, test } from "vitest";
import { writeNpy } from "../../src/formats/npy.js";
import { readArray } from "../../src/formats/read.js";
import { readSpectra } from "../../src/jobs/gathers.js";
import { writeSeismograms } from "../../src/jobs/seismograms.js";
import { green, times, wavenumber } from "../support/exact.js";
import { describeWithPython, scratch } from "../support/files.js";
import { solveProblem } from "../support/solve.js";

const { folder, path, write, python, job } = scratch();
const [speed, peak, delay] = [1500, 10, 0.15];
const ricker = (t) =>
  (1 - 2 * (Math.PI * peak * (t - delay)) ** 2) * Math.exp(-((Math.PI * peak * (t - delay)) ** 2));
const relativeError = (actual, exact) =>
  Math.hypot(...Array.from(actual, (value, at) => value - exact[at])) / Math.hypot(...exact);

/** The wavelet convolved with H(t − r/c) / (2π √(t² − r²/c²)), by substituting t = (r/c)·cosh s. */
function exact2d(distance, t) {
  let sum = 0;
  for (let s = 0.001; s < 5; s += 0.002) sum += ricker(t - (distance / speed) * Math.cosh(s));
  return (sum * 0.002) / (2 * Math.PI);
}

async function record(sections, seismograms) {
  const loaded = await job({ frequencies: undefined, ...sections, output: { seismograms } });
  await writeSeismograms(loaded, { values: (await solveProblem(loaded.problem)).data }, folder);
  const { shape, values } = await readArray(path("seismograms.sgy"));
  return Array.from({ length: shape[0] }, (_, trace) =>
    values.subarray(trace * shape[1], (trace + 1) * shape[1]),
  );
}

test("a 2D seismogram matches the exact solution, and late arrivals do not wrap round", async () => {
  const distances = [60, 150, 400, 640, 1300];
  const traces = await record(
    {
      model: { shape: [141, 31], spacing: 10, velocity: speed },
      sources: [[53, 22]],
      receivers: distances.map((r) => [53 + r, 22]),
    },
    { duration: 0.7, wavelet: { ricker: peak } },
  );
  const errors = distances.slice(0, 4).map((r, at) =>
    relativeError(
      traces[at],
      Array.from(traces[at], (_, n) => exact2d(r, n * 0.004)),
    ),
  );

  expect(Math.max(...errors)).toBeLessThan(0.02);
  // The farthest receiver's arrival, at 1.02 s, comes after the 0.94 s period.
  const loudest = (trace) => Math.max(...trace.map(Math.abs));
  expect(loudest(traces[4])).toBeLessThan(0.01 * loudest(traces[3]));
});

test("a given wavelet and moving receivers make records that read back as survey and spectra", async () => {
  write(
    "wavelet.txt",
    `time amplitude\n${Array.from({ length: 150 }, (_, n) => `${0.002 * n} ${ricker(0.002 * n)}`).join("\n")}`,
  );
  const sections = {
    model: { shape: [51, 21], spacing: 10, velocity: speed },
    sources: [
      [50.25, 30],
      [200, 40],
    ],
    receivers: {
      points: [
        [200, 100],
        [400, 120],
      ],
      moving: true,
      outside: "skip",
    },
  };
  const traces = await record(sections, {
    duration: 0.8,
    interval: 0.002,
    wavelet: { file: "wavelet.txt" },
  });
  expect(traces).toHaveLength(3);

  const fromHeaders = await job({
    ...sections,
    sources: "seismograms.sgy",
    receivers: "seismograms.sgy",
  });
  expect(fromHeaders.problem.survey).toEqual((await job(sections)).problem.survey);

  const hz = 8.3;
  const { shape, values } = await readSpectra(path("seismograms.sgy"), [hz]);
  const size = (2 * hz ** 2 * Math.exp(-((hz / peak) ** 2))) / (Math.sqrt(Math.PI) * peak ** 3);
  const wavelet = [Math.cos, Math.sin].map((part) => size * part(2 * Math.PI * hz * delay));
  const expected = times(wavelet, green(wavenumber(hz, speed), [200, 40], [400, 100]));
  expect(shape).toEqual([1, 2, 2]);
  expect(relativeError(values.subarray(4, 6), expected)).toBeLessThan(0.02);
  expect(values[6]).toBeNaN();
});

test("a delayed impulse has the phase e^{+iωt}", async () => {
  await writeNpy(path("spike.npy"), {
    shape: [1, 1, 100],
    values: new Float64Array(100).with(25, 100),
  });
  const { values } = await readSpectra(path("spike.npy"), [1], { interval: 0.01 });
  expect(relativeError(values, [0, 1])).toBeLessThan(1e-12);
  await expect(readSpectra(path("spike.npy"), [50], { interval: 0.01 })).rejects.toThrow(
    /below 50 Hz/,
  );
});

test.each([
  [{ frequencies: [5] }, {}, /frequencies: leave this out/],
  [{}, { interval: 0.02 }, /interval: .*cannot hold/],
  [{}, { duration: 1e9 }, /duration/],
  [{}, { wavelet: { samples: [0, 1, 0] } }, /wavelet: .*set interval/],
])("seismograms with %j and %j are refused before solving", (sections, keys, message) => {
  const seismograms = { duration: 1, wavelet: { ricker: 10 }, ...keys };
  return expect(
    job({ frequencies: undefined, ...sections, output: { seismograms } }),
  ).rejects.toThrow(message);
});

describeWithPython("shot records and segyio", () => {
  test("it reads our geometry, and we read its scalars, feet, delays and dead traces", async () => {
    const model = { shape: [11, 11], spacing: 10, velocity: speed };
    const [ours] = await record(
      { model, sources: [[12.5, 30]], receivers: [[90, 7.5]] },
      { duration: 0.3, wavelet: { ricker: peak } },
    );
    const theirs = python(`
import segyio
file = segyio.open("seismograms.sgy", ignore_geometry=True)
h = file.header[0]
spec = segyio.spec()
spec.samples, spec.tracecount, spec.format = range(50), 4, 1
data = np.random.default_rng(1).normal(size=(4, 50)).astype("f4")
with segyio.create("field.sgy", spec) as out:
    out.bin.update({3217: 2000, 3255: 2})
    for at, kind in enumerate([4, 1, 2, 1]):
        out.trace[at] = data[at].copy()
        out.header[at] = {9: 5, 29: kind, 71: 10, 69: -100, 73: 10, 49: 3000, 45: 1000, 81: 10 * at, 41: -5000, 109: 40}
spectrum = 0.002 * np.exp(2j * np.pi * 20 * 0.04) * np.conj(np.fft.rfft(data[1])[2])
print(json.dumps({"trace": file.trace[0].tolist(), "interval": segyio.tools.dt(file), "spectrum": [spectrum.real, spectrum.imag],
    "places": [h[73] / -h[71], h[49] / -h[69], h[81] / -h[71], h[41] / -h[69]]}))`);
    expect(theirs).toMatchObject({
      trace: [...ours],
      interval: 4000,
      places: [12.5, 30, 90, -7.5],
    });

    const { sources, receivers } = (await job({ sources: "field.sgy", receivers: "field.sgy" }))
      .problem.survey;
    expect(
      [...sources.points, ...receivers.points].map((metres) => Math.round(metres / 0.3048)),
    ).toEqual([100, 20, 100, 50, 200, 50, 300, 50]);
    const { values } = await readSpectra(path("field.sgy"), [20]);
    expect(relativeError(values.subarray(0, 2), theirs.spectrum)).toBeLessThan(1e-5);
    expect(values[2]).toBeNaN();
  });
});
