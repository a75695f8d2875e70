import { expect, test } from "vitest";
import { inlineHost } from "../../src/kernels/host.js";
import { SharedValues } from "../../src/kernels/sharing.js";

test("a shared value is made once, and freed with its last user", async () => {
  const [shared, first, second] = [new SharedValues(), inlineHost(), inlineHost()];
  const { arena } = first.heap;
  const make = async ({ heap }) => heap.float64(1000);
  const values = await Promise.all([first, second].map((host) => shared.use(host, "a", make)));
  expect(values[0]).toBe(values[1]);
  first.heap.close();
  expect(arena.bytes).toBe(8000);
  second.heap.close();
  expect(arena.bytes).toBe(0);
});

test("a user makes the value itself when the one before it is cancelled", async () => {
  const [shared, first, second] = [new SharedValues(), inlineHost(), inlineHost()];
  const cancelled = shared.use(first, "a", async ({ heap }) => {
    heap.float64(1000);
    throw new Error("cancelled");
  });
  const waiting = shared.use(second, "a", async () => "made again");
  await expect(cancelled).rejects.toThrow("cancelled");
  expect(await waiting).toBe("made again");
  for (const { heap } of [first, second]) heap.close();
  expect(first.heap.arena.bytes).toBe(0);
});
