import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { Link, MAX_MESSAGE_BYTES } from "../../src/protocol/link.js";
import { PACKET_BYTES, unpackEnvelope } from "../../src/protocol/packet.js";
import { messages } from "../support/messages.js";

afterEach(() => vi.useRealTimers());

/** Two ends, whose packets wait in `outbox` until they are carried over. */
function pair(leaseMs = 2000) {
  const ends = [0, 1].map(() => {
    const [outbox, inbox] = [[], []];
    const wire = { send: (frames) => outbox.push(frames), release() {} };
    const link = new Link(wire, "00112233aabbccdd", leaseMs);
    link.maxMessageBytes = MAX_MESSAGE_BYTES;
    link.onMessage = (message) => inbox.push(message);
    return { link, outbox, inbox };
  });
  const carry = () => {
    while (ends.some(({ outbox }) => outbox.length > 0))
      for (const [at, { outbox }] of ends.entries())
        for (const [first, ...frames] of outbox.splice(0))
          ends[1 - at].link.receive(unpackEnvelope(first), frames);
  };
  return { a: ends[0], b: ends[1], carry };
}

const bytesOf = (frames) => frames.reduce((sum, frame) => sum + frame.length, 0);

test("messages arrive whole and in order", () => {
  fc.assert(
    fc.property(fc.array(messages), (sent) => {
      const { a, b, carry } = pair();
      for (const message of sent) a.link.send(message);
      carry();
      expect(b.inbox).toEqual(sent);
    }),
    { seed: 1 },
  );
});

test("a large message goes in small packets, and only as fast as it is taken", async () => {
  const { a, b, carry } = pair();
  const values = new Float64Array(5_000_000);
  for (let i = 0; i < values.length; i += 1000) values[i] = i;
  const later = vi.fn(() => "built late");
  const sending = a.link.send({ values });
  a.link.sendLazily(later);
  expect(Math.max(...a.outbox.map(bytesOf))).toBeLessThan(PACKET_BYTES + 100);
  expect(bytesOf(a.outbox.flat())).toBeLessThan(values.byteLength / 2);
  expect(later).not.toHaveBeenCalled();
  carry();
  expect(await sending).toBeGreaterThan(values.byteLength);
  expect(Buffer.from(b.inbox[0].values.buffer).equals(Buffer.from(values.buffer))).toBe(true);
  expect(b.inbox[1]).toBe("built late");
});

test("shared memory may be used again as soon as it is sent", async () => {
  const { a, b, carry } = pair();
  const values = new Float64Array(new SharedArrayBuffer(16)).fill(7);
  await a.link.send(values);
  values.fill(0);
  carry();
  expect([...b.inbox[0]]).toEqual([7, 7]);
});

test("a lost packet ends the link at both ends, and nothing after it is delivered", async () => {
  const { a, b, carry } = pair();
  for (const message of [1, 2, 3]) a.link.send(message);
  a.outbox.splice(1, 1);
  carry();
  expect(b.inbox).toEqual([1]);
  expect(await a.link.closed).toMatch(/packet was lost/);
});

test("a message past the limit ends the link before its arrays are allocated", async () => {
  const { a, b, carry } = pair();
  b.link.maxMessageBytes = 1000;
  a.link.send(new Uint8Array(1001));
  carry();
  expect(b.inbox).toEqual([]);
  expect(await a.link.closed).toMatch(/too large/);
});

test("an idle link stays open, and a silent one ends with its lease", async () => {
  vi.useFakeTimers();
  const { a, carry } = pair(2000);
  for (let elapsed = 0; elapsed < 10_000; elapsed += 250) {
    vi.advanceTimersByTime(250);
    carry();
  }
  vi.advanceTimersByTime(1750);
  expect(a.link.isOpen).toBe(true);
  vi.advanceTimersByTime(500);
  expect(await a.link.closed).toBe("no sign of life for 2 s");
});

test("no sequence of packets makes a link throw", () => {
  const packet = fc.record({
    kind: fc.nat(8),
    value: fc.oneof(fc.nat(12), fc.nat(2 ** 31)),
    frames: fc.array(fc.uint8Array({ maxLength: 12 }), { maxLength: 3 }),
  });
  fc.assert(
    fc.property(fc.array(packet), (packets) => {
      const { link } = pair().a;
      link.maxMessageBytes = 1e6;
      packets.forEach(({ frames, ...envelope }, sequence) =>
        expect(() => link.receive({ ...envelope, sequence }, frames)).not.toThrow(),
      );
      link.drop("");
    }),
    { seed: 1, numRuns: 500 },
  );
});
