import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { bytesOf } from "../../src/formats/bytes.js";
import { parseArray, readArray } from "../../src/formats/read.js";
import { writeTiff } from "../../src/formats/tiff/write.js";
import { readAngles } from "../../src/formats/tlt.js";
import { scratch } from "../support/files.js";
import { Sandbox } from "../support/processes.js";

const { path, write, python } = scratch();
const sandbox = new Sandbox();
afterAll(() => sandbox.close());

const shape = [3, 400, 21];
const values = Float32Array.from({ length: 3 * 400 * 21 }, (_, at) => (37 * at) % 2003);

const hasTifffile = spawnSync("/usr/bin/python3", ["-c", "import tifffile, PIL"]).status === 0;
if (!hasTifffile) process.stderr.write('Skipping "beside tifffile and libtiff": they are absent\n');

describe.skipIf(!hasTifffile)("beside tifffile and libtiff", () => {
  test("stacks are read in every sample type, byte order, layout and compression", async () => {
    const names = python(`
import tifffile
from PIL import Image
a = (37 * np.arange(3 * 400 * 21) % 2003).reshape(3, 400, 21)
names = []
def save(kind, **keys):
    names.append(f"{len(names)}.tif")
    tifffile.imwrite(names[-1], a.astype(kind), photometric="minisblack", **keys)
for order in "<>":
    for kind in ["u2", "i2", "u4", "i4", "f2", "f4", "f8"]: save(kind, byteorder=order)
    save("u2", byteorder=order, rowsperstrip=1)
    save("f4", byteorder=order, tile=(32, 16), compression="zlib")
    save("f4", byteorder=order, bigtiff=True, rowsperstrip=7)
    for kind in ["u2", "i4"]: save(kind, byteorder=order, compression="zlib", predictor=2, rowsperstrip=64)
    save("u2", byteorder=order, imagej=True, truncate=True)
for kind, compression, tags in [("u2", "tiff_lzw", {}), ("u2", "packbits", {}), ("f4", "tiff_lzw", {317: 3})]:
    names.append(f"{len(names)}.tif")
    first, *rest = [Image.fromarray(page.astype(kind)) for page in a]
    first.save(names[-1], save_all=True, append_images=rest, compression=compression, tiffinfo=tags)
tifffile.imwrite("colour.tif", np.zeros((4, 5, 3), "u1"), photometric="rgb")
with tifffile.TiffWriter("uneven.tif") as file:
    for rows in [4, 6]: file.write(np.zeros((rows, 5), "u1"))
print(json.dumps(names))`);
    expect(names).toHaveLength(29);
    for (const name of names) {
      const array = await readArray(path(name));
      const wrong = array.values.findIndex((value, at) => value !== values[at]);
      expect([name, array.shape, wrong]).toEqual([name, shape, -1]);
    }
    await expect(readArray(path("colour.tif"))).rejects.toThrow("save it as grey");
    await expect(readArray(path("uneven.tif"))).rejects.toThrow("page 2 is 6 × 5");
  });

  test("both read what we write, as TIFF and as BigTIFF", async () => {
    await writeTiff(path("ours.tif"), { shape, values });
    await writeTiff(path("big.tif"), { shape, values: Float64Array.from(values) }, true);
    const agree = python(`
import tifffile
from PIL import Image
a = (37 * np.arange(3 * 400 * 21) % 2003).reshape(3, 400, 21)
last = Image.open("ours.tif"); last.seek(2)
found = [(tifffile.imread("ours.tif"), a), (tifffile.imread("big.tif"), a), (np.array(last), a[2])]
print(json.dumps([bool(np.array_equal(*pair)) for pair in found]))`);
    expect(agree).toEqual([true, true, true]);
  });
});

test("a damaged or truncated file is read or refused, and never crashes the reader", async () => {
  await writeTiff(path("small.tif"), { shape: [2, 3, 4], values: values.slice(0, 24) });
  const whole = readFileSync(path("small.tif"));
  const read = (bytes) => parseArray(bytesOf("x.tif", bytes));
  for (let length = 4; length < whole.length; length += 7)
    await expect(read(whole.subarray(0, length))).rejects.toThrow(InputError);
  await fc.assert(
    fc.asyncProperty(fc.nat(whole.length - 1), fc.nat(255), async (at, byte) => {
      await read(whole.with(at, byte)).catch((error) => expect(error).toBeInstanceOf(InputError));
    }),
    { seed: 1, numRuns: 300 },
  );
  const looped = Buffer.from(whole);
  looped.writeUInt32LE(whole.readUInt32LE(4), whole.length - 4);
  await expect(read(looped)).rejects.toThrow("loop");
});

test("convert writes TIFF, and inspect describes it", async () => {
  const raw = write("stack.bin", values);
  const made = await sandbox.run(["convert", raw, path("made.tiff"), "--shape", shape.join()]);
  expect(made.code, made.stderr).toBe(0);
  expect((await readArray(path("made.tiff"))).values).toEqual(values);
  const { stdout } = await sandbox.run(["inspect", path("made.tiff"), "--json"]);
  expect(JSON.parse(stdout)).toMatchObject({ format: "tiff", shape, max: 2002, warnings: [] });
});

test("a .tlt file gives one angle a line", async () => {
  const angles = (text) => readAngles(write("stack.tlt", text));
  expect(await angles(" -60.00\r\n  0.01\r\n 59.5\r\n\r\n")).toEqual([-60, 0.01, 59.5]);
  expect(await angles("0\n1\n2\n3")).toEqual([0, 1, 2, 3]);
  await expect(angles("-60 3\n0 4\n60 5\n")).rejects.toThrow("one angle a line");
  await expect(angles("-60\nnan\n60\n")).rejects.toThrow("angle number 2");
});
