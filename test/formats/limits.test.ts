import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { npyHeader } from "../../src/formats/npy.js";
import { readArray } from "../../src/formats/read.js";
import { scratch } from "../support/files.js";

const { write } = scratch();

function segyWith(words) {
  const bytes = Buffer.alloc(3600 + 244);
  for (const [byte, value] of Object.entries({ 3221: 1, 3225: 5, ...words }))
    bytes.writeUInt16BE(value, byte - 1);
  return bytes;
}

test.each([
  ["huge.npy", npyHeader("<f8", [1e6, 1e6]), /truncated/],
  [
    "header.npy",
    Buffer.from("\x93NUMPY\x02\0\xff\xff\xff\xff{", "latin1"),
    /header claims 4294967295 bytes/,
  ],
  ["huge.rsf", 'n1=1000000 n2=1000000 in="stdin"\n\f\f\x04abcd', /takes 4000000000000 bytes/],
  ["negative.rsf", "n1=-5", /n1=-5/],
  ["orphan.rsf", 'n1=5 in="/gone/data@"', /binary.*is missing/],
  ["texts.sgy", segyWith({ 3501: 256, 3505: 32767 }), /32767 extended text headers/],
  ["long.sgy", segyWith({ 3501: 512, 3269: 65535 }), /truncated or its headers are wrong/],
  ["book.xlsx", "PK\x03\x04....", /zip archive/],
  ["empty.bin", "", /empty/],
])("%s is refused before anything is allocated", (name, content, message) =>
  expect(readArray(write(name, content))).rejects.toThrow(message),
);

test("an archive of 16 GB of zeros is refused early, in little memory", async () => {
  const member = gzipSync(Buffer.alloc(1 << 24));
  const bomb = write("bomb.bin.gz", Buffer.concat(Array(1000).fill(member)));
  const before = process.resourceUsage().maxRSS;
  await expect(readArray(bomb)).rejects.toThrow(/expands more than 200 times/);
  expect(process.resourceUsage().maxRSS - before).toBeLessThan(150_000);
});

test("files of several pieces are read across the joins", async () => {
  const values = Float32Array.from({ length: 1_200_000 }, (_, at) => at);
  const swapped = Buffer.from(values.slice().buffer).swap32();
  const raw = await readArray(write("big.bin", swapped), { endian: "big" });
  expect(Buffer.from(raw.values.buffer).equals(Buffer.from(values.buffer))).toBe(true);

  const rows = Array.from({ length: 40_000 }, (_, row) => `${row}${" ".repeat(50)}${row + 0.5}`);
  const text = await readArray(write("big.txt", Buffer.from(rows.join("\r\n"), "utf16le")));
  expect(text.shape).toEqual([40_000, 2]);
  expect(text.values.every((value, at) => value === at / 2)).toBe(true);
});

test("SEG-Y traces of different lengths are padded, with a warning", async () => {
  const traces = [[1, 2], [3, 4, 5, 6], [7]].map((samples) => {
    const bytes = Buffer.alloc(240 + 4 * samples.length);
    bytes.writeUInt16BE(samples.length, 114);
    samples.forEach((value, at) => bytes.writeFloatBE(value, 240 + 4 * at));
    return bytes;
  });
  const header = segyWith({ 3221: 2, 3501: 256 }).subarray(0, 3600);
  const { shape, values, warnings } = await readArray(
    write("uneven.sgy", Buffer.concat([header, ...traces])),
  );
  expect([shape, [...values]]).toEqual([
    [3, 4],
    [1, 2, 0, 0, 3, 4, 5, 6, 7, 0, 0, 0],
  ]);
  expect(warnings.join()).toMatch(/differ in length/);
});
