// Structured cloning keeps an array's offset, its length and its buffer's size in 32 bits. So an array
// in a buffer of 4 GiB or more goes to a thread as a description, and is made again there.

export const CLONE_LIMIT = 2 ** 32;

const types = { Float64Array, Float32Array, Int32Array };

interface Description {
  readonly farArray: keyof typeof types;
  readonly buffer: ArrayBuffer;
  readonly offset: number;
  readonly length: number;
}

/** A copy of plain data, with whatever `replace` returns in place of an object. */
function mapped(value: unknown, replace: (part: object) => unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const replacement = replace(value);
  if (replacement) return replacement;
  if (Array.isArray(value)) return value.map((item) => mapped(item, replace));
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapped(item, replace)]),
  );
}

export function describeFarArrays(input: unknown): unknown {
  return mapped(input, (part) => {
    if (!ArrayBuffer.isView(part) || part.buffer.byteLength < CLONE_LIMIT) return undefined;
    const { buffer, byteOffset: offset, length } = part as Float64Array;
    return { farArray: part.constructor.name, buffer, offset, length };
  });
}

export function restoreFarArrays(input: unknown): unknown {
  return mapped(input, (part) => {
    if (!("farArray" in part)) return undefined;
    const { farArray, buffer, offset, length } = part as Description;
    return new types[farArray](buffer, offset, length);
  });
}
