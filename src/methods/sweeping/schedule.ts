// One subdomain's share of a program: its tasks, the messages between them, and what waits for what.
// Every subdomain goes through the whole program in the same way, so they agree on the messages.
import { cellsOf, type Operation } from "./program.js";

export type Work =
  | { readonly kind: "task"; readonly operations: Operation[] }
  | {
      readonly kind: "send" | "receive";
      readonly other: number;
      readonly tag: string;
      readonly cells: readonly number[];
    };

export interface Item {
  readonly work: Work;
  /** The earlier items that have to be finished first. */
  readonly after: readonly number[];
}

class Scheduler {
  readonly items: Item[] = [];
  /** For each item, all that it waits for, however indirectly. */
  private readonly behind: Set<number>[] = [];
  /** For each cell, the subdomains that have its value, the one that wrote it first. */
  private readonly holders = new Map<number, number[]>();
  private readonly writer = new Map<number, number>();
  private readonly readers = new Map<number, Set<number>>();
  private readonly lanes = new Map<string, number>();
  private messages = 0;

  constructor(private readonly self: number) {}

  take(operation: Operation): void {
    const { action, subdomain, mode, lane } = operation;
    const written = cellsOf(operation.to);
    const read = [...cellsOf(operation.from), ...(mode === "add" ? written : [])];
    this.fetch(read, subdomain);
    for (const cell of written) this.holders.set(cell, [subdomain]);
    if (subdomain !== this.self || action.kind === "input" || action.kind === "output") return;

    // Joining a task that had to wait for more would hold up its earlier operations, perhaps for ever.
    const after = this.conflicts(read, written);
    let index = this.lanes.get(lane);
    if (index === undefined || !after.every((i) => i === index || this.behind[index!].has(i)))
      this.lanes.set(lane, (index = this.append({ kind: "task", operations: [] }, after)));
    (this.items[index].work as Work & { kind: "task" }).operations.push(operation);
    this.record(index, read, written);
  }

  /** Brings a subdomain the cells that it lacks, in one message from each that has some. */
  private fetch(read: readonly number[], to: number): void {
    const lacking = new Map<number, number[]>();
    for (const cell of read) {
      const holders = this.holders.get(cell)!;
      if (holders.includes(to)) continue;
      holders.push(to);
      lacking.set(holders[0], [...(lacking.get(holders[0]) ?? []), cell]);
    }
    for (const [from, cells] of lacking) {
      const tag = `planes ${this.messages++}`;
      if (from !== this.self && to !== this.self) continue;
      const sending = from === this.self;
      const uses: [read: number[], written: number[]] = sending ? [cells, []] : [[], cells];
      const work = { kind: sending ? "send" : "receive", other: sending ? to : from } as const;
      this.record(this.append({ ...work, tag, cells }, this.conflicts(...uses)), ...uses);
    }
  }

  private conflicts(read: readonly number[], written: readonly number[]): number[] {
    const items = new Set<number>();
    for (const cell of [...read, ...written])
      if (this.writer.has(cell)) items.add(this.writer.get(cell)!);
    for (const cell of written) this.readers.get(cell)?.forEach((item) => items.add(item));
    return [...items];
  }

  private append(work: Work, after: number[]): number {
    this.behind.push(new Set(after.flatMap((item) => [item, ...this.behind[item]])));
    return this.items.push({ work, after }) - 1;
  }

  private record(item: number, read: readonly number[], written: readonly number[]): void {
    for (const cell of read)
      this.readers.set(cell, (this.readers.get(cell) ?? new Set()).add(item));
    for (const cell of written) {
      this.writer.set(cell, item);
      this.readers.delete(cell);
    }
  }
}

/** `slots` gives each plane that the subdomain holds its place, so that a field's follow in order. */
export function schedule(
  operations: readonly Operation[],
  self: number,
): { items: Item[]; slots: Map<number, number> } {
  const scheduler = new Scheduler(self);
  const held = new Set<number>();
  for (const operation of operations) {
    scheduler.take(operation);
    if (operation.subdomain === self)
      for (const cell of [operation.from, operation.to].flatMap(cellsOf)) held.add(cell);
  }
  const slots = new Map([...held].sort((a, b) => a - b).map((cell, slot) => [cell, slot]));
  return { items: scheduler.items, slots };
}
