import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterEach, beforeEach, expect, test } from "vitest";
import { FieldsInMemory } from "../../coordinator/fields.js";
import { Journal } from "../../coordinator/journal.js";
import { nodesOf, volume, wholeBox } from "../../src/core/box.js";
import { readNpy } from "../../src/formats/npy.js";

let folder;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), "journal-"))));
afterEach(() => rmSync(folder, { recursive: true }));

const workload = { stages: 1, fields: [], identity: { model: Float32Array.of(1, 2), solver: {} } };
const entry = (first) => ({ block: { stage: 0, first, count: 1 }, value: Float64Array.of(first) });

/** Returns what was there, and then appends. */
async function reopen({ job = workload, resume = true, append = [] } = {}) {
  const journal = new Journal(folder, job, resume);
  const replayed = [];
  journal.open((found) => replayed.push(found));
  for (const first of append) await journal.append(entry(first));
  await journal.close();
  return replayed;
}

test("a journal cut at any byte keeps every whole block, and takes more", async () => {
  const path = join(folder, "journal");
  const ends = [];
  for (const first of [0, 1, 2]) {
    await reopen({ append: [first] });
    ends.push(readFileSync(path).length);
  }
  const whole = readFileSync(path);
  for (let length = 0; length <= whole.length; length++) {
    writeFileSync(path, whole.subarray(0, length));
    const kept = [0, 1, 2].filter((first) => ends[first] <= length);
    expect(await reopen({ append: [9] })).toEqual(kept.map(entry));
    expect(await reopen()).toEqual([...kept, 9].map(entry));
  }
});

test("a changed byte never yields a wrong block", async () => {
  const path = join(folder, "journal");
  await reopen({ append: [0, 1, 2] });
  const whole = readFileSync(path);
  for (let at = 20; at < whole.length; at++) {
    writeFileSync(path, whole.with(at, whole[at] ^ 0x41));
    const found = await reopen();
    expect(found).toEqual([0, 1].slice(0, found.length).map(entry));
  }
});

test("resuming a changed job is refused by name, and loses nothing", async () => {
  await reopen({ append: [0] });
  const job = { ...workload, identity: { ...workload.identity, model: Float32Array.of(1, 3) } };
  await expect(reopen({ job })).rejects.toThrow(/have changed: model\./);
  expect(await reopen()).toEqual([entry(0)]);
  expect(await reopen({ job, resume: false })).toEqual([]);
});

test("a journal of another format is refused", async () => {
  writeFileSync(join(folder, "journal"), "wavesweep records 2\n");
  await expect(reopen()).rejects.toThrow(/does not know its format/);
});

test("blocks whose wavefield file is gone do not count", async () => {
  const job = { ...workload, fields: [{ shape: [2, 3, 4], precision: "single" }] };
  await reopen({ job, append: [0] });
  expect(await reopen({ job })).toHaveLength(1);
  rmSync(join(folder, "wavefield-0.npy"));
  expect(await reopen({ job })).toEqual([]);
});

test("wavefields that the disk cannot hold are refused at the start", async () => {
  const job = { ...workload, fields: [{ shape: [1e7, 1e4, 1e4], precision: "single" }] };
  await expect(reopen({ job })).rejects.toThrow(/output.wavefields: they take 8 PB/);
});

test("a piece of wavefield lands on its own nodes, on disk and in memory", async () => {
  const grid = [3, 4, 5];
  const fields = [{ shape: [3, ...grid], precision: "double" }];
  const span = (nodes) =>
    fc.nat(nodes - 1).chain((lo) => fc.tuple(fc.constant(lo), fc.nat(nodes - lo)));
  await fc.assert(
    fc.asyncProperty(fc.tuple(...grid.map(span)), async (spans) => {
      const box = { lo: spans.map(([lo]) => lo), shape: spans.map(([, nodes]) => nodes) };
      const values = new Float64Array(2 * volume(box.shape)).map((_, i) => i + 1);
      const expected = new Float64Array(2 * 3 * volume(grid));
      for (const [i, node] of nodesOf(box, wholeBox(grid)).entries())
        expected.set(values.subarray(2 * i, 2 * i + 2), 2 * (2 * volume(grid) + node));

      const memory = new FieldsInMemory(fields);
      const journal = new Journal(folder, { ...workload, fields }, false);
      journal.open(() => {});
      for (const store of [memory, journal]) store.write(0, 1, { shot: 1, box, values });
      await journal.close();
      expect(memory.arrays[0].values).toEqual(expected);
      expect((await readNpy(join(folder, "wavefield-0.npy"))).values).toEqual(expected);
    }),
    { seed: 1, numRuns: 40 },
  );
});
