import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { bytesOf } from "../../src/formats/bytes.js";
import { parseArray, readArray } from "../../src/formats/read.js";
import { describeWithPython, scratch } from "../support/files.js";
import { solveProblem } from "../support/solve.js";

const { folder, path, write, python, job } = scratch();
const section = Array.from(
  { length: 108 },
  (_, at) => 1500 + 3 * Math.floor(at / 9) + 100 * (at % 9),
);
const cube = Array.from(
  { length: 180 },
  (_, at) => section[9 * Math.floor(at / 36) + (at % 9)] + 20 * (Math.floor(at / 9) % 4),
);
const named = (pattern) => readdirSync(folder).filter((name) => pattern.test(name));
const stated = { shape: [12, 9], spacing: 10 };
const inVolume = { sources: [[10, 10, 10]], receivers: [[20, 10, 10]] };

async function expectModel(velocity, keys = {}, shape = [12, 9]) {
  const loaded = await job({ model: { velocity, ...keys }, ...(shape.length === 3 && inVolume) });
  const { model } = loaded.problem;
  const values = Array.from(model.velocity, (value) => Number(value.toPrecision(6)));
  expect({ velocity, grid: model.grid, values }).toEqual({
    velocity,
    grid: { shape, spacing: shape.map(() => 10), origin: shape.map(() => 0) },
    values: shape.length === 3 ? cube : section,
  });
  return loaded;
}

describeWithPython("one model as NumPy, SciPy, h5py and segyio write it", () => {
  beforeAll(() => python(readFileSync(new URL("written-elsewhere.py", import.meta.url), "utf8")));

  test(".npy is read in every numeric type, byte order and array order", async () => {
    const names = named(/^([fiu][48]|[iu]2|g)-.e\.npy$|^(fortran|zx|version3)\.npy$/);
    expect(names).toHaveLength(21);
    for (const name of names) await expectModel(name, stated);
    for (const name of ["f2-le.npy", "f2-be.npy"])
      expect([...(await readArray(path(name))).values]).toEqual(section.map((value) => value >> 1));
  });

  test("complex values are interleaved, and are not a velocity", async () => {
    for (const name of ["complex.npy", "complex.h5"])
      expect([...(await readArray(path(name))).values]).toEqual(
        section.flatMap((value) => [value, 2 * value]),
      );
    await expect(expectModel("complex.npy", stated)).rejects.toThrow(/complex/);
  });

  test("raw files take axes, dtype, endian and a Fortran record's marker", async () => {
    await expectModel("raw.bin", stated);
    await expectModel(
      { file: "raw-zx-f8.bin", axes: "zx", dtype: "float64", endian: "big" },
      stated,
    );
    await expectModel({ file: "record.bin", skipBytes: 4 }, stated);
    await expect(expectModel("record.bin", stated)).rejects.toThrow(/skipBytes: 4/);
  });

  test("MATLAB arrays keep MATLAB's order of indices, from v5 to v7.3", async () => {
    for (const file of ["plain.mat", "struct.mat", "v73.mat"])
      await expectModel({ file, axes: "xz" }, { spacing: 10 });
    await expectModel({ file: "packed.mat", variable: "vp" }, stated);
    await expectModel({ file: "struct.mat", variable: "model.vp" }, stated);
    await expect(expectModel("packed.mat", stated)).rejects.toThrow(
      /set variable to one of vp \(9 × 12\), rho/,
    );
  });

  test("HDF5 gives its units and axis labels", () => expectModel("nested.h5", { spacing: 10 }));

  test("SEG-Y and SU need no keys in any sample format or byte order", async () => {
    const names = named(/^code.*sgy$|^(texts|backward)\.sgy$|^(big|little)\.su$/);
    expect(names).toHaveLength(26);
    for (const name of names) await expectModel(name);
  });

  test("SEG-Y without coordinates asks for the spacing", async () => {
    await expect(expectModel("bare.sgy")).rejects.toThrow(
      /model.spacing is needed.*10000 may mean 10 or 10000 m/,
    );
    await expectModel("bare.sgy", { spacing: 10 });
  });

  test("the file's size settles which of two contradicting sample counts is right", async () => {
    for (const places of [
      [3220],
      Array.from({ length: 12 }, (_, trace) => 3600 + 276 * trace + 114),
    ]) {
      const bytes = readFileSync(path("code5-big.sgy"));
      // 12 traces of 9 samples take as many bytes as 6 of 78, so only the headers can tell.
      for (const at of places) bytes.writeUInt16BE(78, at);
      const { warnings } = await expectModel(write("contradicting.sgy", bytes));
      expect(warnings.join()).toMatch(/fits 9/);
    }
  });

  test("IEEE samples labelled as IBM are noticed, and dtype overrides the label", async () => {
    const bytes = readFileSync(path("code5-big.sgy"));
    bytes.writeUInt16BE(1, 3224);
    const file = write("mislabelled.sgy", bytes);
    expect((await readArray(file)).warnings.join()).toMatch(/may be IEEE/);
    await expectModel({ file, dtype: "float32" });
  });

  test("RSF and SEPlib come as a pair, a single file or text, with units from the header", async () => {
    for (const name of ["pair.rsf", "single.rsf", "ascii.rsf", "turned.H"]) await expectModel(name);
  });

  test("a job's spacing and origin override a header's, with a warning", async () => {
    const { problem, warnings } = await job({
      model: { velocity: "pair.rsf", spacing: 20, origin: [-5, 0] },
    });
    expect(problem.model.grid).toEqual({ shape: [12, 9], spacing: [20, 20], origin: [-5, 0] });
    expect(warnings).toEqual([expect.stringMatching(/overrides the header's \[10, 10\]/)]);
  });

  test("volumes come out as [x, y, z] from any order", async () => {
    const shape = [5, 4, 9];
    for (const name of ["cube-inline.sgy", "cube-crossline.sgy"])
      await expectModel(name, {}, shape);
    for (const name of ["cube-zyx.npy", "cube.mat", "cube.h5", "cube.rsf", "cube-bytes.sgy"])
      await expectModel(name, { shape, spacing: 10 }, shape);
    await expectModel(
      { file: "cube-bytes.sgy", inlineByte: 9, crosslineByte: 21 },
      { spacing: 10 },
      shape,
    );
    await expect(expectModel("cube.rsf", {}, shape)).rejects.toThrow(/set axes to xyz or yxz/);
    await expect(expectModel("cube-holed.sgy", {}, shape)).rejects.toThrow(/do not evenly fill/);
  });

  test("each format is recognised gzipped, and without its extension", async () => {
    const names = named(/^nameless|\.gz$/);
    expect(names).toHaveLength(18);
    for (const file of names)
      await expectModel({ file, variable: /packed/.test(file) ? "vp" : undefined }, stated);
  });

  test("the same model in each format gives the same data", async () => {
    const data = [];
    for (const name of "raw.bin zx.npy spaces.txt plain.mat v73.mat nested.h5 code1-big.sgy big.su turned.H".split(
      " ",
    ))
      data.push((await solveProblem((await expectModel(name, stated)).problem)).data);
    expect(Math.hypot(...data[0])).toBeGreaterThan(0.01);
    for (const other of data)
      expect(Math.hypot(other[0] - data[0][0], other[1] - data[0][1])).toBeLessThan(1e-6);
  });

  test("what cannot be read is refused with its cause", async () => {
    await expect(readArray(path("objects.npy"))).rejects.toThrow(/not a number/);
    await expect(readArray(path("lzf.h5"))).rejects.toThrow(/filter/);
    await expect(readArray(path("hollow.h5"))).rejects.toThrow(/expands more than/);
  });

  const victims =
    "f8-be.npy plain.mat struct.mat code1-big.sgy code6-big.sgy little.su single.rsf ascii.rsf nested.h5 v73.mat f4-le.npy.gz commas.csv".split(
      " ",
    );

  test.each(victims)("%s cut short is refused, or has lost nothing", (name) => {
    const whole = readFileSync(path(name));
    // Without its last few characters, a number in a text is just another number.
    const longest = whole.length - (/ascii|csv/.test(name) ? 7 : 1);
    const property = fc.asyncProperty(fc.integer({ min: 0, max: longest }), async (length) => {
      const error = await job({
        model: { velocity: write(`cut-${name}`, whole.subarray(0, length)), ...stated },
      }).then(
        () => expectModel(`cut-${name}`, stated).then(() => undefined),
        (thrown) => thrown,
      );
      if (error) expect(error).toBeInstanceOf(InputError);
    });
    return fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test.each(victims)("%s with damaged bytes gives a whole array or an InputError", (name) => {
    const whole = readFileSync(path(name));
    const from = name.endsWith("sgy") ? 3200 : name === "v73.mat" ? 512 : 0;
    const change = fc.tuple(
      fc.integer({ min: from, max: Math.min(whole.length - 1, from + 700) }),
      fc.constantFrom(0, 1, 14, 48, 57, 127, 128, 255),
    );
    const onDisk = /h5|v73|gz/.test(name);
    const property = fc.asyncProperty(
      fc.array(change, { minLength: 1, maxLength: 8 }),
      async (changes) => {
        const bytes = Buffer.from(whole);
        for (const [at, value] of changes) bytes[at] = value;
        try {
          const read = await (onDisk
            ? readArray(write(`bad-${name}`, bytes))
            : parseArray(bytesOf(name, bytes)));
          const { shape, values, complex } = read.asModel?.() ?? read;
          expect(values.length).toBe(shape.reduce((a, b) => a * b, complex ? 2 : 1));
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
        }
      },
    );
    return fc.assert(property, {
      seed: 2,
      numRuns: onDisk ? 30 : 120,
    });
  });
});
