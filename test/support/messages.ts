import fc from "fast-check";

const small = { maxLength: 12 };
const number = fc.double().filter((value) => !Object.is(value, -0));
const key = fc.string().filter((text) => text !== "__proto__");
const arrays = [fc.float64Array, fc.float32Array, fc.int32Array, fc.uint8Array];

/** Plain data with typed arrays at any depth. */
export const messages = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(number, fc.integer(), fc.string({ unit: "grapheme" }), fc.boolean()),
    fc.oneof(...arrays.map((array) => array(small))),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.dictionary(key, tie("value"), { maxKeys: 4, noNullPrototype: true }),
  ),
})).value;
