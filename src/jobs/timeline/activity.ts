// A timeline as it is shown: for each worker its tasks and waits, and the messages between workers.
// Times are in milliseconds from the start of the first piece of work.
import { type Operation, operationsOf, pairMessages, stintsOf } from "./log.js";
import type { Timeline, TimelineEntry } from "./log.js";

export interface Interval {
  readonly start: number;
  readonly end: number;
}

export interface TaskInterval extends Interval, Pick<TimelineEntry, "frequency" | "block"> {
  readonly name: string;
  readonly thread: number;
  readonly subdomain: number;
}

export interface WorkerActivity {
  readonly name: string;
  readonly threads: number;
  readonly tasks: TaskInterval[];
  /** When it held work, and neither a thread nor the main thread could get on with it. */
  readonly waits: Interval[];
  /** Its share of each block. */
  readonly blocks: (Interval & Required<Pick<TimelineEntry, "frequency" | "block">>)[];
}

/** From its sending until the receiver had it and wanted it. Ends are indices of workers. */
export interface Transfer extends Interval {
  readonly from: number;
  readonly to: number;
  readonly sent: Operation;
}

export interface Activity {
  readonly end: number;
  readonly workers: WorkerActivity[];
  readonly transfers: Transfer[];
  readonly cut: boolean;
}

/** Shorter gaps are a thread's way from one task to the next. */
const SHORTEST_WAIT = 0.1;

function merged(intervals: readonly Interval[]): Interval[] {
  const union: { start: number; end: number }[] = [];
  for (const { start, end } of intervals.toSorted((a, b) => a.start - b.start)) {
    const last = union.at(-1);
    if (last && start - last.end < SHORTEST_WAIT) last.end = Math.max(last.end, end);
    else union.push({ start, end });
  }
  return union;
}

function waitsOf(held: readonly Interval[], busy: readonly Interval[]): Interval[] {
  const outside = (intervals: Interval[]): Interval[] =>
    [...intervals, { start: Infinity }].map(({ start }, i) => ({
      start: intervals[i - 1]?.end ?? -Infinity,
      end: start,
    }));
  return outside(merged([...outside(merged(held)), ...busy])).slice(1, -1);
}

export function totalOf(intervals: readonly Interval[]): number {
  return intervals.reduce((sum, { start, end }) => sum + end - start, 0);
}

export function activityOf({ entries, cut }: Timeline): Activity {
  const origin = entries.reduce((first, { log }) => Math.min(first, log.start), Infinity);
  const between = (start: number, end: number): Interval => ({
    start: start - origin,
    end: end - origin,
  });
  const names = [...new Set(entries.map(({ worker }) => worker))];
  names.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const runs = new Map<number, { worker: number; operation: Operation }[]>();

  const workers = names.map((name, worker): WorkerActivity => {
    const own = entries.filter((entry) => entry.worker === name);
    const tasks: TaskInterval[] = [];
    const clerical: Interval[] = [];
    for (const { log, frequency, block } of own) {
      const operations = operationsOf(log);
      for (const { operation, thread, start, end } of stintsOf(log)) {
        const { name, subdomain } = operations[operation];
        tasks.push({ ...between(start, end), name, thread, subdomain, frequency, block });
      }
      clerical.push(between(log.end - log.tail, log.end));
      if (block && !runs.has(block.run)) runs.set(block.run, []);
      for (const operation of operations) {
        clerical.push(between(operation.issued - operation.lead, operation.issued));
        if (block) runs.get(block.run)!.push({ worker, operation });
      }
    }
    const held = own.map(({ log }) => between(log.start, log.end));
    return {
      name,
      threads: own.reduce((most, { threads }) => Math.max(most, threads), 1),
      tasks: tasks.sort((a, b) => a.start - b.start),
      waits: waitsOf(held, [...tasks, ...clerical]),
      blocks: own.flatMap(({ frequency, block }, i) =>
        block ? { ...held[i], frequency, block } : [],
      ),
    };
  });

  const transfers = [...runs.values()]
    .flatMap((items) => pairMessages(items, ({ operation }) => operation))
    .filter(({ sent, received }) => sent.worker !== received.worker)
    .map(({ sent, received }) => ({
      // Two processes' clocks may disagree by more than a message takes.
      ...between(sent.operation.issued, Math.max(sent.operation.issued, received.operation.done)),
      ...{ from: sent.worker, to: received.worker, sent: sent.operation },
    }));
  const end = entries.reduce((last, { log }) => Math.max(last, log.end - origin), 0);
  return { end, workers, transfers, cut };
}
