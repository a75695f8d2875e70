import { FirstFit } from "./first-fit.js";

/** The operating system's side of memory, which only native code can reach. */
export interface Pages {
  /** Asks for huge pages, and returns the offset of the first byte that starts one. */
  adoptPages(bytes: Uint8Array): number;
  /** Hands pages back. They stay addressable, and their content is lost. */
  releasePages(bytes: Uint8Array): void;
}

const CACHE_LINE = 64;
const HUGE_PAGE = 2 ** 21;
/** Address space is reserved in segments. Only what has been touched is resident. */
const SEGMENT = 2 ** 30;

interface Segment {
  readonly buffer: SharedArrayBuffer;
  readonly base: number;
  readonly ranges: FirstFit;
}

export interface Allocation {
  readonly buffer: SharedArrayBuffer;
  readonly offset: number;
  readonly bytes: number;
}

/**
 * A process's shared memory. Touching a fresh page costs far more than reading it, and a garbage
 * collector frees shared buffers late or never, so ranges are freed by hand and used again.
 */
export class Arena {
  /** Allocated now, and the most that ever was. */
  bytes = 0;
  peakBytes = 0;
  largestBuffer = 0;
  private readonly segments: Segment[] = [];

  constructor(private readonly pages?: Pages) {}

  allocate(wanted: number): Allocation {
    const bytes = Math.max(1, Math.ceil(wanted / CACHE_LINE)) * CACHE_LINE;
    // In the segment where the least of it is fresh.
    let best: { segment: Segment; fresh: number } | undefined;
    for (const segment of this.segments) {
      const fresh = Math.max(
        0,
        (segment.ranges.find(bytes) ?? Infinity) + bytes - segment.ranges.peak,
      );
      if (fresh < (best?.fresh ?? Infinity)) best = { segment, fresh };
    }
    const { buffer, base, ranges } = best?.segment ?? this.reserve(bytes);
    this.peakBytes = Math.max(this.peakBytes, (this.bytes += bytes));
    return { buffer, offset: base + ranges.take(bytes)!, bytes };
  }

  free({ buffer, offset, bytes }: Allocation): void {
    const { base, ranges } = this.segments.find((segment) => segment.buffer === buffer)!;
    ranges.give(offset - base, bytes);
    this.bytes -= bytes;
  }

  /** Returns what is free to the operating system. Call it when going idle. */
  trim(): void {
    for (const { buffer, base, ranges } of this.segments)
      for (const { start, end } of ranges.free)
        for (let from = start; from < Math.min(end, ranges.peak); from += SEGMENT) {
          const length = Math.min(SEGMENT, end - from);
          this.pages?.releasePages(new Uint8Array(buffer, base + from, length));
        }
  }

  private reserve(bytes: number): Segment {
    // What is free elsewhere is in pieces too small for arrays like this one.
    if (bytes > SEGMENT / 4) this.trim();
    const capacity = Math.max(2 * SEGMENT, bytes + SEGMENT);
    const buffer = new SharedArrayBuffer(capacity + HUGE_PAGE);
    this.largestBuffer = Math.max(this.largestBuffer, buffer.byteLength);
    const base = this.pages?.adoptPages(new Uint8Array(buffer, 0, HUGE_PAGE)) ?? 0;
    for (let from = 0; from < capacity; from += SEGMENT)
      this.pages?.adoptPages(
        new Uint8Array(buffer, base + from, Math.min(SEGMENT, capacity - from)),
      );
    this.segments.push({ buffer, base, ranges: new FirstFit(capacity) });
    return this.segments.at(-1)!;
  }
}
