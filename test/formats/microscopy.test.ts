import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { convertCommand } from "../../client/commands/convert.js";
import { inspectCommand } from "../../client/commands/inspect.js";
import { InputError } from "../../src/core/errors.js";
import { bytesOf } from "../../src/formats/bytes.js";
import { openMrc, writeMrc } from "../../src/formats/mrc.js";
import { writeNpy } from "../../src/formats/npy.js";
import { parseArray, readArray } from "../../src/formats/read.js";
import { readStar } from "../../src/formats/star.js";
import { scratch } from "../support/files.js";
import { describeWithSharedData, shared } from "../support/shared.js";

const { path, write, python } = scratch();
const ramp = (length) => new Float32Array(length).map((_, at) => at);
const spacing = [3e-10, 2e-10, 1.25e-10];

async function small() {
  await writeMrc(path("small.mrc"), { shape: [2, 3, 5], values: ramp(30), spacing });
  return readFileSync(path("small.mrc"));
}

async function printedBy(command) {
  let printed = "";
  for (const stream of [process.stdout, process.stderr])
    vi.spyOn(stream, "write").mockImplementation((text) => (printed += text));
  await command().finally(() => vi.restoreAllMocks());
  return printed;
}

const hasMrcfile = spawnSync("/usr/bin/python3", ["-c", "import mrcfile"]).status === 0;
if (!hasMrcfile) process.stderr.write('Skipping "mrcfile": /usr/bin/python3 lacks it\n');

describe.skipIf(!hasMrcfile)("mrcfile", () => {
  test("finds our volumes, stacks and images valid, with the right pixel size", async () => {
    const values = new Float64Array(30).map((_, at) => 1000 + Math.sin(at));
    await writeMrc(path("a.mrc"), { shape: [2, 3, 5], values, spacing });
    await writeMrc(path("b.mrcs"), { shape: [2, 3, 5], values, spacing });
    await writeMrc(path("c.mrc"), { shape: [6, 5], values, spacing: spacing.slice(1) });
    const found = python(`import mrcfile, sys
def facts(name):
    with mrcfile.open(name) as m:
        return [mrcfile.validate(name, sys.stderr), bool(m.is_volume()), m.data.shape, m.voxel_size.tolist(), float(m.data.flat[7])]
print(json.dumps([facts(name) for name in ["a.mrc", "b.mrcs", "c.mrc"]]))`);
    const seventh = Math.fround(values[7]);
    expect(found).toEqual([
      [true, true, [2, 3, 5], [1.25, 2, 3], seventh],
      [true, false, [2, 3, 5], [1.25, 2, 1.25], seventh],
      [true, false, [6, 5], [1.25, 2, 1.25], seventh],
    ]);
  });

  test("writes every mode and byte order, with an extended header, and we read them", async () => {
    const names = python(`import mrcfile
names = []
for kind in ["i1", "i2", "u2", "f2", "f4", "c8"]:
    for order in "<>":
        names.append(kind + ("le" if order == "<" else "be") + ".dat")
        with mrcfile.new(names[-1]) as m:
            m.set_data((np.arange(30) - (0 if kind == "u2" else 9)).reshape(2, 3, 5).astype(order + kind))
            m.set_extended_header(np.ones(37, "u1"))
            m.voxel_size = (1.25, 2, 3)
print(json.dumps(names))`);
    expect(names).toHaveLength(12);
    for (const name of names) {
      const array = await readArray(path(name));
      expect(array).toMatchObject({ format: "mrc", shape: [2, 3, 5], axes: "zyx", warnings: [] });
      array.spacing.forEach((step, axis) => expect(step / spacing[axis]).toBeCloseTo(1, 7));
      const real = array.complex ? array.values.filter((_, at) => at % 2 === 0) : array.values;
      expect(real, name).toEqual(ramp(30).map((value) => value - (name.startsWith("u2") ? 0 : 9)));
    }
  });
});

test("IMOD's unsigned bytes and 4-bit values are read", async () => {
  const header = (await small()).subarray(0, 1024);
  const read = async (mode, data) => {
    header.writeInt32LE(mode, 12);
    return (await parseArray(bytesOf("x.st", Buffer.concat([header, data])))).values;
  };
  expect((await read(0, Buffer.alloc(30, 200)))[0]).toBe(-56);
  header.writeInt32LE(1146047817, 152);
  expect((await read(0, Buffer.alloc(30, 200)))[0]).toBe(200);
  expect([...(await read(101, Buffer.from("214305".repeat(6), "hex"))).slice(0, 7)]).toEqual([
    1, 2, 3, 4, 5, 1, 2,
  ]);
});

test("another order of axes is kept as stored, and is undone for images and by convert", async () => {
  const bytes = await small();
  [2, 1, 3].forEach((axis, at) => bytes.writeInt32LE(axis, 64 + 4 * at));
  expect(await readArray(write("turned.mrc", bytes))).toMatchObject({
    shape: [2, 3, 5],
    axes: "zxy",
  });
  const stack = await openMrc(bytesOf("turned.mrc", bytes));
  expect(stack).toMatchObject({ shape: [2, 5, 3], pixelAngstroms: 1.25 });
  expect([...(await stack.read(1, 1)).slice(0, 4)]).toEqual([15, 20, 25, 16]);
  await printedBy(() => convertCommand(path("turned.mrc"), path("plain.mrc"), {}));
  const plain = await readArray(path("plain.mrc"));
  expect(plain).toMatchObject({ shape: [2, 5, 3], axes: "zyx" });
  expect(plain.values.subarray(15)).toEqual(await stack.read(1, 1));
});

test("inspect gives a gzipped map's pixel in Å, and convert sets it", async () => {
  write("map.gz", gzipSync(await small()));
  const printed = await printedBy(() =>
    inspectCommand(path("map.gz"), { picture: path("map.png") }),
  );
  expect(printed).toMatch(
    /MRC volume, mode 2.*\nshape +2 × 3 × 5 \(z, y, x\)\nspacing +3 Å, 2 Å, 1.25 Å\n/,
  );
  expect(printed).not.toContain("warning");
  await writeNpy(path("stack.npy"), { shape: [2, 3, 5], values: ramp(30) });
  await printedBy(() =>
    convertCommand(path("stack.npy"), path("stack.mrcs"), { spacing: [1.5e-10] }),
  );
  const stack = await openMrc(bytesOf("stack", readFileSync(path("stack.mrcs"))));
  expect(stack).toMatchObject({ shape: [2, 3, 5], pixelAngstroms: 1.5 });
});

test("a damaged MRC header is read or refused, and never crashes", async () => {
  const whole = await small();
  await expect(parseArray(bytesOf("cut.mrc", whole.subarray(0, 1100)))).rejects.toThrow(
    "cut.mrc: the file is truncated",
  );
  const damage = fc.array(
    fc.tuple(fc.nat(55), fc.oneof(fc.integer(), fc.integer({ min: -1, max: 12 }))),
  );
  await fc.assert(
    fc.asyncProperty(damage, async (words) => {
      const bytes = Buffer.from(whole);
      for (const [word, value] of words) bytes.writeInt32LE(value, 4 * word);
      await parseArray(bytesOf("x.mrc", bytes)).catch((error) =>
        expect(error).toBeInstanceOf(InputError),
      );
    }),
    { seed: 1 },
  );
});

const star = `# a comment
data_general
_rlnName 'two words' # more
_rlnSize 1.5e1

data_particles
loop_
_rlnImageName #1
_rlnDefocusU #2 [Å]
1@it's.mrcs\t-2
"2@a b#.mrcs"   3.5
`;

test.each([
  ["plain", Buffer.from(star)],
  ["with a mark and CRLF", Buffer.from(`\ufeff${star.replaceAll("\n", "\r\n")}`)],
  ["with CR and no last line end", Buffer.from(star.trim().replaceAll("\n", "\r"))],
  ["in UTF-16", Buffer.from(`\ufeff${star}`, "utf16le")],
])("a STAR file is read %s", async (_, content) => {
  const blocks = await readStar(bytesOf("x.star", content));
  expect(
    blocks.map(({ name, columns, lines }) => [name, Object.fromEntries(columns), lines]),
  ).toEqual([
    ["general", { rlnname: ["two words"], rlnsize: [15] }, [3]],
    [
      "particles",
      { rlnimagename: ["1@it's.mrcs", "2@a b#.mrcs"], rlndefocusu: [-2, 3.5] },
      [10, 11],
    ],
  ]);
});

test("a STAR row with a missing value is refused by its line", () =>
  expect(readStar(bytesOf("x.star", Buffer.from(`${star}3@c.mrcs`)))).rejects.toThrow(
    "x.star: line 12: it has 1 values for the 2 labels of data_particles",
  ));

describeWithSharedData("public files of electron microscopy", () => {
  const read = (name, options) => readArray(shared(`data/cryoem/${name}`), options);

  test.each([
    ["EMD-3197.map", [20, 20, 20], -4.13375],
    ["sample.mrcs", [17, 200, 200], -7.64106],
  ])("%s has its shape and least value", async (name, shape, least) => {
    const array = await read(name);
    expect(array.shape).toEqual(shape);
    expect(array.values.reduce((a, b) => Math.min(a, b))).toBeCloseTo(least, 5);
  });

  test("a STAR block or column is an array", async () => {
    expect((await read("postprocess.star", { variable: "fsc" })).shape).toEqual([49, 7]);
    const column = await read("sample_particles_relion31.star", {
      variable: "particles.rlnDefocusU",
    });
    expect([column.shape, column.values[0]]).toEqual([[17], 21186.804688]);
    const printed = await printedBy(() =>
      inspectCommand(shared("data/cryoem/sample_particles_relion31.star"), {}),
    );
    expect(printed).toMatch(/block data_optics[^]*block data_particles[^]*17 × 24/);
  });
});
