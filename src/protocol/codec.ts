// A message is plain data with typed arrays at any depth. Everything else in it is packed into a
// MessagePack header, and the arrays follow as raw bytes: msgpackr would lose their type and
// alignment, and copy them.
import { Packr, Unpackr } from "msgpackr/pack";

/** Bytes that are not a valid message. */
export class ProtocolError extends Error {
  override readonly name = "ProtocolError";
}

export const MAX_HEADER_BYTES = 2 ** 26;
const MAX_VALUES = 2 ** 22;
const MAX_ARRAYS = 2 ** 17;
const MAX_DEPTH = 32;

/** In the header, { [ARRAY]: [index into TYPES, length] } stands for a typed array. */
const ARRAY = "\0";
const TYPES = [Uint8Array, Int32Array, Float32Array, Float64Array, Uint32Array] as const;

const packer = new Packr({ useRecords: false, variableMapSize: true });
// Maps keep a key such as "__proto__" harmless until it has been looked at.
const unpacker = new Unpackr({ useRecords: false, mapsAsObjects: false });

export interface Encoded {
  readonly header: Uint8Array;
  /** Views of the message's own arrays, in the order in which the header names them. */
  readonly arrays: Uint8Array[];
}

export function encodedBytes({ header, arrays }: Encoded): number {
  return arrays.reduce((sum, array) => sum + array.length, header.length);
}

/** Properties that are undefined are left out. */
export function encode(message: unknown): Encoded {
  const arrays: Uint8Array[] = [];
  function strip(value: unknown): unknown {
    if (typeof value !== "object" || value === null) return value ?? null;
    if (Array.isArray(value)) return value.map(strip);
    if (ArrayBuffer.isView(value)) {
      const type = TYPES.findIndex((candidate) => value instanceof candidate);
      if (type < 0) throw new TypeError(`A message cannot hold a ${value.constructor.name}`);
      arrays.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
      return { [ARRAY]: [type, (value as Uint8Array).length] };
    }
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return Object.fromEntries(entries.map(([key, item]) => [key, strip(item)]));
  }
  return { header: packer.pack(strip(message)), arrays };
}

/**
 * The message with its arrays still zero, and views through which the caller fills them in order.
 * Throws ProtocolError, before allocating, if they would take more than `maxBytes`.
 */
export function decode(
  header: Uint8Array,
  maxBytes: number,
): { message: unknown; arrays: Uint8Array[] } {
  const arrays: Uint8Array[] = [];
  let room = maxBytes;

  function allocate(description: unknown): unknown {
    const [index, length] = Array.isArray(description) ? description : [];
    const type = Number.isInteger(index) ? TYPES[index] : undefined;
    if (!type || !Number.isSafeInteger(length) || length < 0)
      throw new ProtocolError("an array is described wrongly");
    const bytes = length * type.BYTES_PER_ELEMENT;
    if ((room -= bytes) < 0 || bytes > 2 ** 32 || arrays.length === MAX_ARRAYS)
      throw new ProtocolError("the message is too large");
    const array = new type(length);
    arrays.push(new Uint8Array(array.buffer));
    return array;
  }

  function restore(value: unknown): unknown {
    if (Array.isArray(value)) return value.map(restore);
    if (!(value instanceof Map)) return value;
    if (value.has(ARRAY)) return allocate(value.get(ARRAY));
    const object: Record<string, unknown> = {};
    for (const [key, item] of value) {
      if (typeof key !== "string" || key === "__proto__")
        throw new ProtocolError("a key is not allowed");
      object[key] = restore(item);
    }
    return object;
  }

  checkStructure(header);
  return { message: restore(unpacker.unpack(header)), arrays };
}

/** The bytes after each fixed-size MessagePack marker from 0xc0 on; absent for those we refuse. */
const SCALAR_BYTES: Record<number, number> = {
  ...{ 0xc0: 0, 0xc2: 0, 0xc3: 0, 0xca: 4, 0xcb: 8 },
  ...{ 0xcc: 1, 0xcd: 2, 0xce: 4, 0xd0: 1, 0xd1: 2, 0xd2: 4 },
};

/**
 * msgpackr trusts stated lengths, recurses without limit, and has extensions that build arbitrary
 * objects. This lets through only complete, shallow, plain data.
 */
function checkStructure(header: Uint8Array): void {
  let at = 0;
  let values = 0;

  function read(bytes: number): number {
    if (at + bytes > header.length) throw new ProtocolError("the header is cut short");
    let value = 0;
    for (const end = at + bytes; at < end; at++) value = value * 256 + header[at];
    return value;
  }

  function skipValue(depth: number): void {
    if (depth > MAX_DEPTH) throw new ProtocolError("the header is nested too deeply");
    if (++values > MAX_VALUES) throw new ProtocolError("the header has too many values");
    const marker = read(1);
    let children = 0;
    let bytes = 0;
    if (marker < 0x80 || marker >= 0xe0) return;
    if (marker < 0x90) children = 2 * (marker - 0x80);
    else if (marker < 0xa0) children = marker - 0x90;
    else if (marker < 0xc0) bytes = marker - 0xa0;
    else if (marker >= 0xde) children = 2 * read(2 << (marker - 0xde));
    else if (marker >= 0xdc) children = read(2 << (marker - 0xdc));
    else if (marker >= 0xd9) bytes = read(1 << (marker - 0xd9));
    else if (marker in SCALAR_BYTES) bytes = SCALAR_BYTES[marker];
    else throw new ProtocolError("the header holds more than plain data");
    at += bytes;
    for (; children > 0; children--) skipValue(depth + 1);
  }

  skipValue(0);
  if (at !== header.length) throw new ProtocolError("the header's length is wrong");
}
