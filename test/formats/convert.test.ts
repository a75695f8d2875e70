import { existsSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { convertCommand } from "../../client/commands/convert.js";
import { inspectCommand } from "../../client/commands/inspect.js";
import { readNpy, writeNpy } from "../../src/formats/npy.js";
import { describeWithPython, scratch } from "../support/files.js";

const { path, write, python, job } = scratch();
const convert = (from, to, flags = {}) => convertCommand(path(from), path(to), flags);
const ramp = (shape) => ({
  shape,
  values: new Float32Array(shape.reduce((a, b) => a * b)).map((_, at) => 1500 + at / 8),
});
let printed;

beforeEach(() => {
  printed = "";
  for (const stream of [process.stdout, process.stderr])
    vi.spyOn(stream, "write").mockImplementation((text) => (printed += text));
});
afterEach(() => vi.restoreAllMocks());

test("a model keeps its values and grid through RSF and SEG-Y", () => {
  const axis = fc.record({
    n: fc.integer({ min: 2, max: 6 }),
    step: fc.constantFrom(2.5, 7.5, 10, 133.056),
    low: fc.constantFrom(0, -40, 512345.5),
  });
  const property = fc.asyncProperty(
    fc.array(axis, { minLength: 2, maxLength: 3 }),
    fc.constantFrom("out.rsf", "out.sgy"),
    async (axes, name) => {
      const [shape, spacing, origin] = ["n", "step", "low"].map((key) =>
        axes.map((one) => one[key]),
      );
      write("in.bin", ramp(shape).values);
      await convert("in.bin", name, { shape, spacing, origin });
      const { model } = (
        await job({
          model: { velocity: name },
          frequencies: [50],
          sources: [origin],
          receivers: [origin],
        })
      ).problem;
      expect(model).toEqual({ grid: { shape, spacing, origin }, velocity: ramp(shape).values });
    },
  );
  return fc.assert(property, { seed: 3, numRuns: 40 });
});

test("axes and units stay as stored unless told otherwise", async () => {
  write("zx.csv", "1.5,1.5,1.75\n2,2.25,2.5\n");
  await convert("zx.csv", "kept.npy", { axes: "zx", units: "km/s" });
  expect(await readNpy(path("kept.npy"))).toMatchObject({
    shape: [2, 3],
    values: Float64Array.of(1.5, 1.5, 1.75, 2, 2.25, 2.5),
  });
  await convert("zx.csv", "turned.bin", {
    axes: "zx",
    units: "km/s",
    toAxes: "xz",
    toUnits: "m/s",
  });
  expect(readFileSync(path("turned.bin"))).toEqual(
    Buffer.from(Float32Array.of(1500, 2000, 1500, 2250, 1750, 2500).buffer),
  );
  for (const name of ["labelled.rsf", "labelled.sgy"]) {
    await convert("zx.csv", name, { axes: "zx", units: "km/s", spacing: [20] });
    expect([...(await job({ model: { velocity: name } })).problem.model.velocity]).toEqual([
      1500, 2000, 1500, 2250, 1750, 2500,
    ]);
  }
});

test("VTK image data have x fastest, after a header with the grid", async () => {
  await writeNpy(path("a.npy"), { shape: [3, 2], values: Float32Array.of(1, 2, 3, 4, 5, 6) });
  await convert("a.npy", "a.vti", { axes: "xz", spacing: [10, 5], origin: [100, 7] });
  const bytes = readFileSync(path("a.vti"));
  expect(bytes.toString()).toContain('WholeExtent="0 2 0 0 0 1" Origin="100 0 7" Spacing="10 1 5"');
  const start = bytes.indexOf("   _") + 4;
  expect(bytes.readBigUInt64LE(start)).toBe(24n);
  expect([0, 1, 2, 3, 4, 5].map((at) => bytes.readFloatLE(start + 8 + 4 * at))).toEqual([
    1, 3, 5, 2, 4, 6,
  ]);
});

test("convert refuses to lose its input or to guess", async () => {
  await writeNpy(path("b.npy"), ramp([3, 2]));
  await expect(convert("b.npy", "b.npy")).rejects.toThrow(/overwrite the input/);
  await expect(convert("b.npy", "b.xyz")).rejects.toThrow(/set --to/);
  await expect(convert("b.npy", "c.npy", { toUnits: "m/s" })).rejects.toThrow(/set --units/);
  await expect(convert("b.npy", "c.npy", { toAxes: "zx" })).rejects.toThrow(/set --axes/);
  expect(existsSync(path("c.npy"))).toBe(false);
});

test("inspect prints format, shape, spacing, range and warnings, and draws", async () => {
  write("m.rsf@", Float32Array.of(1, 2, NaN, 4, 5, 6));
  await inspectCommand(write("m.rsf", 'n1=2 n2=3 d1=5 d2=10 unit="km/s\x1b[2J" in=m.rsf@'), {
    picture: path("m.png"),
  });
  expect(printed).toMatch(
    /RSF.*\nshape +3 × 2 \(x, z\)\nspacing +10 m, 5 m\nrange +1 to 6 km\/s\?\[2J\nwarning +1 of its values are NaN/,
  );
  expect(readFileSync(path("m.png")).toString("latin1", 1, 4)).toBe("PNG");
});

describeWithPython("files that we write", () => {
  test("open in NumPy and segyio with equal values", async () => {
    write("cube.bin", ramp([3, 4, 5]).values);
    for (const name of ["cube.npy", "cube.sgy"])
      await convert("cube.bin", name, { shape: [3, 4, 5], spacing: [12.5] });
    await convert("cube.bin", "line.sgy", { shape: [12, 5], spacing: [12.5] });
    await convert("cube.sgy", "traces.npy");
    await writeNpy(path("z.npy"), {
      shape: [2],
      values: Float64Array.of(1, 2, 3, 0.1),
      complex: true,
    });
    const checks = python(`
import segyio
truth = (1500 + np.arange(60) / 8).reshape(3, 4, 5)
line = segyio.open("line.sgy")
print(json.dumps([
    np.array_equal(np.load("cube.npy"), truth), np.array_equal(segyio.tools.cube("cube.sgy"), truth),
    np.array_equal(np.load("traces.npy"), truth.reshape(12, 5)), np.array_equal(line.trace.raw[:], truth.reshape(12, 5)),
    bool(line.samples[1] == 12.5), b"WAVESWEEP" in line.text[0], np.array_equal(np.load("z.npy"), [1 + 2j, 3 + 0.1j])]))`);
    expect(checks).toEqual(Array(7).fill(true));
  });
});
