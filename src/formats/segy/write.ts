// Writes SEG-Y revision 1 with big-endian IEEE samples, which every program reads.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { PlacedArray } from "../array.js";
import { writeAtomically } from "../atomic.js";
import { pieceBytes } from "../bytes.js";
import {
  type Field,
  fileFields,
  fileHeaderBytes,
  toEbcdic,
  traceFields,
  traceHeaderBytes,
} from "./fields.js";

/** Revision 1's header words are signed, and some programs take that to the letter. */
export const largestWord = 32_767;

export interface Trace {
  readonly header: Partial<Record<keyof typeof traceFields, number>>;
  readonly samples: ArrayLike<number>;
}

export interface SegyFile {
  /** Lines of the text header. */
  readonly cards: readonly string[];
  readonly length: number;
  /** The sample interval field. */
  readonly interval: number;
  readonly tracesPerEnsemble?: number;
  readonly traces: Iterable<Trace>;
}

function put<Name extends string>(
  bytes: Buffer,
  at: number,
  fields: Record<Name, Field>,
  words: Partial<Record<Name, number>>,
): void {
  for (const name of Object.keys(words) as Name[]) {
    const [byte, type] = fields[name];
    const write = type.startsWith("u") ? "writeUIntBE" : "writeIntBE";
    bytes[write](Math.round(words[name]!), at + byte - 1, Number(type.replace(/\D/g, "")) / 8);
  }
}

function* pieces({
  cards,
  length,
  interval,
  tracesPerEnsemble = 1,
  traces,
}: SegyFile): Generator<Buffer> {
  const lines = Array.from({ length: 38 }, (_, at) => cards[at] ?? "").concat(
    "SEG Y REV1",
    "END TEXTUAL HEADER",
  );
  const text = lines.map((line, at) =>
    `C${String(at + 1).padStart(2)} ${line}`.padEnd(80).slice(0, 80),
  );
  const start = Buffer.alloc(fileHeaderBytes);
  start.set(toEbcdic(text.join("")));
  const constants = { formatCode: 5, measurement: 1, majorRevision: 1, fixedLength: 1, sorting: 1 };
  put(start, 0, fileFields, { ...constants, length, interval });
  if (tracesPerEnsemble <= largestWord) put(start, 0, fileFields, { tracesPerEnsemble });
  yield start;

  const stride = traceHeaderBytes + 4 * length;
  const room = stride * Math.ceil(pieceBytes / stride);
  let [piece, at, count] = [Buffer.alloc(room), 0, 0];
  for (const { header, samples } of traces) {
    const sequence = { lineSequence: ++count, fileSequence: count };
    put(piece, at, traceFields, {
      ...sequence,
      kind: 1,
      coordinateUnits: 1,
      length,
      interval,
      ...header,
    });
    const view = new DataView(piece.buffer, piece.byteOffset + at + traceHeaderBytes);
    for (let i = 0; i < length; i++) view.setFloat32(4 * i, samples[i]);
    if ((at += stride) < room) continue;
    yield piece;
    [piece, at] = [Buffer.alloc(room), 0];
  }
  yield piece.subarray(0, at);
}

export function writeTraces(path: string, file: SegyFile): Promise<void> {
  return writeAtomically(path, pieces(file));
}

/** The finest steps per metre in which lengths up to `largest` fit a header word. */
export function stepsPerMetre(largest: number): number {
  const steps = [10_000, 1000, 100, 10, 1].find((n) => n * largest < 2 ** 31 - 1);
  if (!steps) throw new InputError(`a coordinate of ${largest} m does not fit a SEG-Y header`);
  return steps;
}

/** Writes [trace, sample] or [inline, crossline, sample], with the last axis in depth or time. */
export async function writeSegy(path: string, array: PlacedArray): Promise<void> {
  const { shape, values, time } = array;
  // Lengths in an unknown unit must not be written as metres.
  const { spacing = [], origin = [] } = array.doubts?.spacing && !time ? {} : array;
  const length = shape.at(-1)!;
  if (array.complex || shape.length > 3 || !(length <= largestWord))
    throw new InputError(
      `${path}: SEG-Y holds real arrays of up to 3 axes, with up to ${largestWord} samples a trace`,
    );
  const last = shape.length - 1;
  const [step = 0, top = 0] = [spacing[last], origin[last]];
  const interval =
    [step * (time ? 1e6 : 1000), time ? 0 : step].find((word) => word <= largestWord) ?? 0;
  const across = shape.length === 3 ? shape[1] : 1;
  const along = (axis: number, index: number): number =>
    axis < last ? (origin[axis] ?? 0) + index * (spacing[axis] ?? 0) : 0;
  const ends = [0, 1].flatMap((axis) => [along(axis, 0), along(axis, shape[axis] ?? 0)]);
  const steps = stepsPerMetre(Math.max(...ends.map(Math.abs)));

  function* traces(): Generator<Trace> {
    for (let trace = 0; trace < volume(shape) / length; trace++) {
      const [slow, fast] = [Math.floor(trace / across), trace % across];
      const [x, y] = [along(0, slow) * steps, along(1, fast) * steps];
      const lines =
        shape.length === 3
          ? { inline: slow + 1, crossline: fast + 1 }
          : { inline: 1, crossline: slow + 1 };
      const delay = time && Math.abs(top) < 32 ? top * 1000 : 0;
      yield {
        header: {
          ...lines,
          ensemble: trace + 1,
          coordinateScalar: -steps,
          ensembleX: x,
          ensembleY: y,
          delay,
        },
        samples: values.subarray(trace * length, (trace + 1) * length),
      };
    }
  }
  const cards = [
    "WRITTEN BY WAVESWEEP, FORMAT 1",
    "INLINE AT BYTE 189, CROSSLINE AT 193, X AT 181, Y AT 185",
    ...(step && !time ? [`DEPTH IN METRES: DZ=${step} OZ=${top}`] : []),
    ...(array.units ? [`VALUES: UNITS=${array.units.replace(/\s/g, "")}`] : []),
  ];
  await writeTraces(path, { cards, length, interval, traces: traces() });
}
