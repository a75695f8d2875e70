import fc from "fast-check";
import { pack } from "msgpackr";
import { expect, test } from "vitest";
import { decode, encode, ProtocolError } from "../../src/protocol/codec.js";
import { messages } from "../support/messages.js";

const seeded = { seed: 1, numRuns: 300 };

test("any message comes back with its arrays in place, typed and aligned", () => {
  fc.assert(
    fc.property(messages, (message) => {
      const { header, arrays } = encode(message);
      const copy = decode(header, Infinity);
      copy.arrays.forEach((target, at) => target.set(arrays[at]));
      expect(copy.message).toEqual(message);
    }),
    seeded,
  );
});

test("a header that is cut short anywhere is refused", () => {
  fc.assert(
    fc.property(messages, fc.nat(), (message, cut) => {
      const { header } = encode(message);
      expect(() => decode(header.subarray(0, cut % header.length), 1e6)).toThrow(ProtocolError);
    }),
    seeded,
  );
});

test("a damaged header is refused or is plain data within the size limit", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(messages, damage, (message, edits) => {
      const header = Uint8Array.from(encode(message).header);
      for (const [at, byte] of edits) header[at % header.length] = byte;
      let decoded;
      try {
        decoded = decode(header, 4096);
      } catch (error) {
        expect(error).toBeInstanceOf(ProtocolError);
        return;
      }
      expect(decoded.arrays.reduce((sum, array) => sum + array.length, 0)).toBeLessThan(4097);
      expect(() => encode(decoded.message)).not.toThrow();
    }),
    { ...seeded, numRuns: 1500 },
  );
});

test.each([
  ["a list that claims four billion items", [0xdd, 255, 255, 255, 255], /cut short/],
  ["endless nesting", Array(100_000).fill(0x91), /too deeply/],
  ["an extension type", pack(new Date(0)), /plain data/],
  ["a key that would set a prototype", pack(new Map([["__proto__", 1]])), /key/],
  ["an array larger than the limit", pack({ "\0": [3, 1e9] }), /too large/],
  ["an array of no known type", pack({ "\0": ["length", 1] }), /described wrongly/],
])("%s is refused", (_, bytes, cause) => {
  expect(() => decode(Uint8Array.from(bytes), 1e6)).toThrow(cause);
});
