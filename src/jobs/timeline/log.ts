// What workers record of a traced job. Times are in milliseconds, and instants count from the epoch.

export const KINDS = ["compute", "send", "receive"] as const;

/** Something that a subdomain's program asked for. */
export interface Operation {
  readonly kind: (typeof KINDS)[number];
  readonly subdomain: number;
  /** A task's name, or a message's tag. */
  readonly name: string;
  /** For a message, the subdomain at its other end, and its size. */
  readonly other: number;
  readonly bytes: number;
  readonly issued: number;
  done: number;
  /** How long the worker's main thread had been busy since the operation before, of any subdomain. */
  readonly lead: number;
  /** For a task, how long the main thread had nothing to do but wait for it. */
  awaited: number;
  /** The operations of the same log that it had to wait for. */
  readonly after: readonly number[];
}

/** A thread's time on a task. */
export interface Stint {
  readonly operation: number;
  readonly thread: number;
  readonly start: number;
  readonly end: number;
}

/** One worker's factoring of one subdomain, or its share of one block, packed for the wire. */
export interface WorkLog {
  readonly start: number;
  readonly end: number;
  /** How long the main thread was busy after the last operation. */
  readonly tail: number;
  readonly names: string[];
  readonly operations: Float64Array;
  readonly stints: Float64Array;
  /** Whether it reached `MOST_OPERATIONS`, and so lacks its end. */
  readonly cut: boolean;
}

export interface TimelineEntry {
  readonly worker: string;
  readonly threads: number;
  /** An index into the job's frequencies. */
  readonly frequency: number;
  /** What was factored, or else the block. Workers that share a block have the same `run`. */
  readonly subdomain?: number;
  readonly block?: { readonly run: number; readonly first: number; readonly count: number };
  readonly log: WorkLog;
}

/** Plain data. */
export interface Timeline {
  readonly entries: TimelineEntry[];
  /** Whether it lacks the end of the job. */
  cut: boolean;
  operations: number;
}

export const MOST_OPERATIONS = 2_000_000;
const MOST_ENTRIES = 20_000;

export function emptyTimeline(): Timeline {
  return { entries: [], cut: false, operations: 0 };
}

export function pack(
  operations: readonly Operation[],
  stints: readonly Stint[],
): Pick<WorkLog, "names" | "operations" | "stints"> {
  const names = [...new Set(operations.map(({ name }) => name))];
  const numbers = [operations.length];
  for (const {
    kind,
    subdomain,
    name,
    other,
    bytes,
    issued,
    done,
    lead,
    awaited,
    after,
  } of operations) {
    numbers.push(KINDS.indexOf(kind), subdomain, names.indexOf(name), other, bytes);
    numbers.push(issued, done, lead, awaited, after.length, ...after);
  }
  const times = stints.flatMap(({ operation, thread, start, end }) => [
    operation,
    thread,
    start,
    end,
  ]);
  return { names, operations: Float64Array.from(numbers), stints: Float64Array.from(times) };
}

export function operationsOf({ names, operations: values }: WorkLog): Operation[] {
  const operations: Operation[] = [];
  for (let at = 1; at < values.length;) {
    const [kind, subdomain, name, other, bytes, issued, done, lead, awaited, count] =
      values.subarray(at, (at += 10));
    const after = Array.from(values.subarray(at, (at += Math.max(0, count))));
    const named = { kind: KINDS[kind], name: names[name] };
    operations.push({ ...named, subdomain, other, bytes, issued, done, lead, awaited, after });
  }
  return operations;
}

export function stintsOf({ stints }: WorkLog): Stint[] {
  return Array.from({ length: stints.length / 4 }, (_, i) => {
    const [operation, thread, start, end] = stints.subarray(4 * i, 4 * i + 4);
    return { operation, thread, start, end };
  });
}

/** Adds an entry while there is room. */
export function addEntry(timeline: Timeline, entry: TimelineEntry): void {
  const operations = timeline.operations + entry.log.operations[0];
  const fits = operations <= MOST_OPERATIONS && timeline.entries.length < MOST_ENTRIES;
  if (fits && !timeline.cut) {
    timeline.entries.push(entry);
    timeline.operations = operations;
  }
  timeline.cut ||= !fits || entry.log.cut;
}

/** Pairs each receive with its send: messages with the same ends and tag keep their order. */
export function pairMessages<Item>(
  items: readonly Item[],
  operationOf: (item: Item) => Operation,
): { sent: Item; received: Item }[] {
  const channels = new Map<string, { send: Item[]; receive: Item[] }>();
  for (const item of items) {
    const { kind, subdomain, other, name } = operationOf(item);
    if (kind === "compute") continue;
    const key = kind === "send" ? `${subdomain} ${other} ${name}` : `${other} ${subdomain} ${name}`;
    if (!channels.has(key)) channels.set(key, { send: [], receive: [] });
    channels.get(key)![kind].push(item);
  }
  return [...channels.values()].flatMap(({ send, receive }) =>
    receive.slice(0, send.length).map((received, i) => ({ sent: send[i], received })),
  );
}
