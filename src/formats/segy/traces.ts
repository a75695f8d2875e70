// Finds the traces of a SEG-Y or Seismic Unix file, and reads them a piece at a time.
import type { ReadOptions } from "../array.js";
import { type Bytes, fileError, pieceBytes, readRange, requireRange } from "../bytes.js";
import { swappedRange } from "../range.js";
import {
  decode,
  describeSamples,
  type Endian,
  numberAt,
  sampleBytes,
  type Samples,
  samplesOf,
  type Values,
} from "../samples.js";
import {
  decodeCards,
  type Field,
  fileFields,
  fileHeaderBytes,
  formatCodes,
  textBytes,
  traceFields,
  traceHeaderBytes,
} from "./fields.js";

/** The part of a file that holds traces. */
interface Region {
  readonly file: Bytes;
  readonly samples: Samples;
  readonly start: number;
  readonly end: number;
  /** The bytes before each trace's samples. */
  readonly headerBytes: number;
}

interface Layout extends Region {
  readonly count: number;
  /** Samples in the longest trace. */
  readonly length: number;
  /** Where a trace's header starts, up to and including `count`. */
  offsetOf(trace: number): number;
}

export interface Traces extends Layout {
  readonly format: "segy" | "su";
  readonly description: string;
  /** The sample interval field: microseconds for time, and anyone's guess for depth. */
  readonly interval: number;
  /** The size of the headers' unit of length. */
  readonly metres: number;
  readonly text: string;
  readonly warnings: string[];
}

export type Header = (field: Field) => number;

function headerAt(bytes: Buffer, at: number, endian: Endian): Header {
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  return ([byte, type]) => numberAt(view, at + byte - 1, type, endian);
}

async function readHeader({ file, samples }: Region, offset: number): Promise<Header> {
  const bytes = await readRange(file, offset, traceHeaderBytes, "a trace header");
  return headerAt(bytes, 0, samples.endian);
}

/** Traces of one length, if they fill the region exactly. */
function evenLayout(region: Region, length: number): Layout | undefined {
  const stride = region.headerBytes + length * sampleBytes(region.samples);
  const count = (region.end - region.start) / stride;
  if (length < 1 || count < 1 || !Number.isInteger(count)) return undefined;
  return { ...region, count, length, offsetOf: (trace) => region.start + trace * stride };
}

/** Whether the second and last headers say the same about their length as the first. */
async function isSteady(layout: Layout): Promise<boolean> {
  const { count, offsetOf } = layout;
  const lengths = [0, Math.min(1, count - 1), count - 1].map(async (trace) =>
    (await readHeader(layout, offsetOf(trace)))(traceFields.length),
  );
  return new Set(await Promise.all(lengths)).size === 1;
}

/** Traces as long as their own headers say, if those fill the region exactly. */
async function walkedLayout(region: Region): Promise<Layout | undefined> {
  const offsets = [region.start];
  let [at, longest, from] = [region.start, 0, region.start];
  let piece: Buffer = Buffer.alloc(0);
  while (at + region.headerBytes <= region.end) {
    if (at + traceHeaderBytes > from + piece.length)
      piece = await readRange(region.file, (from = at), Math.min(pieceBytes, region.end - at), "");
    const length = headerAt(piece, at - from, region.samples.endian)(traceFields.length);
    if (length === 0) return undefined;
    longest = Math.max(longest, length);
    offsets.push((at += region.headerBytes + length * sampleBytes(region.samples)));
  }
  if (at !== region.end || offsets.length === 1) return undefined;
  return { ...region, count: offsets.length - 1, length: longest, offsetOf: (n) => offsets[n] };
}

/** The file's size decides between the length that it states and those in its trace headers. */
async function findLayout(region: Region, stated: number): Promise<Layout | undefined> {
  if (region.start + region.headerBytes > Math.min(region.end, region.file.size)) return undefined;
  const even = evenLayout(region, stated);
  if (even && (await isSteady(even))) {
    // A wrong length can span several true traces exactly, and then meets only true headers.
    const own = evenLayout(region, (await readHeader(region, region.start))(traceFields.length));
    return own && own.count % even.count === 0 && (await isSteady(own)) ? own : even;
  }
  return (await walkedLayout(region)) ?? even;
}

function misfit({ file, start, end, headerBytes, samples }: Region, length: number): Error {
  const stride = headerBytes + length * sampleBytes(samples);
  return fileError(
    file,
    `the file is truncated or its headers are wrong: its ${end - start} bytes of traces are not a whole number of traces of ${length} ${samples.type} samples (${stride} bytes each)`,
  );
}

function unevenWarning({ offsetOf, count, length, ...region }: Layout): string[] {
  const even =
    offsetOf(count) - offsetOf(0) ===
    count * (region.headerBytes + length * sampleBytes(region.samples));
  return even ? [] : [`its traces differ in length; zeros pad them to ${length} samples`];
}

/** Where the extended text headers end, when the file leaves their number open. */
async function endOfTexts(file: Bytes): Promise<number> {
  const last = Math.min(file.size, fileHeaderBytes + 2000 * textBytes);
  for (let at = fileHeaderBytes; at + textBytes <= last; at += textBytes) {
    const text = decodeCards(await readRange(file, at, textBytes, "a text header"));
    if (/\(\(\s*(SEG\s*:\s*)?End\s*Text\s*\)\)/i.test(text)) return at + textBytes;
  }
  throw fileError(file, "its extended text headers have no ((SEG: EndText)) stanza");
}

/** True IBM floats rarely start with a zero digit. IEEE floats taken for them often do. */
async function looksMislabelled({
  file,
  samples,
  start,
  headerBytes,
  length,
}: Layout): Promise<boolean> {
  const size = Math.min(4 * length, file.size - start - headerBytes);
  const bytes = await readRange(file, start + headerBytes, size, "a trace");
  const words = new Float64Array(size >> 2);
  decode(bytes, 0, { type: "uint32", endian: samples.endian }, words);
  const live = words.filter((word) => (word & 0x7fffffff) !== 0);
  return live.filter((word) => (word & 0xf00000) === 0).length > live.length / 100;
}

async function openSegy(file: Bytes, options: ReadOptions): Promise<Traces> {
  const bytes = await readRange(file, 0, fileHeaderBytes, "the SEG-Y file header");
  const isBig = headerAt(bytes, 0, "big")(fileFields.formatCode) < 256;
  const endian = options.endian ?? (isBig ? "big" : "little");
  const header = headerAt(bytes, 0, endian);
  if (header(fileFields.byteOrder) === 0x03040102)
    throw fileError(file, "SEG-Y with its bytes swapped in pairs is not supported");
  const code = header(fileFields.formatCode);
  if (!options.dtype && !formatCodes[code])
    throw fileError(file, `${code} is not a SEG-Y sample format code; set dtype, endian or format`);
  const samples = options.dtype
    ? samplesOf(options.dtype, endian)
    : { type: formatCodes[code], endian };
  if (samples.complex) throw fileError(file, "SEG-Y samples are real; check dtype");

  // Many programs treat the revision as one 16-bit number, and swap its bytes.
  const stated = header(fileFields.majorRevision) || header(fileFields.minorRevision);
  const revision = stated <= 2 ? stated : 0;
  const since2 = (field: Field): number => (revision === 2 ? header(field) : 0);
  const wide = header(fileFields.minorRevision) === 0 ? since2(fileFields.wideExtraHeaders) : 0;
  const extraHeaders = since2(fileFields.extraHeaders) || (wide < 1 << 16 ? wide : 0);
  const texts = header(fileFields.extendedTexts);
  const start =
    since2(fileFields.firstTrace) ||
    (texts === -1 && revision > 0
      ? await endOfTexts(file)
      : fileHeaderBytes + Math.max(0, texts) * textBytes);
  const headerBytes = traceHeaderBytes * (1 + extraHeaders);
  const length = since2(fileFields.extendedLength) || header(fileFields.length);
  const [promised, trailers] = [since2(fileFields.traceCount), since2(fileFields.trailers)];
  const end =
    trailers < 0 && promised
      ? start + promised * (headerBytes + length * sampleBytes(samples))
      : file.size - Math.max(0, trailers) * textBytes;
  requireRange(file, 0, Math.max(0, end), "its traces");

  const region = { file, samples, start, end, headerBytes };
  let layout = await findLayout(region, length);
  // In revision 0 the count of text headers is unassigned, and may be rubbish.
  if (revision === 0 && texts > 0)
    layout ??= await findLayout({ ...region, start: fileHeaderBytes }, length);
  if (!layout) {
    requireRange(file, start, headerBytes, `its ${texts} extended text headers and first trace`);
    throw misfit(region, length);
  }
  if (promised && promised !== layout.count)
    throw fileError(
      file,
      `the file is truncated or damaged: it has ${layout.count} of ${promised} traces`,
    );

  const first = await readHeader(layout, layout.start);
  const [ownLength, ownInterval] = [first(traceFields.length), first(traceFields.interval)];
  const extended = since2(fileFields.extendedInterval);
  const interval = extended > 0 ? extended : header(fileFields.interval) || ownInterval;
  const warnings = unevenWarning(layout);
  if (ownLength && ownLength !== length && length < 1 << 16 && warnings.length === 0)
    warnings.push(
      `the binary header says ${length} samples and the first trace header ${ownLength}; the file's size fits ${layout.length}`,
    );
  if (ownInterval && Math.abs(ownInterval - interval) >= 1)
    warnings.push(
      `the sample interval is ${interval} in the binary header and ${ownInterval} in the first trace header; the former is used`,
    );
  if (extraHeaders) warnings.push("its trace header extensions were ignored");
  if (!options.dtype && code === 1 && (await looksMislabelled(layout)))
    warnings.push("its IBM floats are not normalised, and may be IEEE floats: try dtype: float32");
  return {
    ...layout,
    format: "segy",
    description: `SEG-Y revision ${revision}, ${describeSamples(samples)}`,
    interval,
    metres: header(fileFields.measurement) === 2 ? 0.3048 : 1,
    text: decodeCards(bytes.subarray(0, textBytes)),
    warnings,
  };
}

/** Of two byte orders that both fit the size, the one whose headers and values make more sense. */
async function likelier(layouts: readonly Layout[]): Promise<Layout> {
  const doubts = layouts.map(async (layout) => {
    const header = await readHeader(layout, layout.offsetOf(layout.count - 1));
    const values = new Float32Array(layout.length);
    const bytes = await readRange(
      layout.file,
      layout.end - 4 * layout.length,
      4 * layout.length,
      "",
    );
    decode(bytes, 0, layout.samples, values);
    const counters = [traceFields.lineSequence, traceFields.record, traceFields.interval];
    const size = counters.reduce((sum, field) => sum + Math.log2(1 + Math.abs(header(field))), 0);
    return size + (swappedRange(values) ? 100 : 0) + ((await isSteady(layout)) ? 0 : 1000);
  });
  const [little, big] = await Promise.all(doubts);
  if (little === big) throw fileError(layouts[0].file, "either byte order would fit; set endian");
  return layouts[little < big ? 0 : 1];
}

async function openSu(file: Bytes, options: ReadOptions): Promise<Traces> {
  const layouts: Layout[] = [];
  const failures: [Region, number][] = [];
  for (const endian of options.endian ? [options.endian] : (["little", "big"] as const)) {
    const samples = { type: "float32", endian } as const;
    const region = { file, samples, start: 0, end: file.size, headerBytes: traceHeaderBytes };
    const length = (await readHeader(region, 0))(traceFields.length);
    const even = evenLayout(region, length);
    const layout = even && (await isSteady(even)) ? even : await walkedLayout(region);
    if (layout) layouts.push(layout);
    else failures.push([region, length]);
  }
  if (layouts.length === 0) throw misfit(...failures.sort((a, b) => a[1] - b[1])[0]);
  const layout = layouts.length === 1 ? layouts[0] : await likelier(layouts);
  return {
    ...layout,
    format: "su",
    description: `Seismic Unix, ${describeSamples(layout.samples)}`,
    interval: (await readHeader(layout, 0))(traceFields.interval),
    metres: 1,
    text: "",
    warnings: unevenWarning(layout),
  };
}

export function openTraces(
  file: Bytes,
  format: "segy" | "su",
  options: ReadOptions,
): Promise<Traces> {
  return format === "su" ? openSu(file, options) : openSegy(file, options);
}

/** Visits the traces in order. `read` fills an array of `traces.length` with the trace's samples. */
export async function forEachTrace(
  traces: Traces,
  visit: (trace: number, header: Header, read: (out: Values) => void) => void,
): Promise<void> {
  const { file, count, samples, headerBytes, offsetOf } = traces;
  for (let first = 0, end = 1; first < count; first = end++) {
    const from = offsetOf(first);
    while (end < count && offsetOf(end + 1) - from <= pieceBytes) end++;
    const bytes = await readRange(file, from, offsetOf(end) - from, "a trace");
    for (let trace = first; trace < end; trace++) {
      const at = offsetOf(trace) - from;
      const length = (offsetOf(trace + 1) - from - at - headerBytes) / sampleBytes(samples);
      visit(trace, headerAt(bytes, at, samples.endian), (out) => {
        decode(bytes, at + headerBytes, samples, out.subarray(0, length));
        out.fill(0, length);
      });
    }
  }
}
