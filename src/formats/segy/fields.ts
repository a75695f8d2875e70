// Where SEG-Y keeps things: SEG Technical Standards Committee, "SEG-Y revision 2.0 Data Exchange
// Format" (2017). Bytes count from 1, as they do there.
import type { SampleType } from "../samples.js";

export const textBytes = 3200;
export const fileHeaderBytes = 3600;
export const traceHeaderBytes = 240;

/** A header word's first byte and type. */
export type Field = readonly [byte: number, type: SampleType];

export const fileFields = {
  tracesPerEnsemble: [3213, "int16"],
  interval: [3217, "uint16"],
  length: [3221, "uint16"],
  formatCode: [3225, "uint16"],
  sorting: [3229, "int16"],
  /** 1 for metres, 2 for feet. */
  measurement: [3255, "int16"],
  extendedLength: [3269, "uint32"],
  extendedInterval: [3273, "float64"],
  byteOrder: [3297, "uint32"],
  majorRevision: [3501, "uint8"],
  minorRevision: [3502, "uint8"],
  fixedLength: [3503, "int16"],
  extendedTexts: [3505, "int16"],
  extraHeaders: [3507, "uint16"],
  /** Revision 2.0 gave this count four bytes, and revision 2.1 two. */
  wideExtraHeaders: [3507, "uint32"],
  traceCount: [3513, "uint64"],
  firstTrace: [3521, "uint64"],
  trailers: [3529, "int32"],
} as const satisfies Record<string, Field>;

export const traceFields = {
  lineSequence: [1, "int32"],
  fileSequence: [5, "int32"],
  record: [9, "int32"],
  channel: [13, "int32"],
  ensemble: [21, "int32"],
  /** 1 for seismic data, 2 for a dead trace, 3 to 10 for dummy and auxiliary ones. */
  kind: [29, "int16"],
  offset: [37, "int32"],
  receiverElevation: [41, "int32"],
  sourceElevation: [45, "int32"],
  sourceDepth: [49, "int32"],
  elevationScalar: [69, "int16"],
  coordinateScalar: [71, "int16"],
  sourceX: [73, "int32"],
  sourceY: [77, "int32"],
  receiverX: [81, "int32"],
  receiverY: [85, "int32"],
  /** 1 for lengths, 2 to 4 for angles. */
  coordinateUnits: [89, "int16"],
  delay: [109, "int16"],
  length: [115, "uint16"],
  interval: [117, "uint16"],
  ensembleX: [181, "int32"],
  ensembleY: [185, "int32"],
  inline: [189, "int32"],
  crossline: [193, "int32"],
  timeScalar: [215, "int16"],
} as const satisfies Record<string, Field>;

/** Seismic Unix uses the bytes after 180 for the sampling of data that are not in time. */
export const suFields = {
  d1: [181, "float32"],
  f1: [185, "float32"],
  d2: [189, "float32"],
  f2: [193, "float32"],
} as const satisfies Record<string, Field>;

export const formatCodes: Readonly<Record<number, SampleType>> = {
  ...{ 1: "ibm32", 4: "gained32", 5: "float32", 6: "float64" },
  ...{ 8: "int8", 3: "int16", 7: "int24", 2: "int32", 9: "int64" },
  ...{ 16: "uint8", 11: "uint16", 15: "uint24", 10: "uint32", 12: "uint64" },
};

/** A header word with its scalar applied: a negative one divides, and zero means one. */
export function scaled(value: number, scalar: number): number {
  return scalar < 0 ? value / -scalar : value * (scalar || 1);
}

// The printable part of EBCDIC, as runs of consecutive codes.
const ebcdicRuns = {
  ...{ 0x40: " ", 0x4b: ".<(+|&", 0x5a: "!$*);", 0x60: "-/", 0x6b: ",%_>?", 0x7a: ":#@'=\"" },
  ...{ 0x81: "abcdefghi", 0x91: "jklmnopqr", 0xa2: "stuvwxyz", 0xf0: "0123456789" },
  ...{ 0xc1: "ABCDEFGHI", 0xd1: "JKLMNOPQR", 0xe2: "STUVWXYZ" },
};
const ebcdic = Array<string>(256).fill(" ");
for (const [first, run] of Object.entries(ebcdicRuns))
  ebcdic.splice(Number(first), run.length, ...run);

/** A text header, which may be in ASCII or in EBCDIC. */
export function decodeCards(bytes: Buffer): string {
  const count = (code: number): number => bytes.filter((byte) => byte === code).length;
  const isAscii = count(0x20) > count(0x40) || bytes.every((byte) => byte < 0x80 && byte !== 0x40);
  if (isAscii) return bytes.toString("latin1").replace(/[^ -~]/g, " ");
  return Array.from(bytes, (byte) => ebcdic[byte]).join("");
}

export function toEbcdic(text: string): Uint8Array {
  return Uint8Array.from(text, (letter) =>
    letter !== " " && ebcdic.includes(letter) ? ebcdic.indexOf(letter) : 0x40,
  );
}
