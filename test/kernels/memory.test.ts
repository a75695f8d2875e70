import fc from "fast-check";
import { expect, test } from "vitest";
import { Arena } from "../../src/kernels/arena.js";
import { Heap } from "../../src/kernels/heap.js";
import { kernels, loadKernels } from "../../src/kernels/index.js";
import { dissect } from "../../src/multifrontal/dissection.js";
import { scheduleFactoring } from "../../src/multifrontal/schedule.js";

await loadKernels();
const arena = new Arena(kernels);

test("arrays never overlap, whatever is allocated, freed or trimmed", () => {
  const steps = fc.array(fc.oneof(fc.nat(5000), fc.constantFrom("free", "trim")), {
    maxLength: 60,
  });
  fc.assert(
    fc.property(steps, (actions) => {
      const heap = new Heap(arena);
      const live = [];
      actions.forEach((action, mark) => {
        if (action === "trim") arena.trim();
        else if (action !== "free") live.push({ mark, array: heap.float64(action).fill(mark) });
        else if (live.length > 0) heap.free(live.splice(mark % live.length, 1)[0].array);
      });
      for (const { mark, array } of live) expect(array.every((value) => value === mark)).toBe(true);
      heap.close();
      expect(arena.bytes).toBe(0);
    }),
    { seed: 1 },
  );
});

test("freed memory is used again", () => {
  const heap = new Heap(arena);
  const { buffer, byteOffset } = heap.float64(1e6);
  heap.close();
  const again = heap.array(Int32Array, 5e5);
  expect([again.buffer === buffer, again.byteOffset]).toEqual([true, byteOffset]);
  heap.free(again);
  expect(() => heap.free(again)).toThrow("freed already");
});

test("memory past 4 GiB can be reached", () => {
  const heap = new Heap(arena);
  const { buffer, offset } = heap.adjoining(5 * 2 ** 30, heap, 0);
  const far = new Float64Array(buffer, offset + 5 * 2 ** 30 - 64, 8).fill(2);
  kernels.setScaled(far, Float64Array.of(0, 1), far);
  expect([...far.subarray(0, 2)]).toEqual([-2, 2]);
  heap.close();
});

test("a lone box's update matrices add little to its factors", () => {
  const root = dissect([100, 100, 40], "full", "single");
  const { updates, overlap } = scheduleFactoring(root, 2);
  expect(updates.common - overlap).toBeLessThan(0.12 * root.total.lines);
});
