// Slots of the shared state.
const NEXT = 0;
const DONE = 16; // on another cache line
const STOPPED = 32;

/** Checks of the counter before a waiting thread sleeps: about as long as waking it would take. */
const SPINS = 20_000;

/**
 * The threads that run one task together. All run the same code, and share the items of each
 * `share` call between them. A thread waits only for items that another has already begun, so
 * members may join late or never.
 */
export class Team {
  private base = 0;

  constructor(
    /** Distinct among the members, and below the host's thread count: an index for scratch space. */
    readonly rank: number,
    /** Absent for a thread that works alone. */
    private readonly state?: Int32Array,
  ) {}

  static state(): Int32Array {
    return new Int32Array(new SharedArrayBuffer(4 * (STOPPED + 1)));
  }

  /** Makes every member leave the task at its next item, with the work unfinished. */
  static stop(state: Int32Array): void {
    Atomics.store(state, STOPPED, 1);
  }

  static alone(): Team {
    return new Team(0);
  }

  /** Runs each of `count` items on exactly one member, and returns when all are finished. */
  share(count: number, item: (index: number) => void): void {
    const { state, base } = this;
    if (!state) {
      for (let i = 0; i < count; i++) item(i);
      return;
    }
    const end = (this.base += count);
    for (let ticket; (ticket = Atomics.load(state, NEXT)) < end;) {
      if (Atomics.compareExchange(state, NEXT, ticket, ticket + 1) !== ticket) continue;
      leaveIfStopped(state);
      item(ticket - base);
      if (Atomics.add(state, DONE, 1) + 1 === end) Atomics.notify(state, DONE);
    }
    for (let spins = 0, done; (done = Atomics.load(state, DONE)) < end; spins++) {
      leaveIfStopped(state);
      if (spins > SPINS) Atomics.wait(state, DONE, done, 50);
    }
  }

  /** Shares 0 ≤ i < length in ranges of at most `grain`. */
  shareRange(length: number, grain: number, range: (from: number, to: number) => void): void {
    this.share(Math.ceil(length / grain), (i) =>
      range(i * grain, Math.min(length, (i + 1) * grain)),
    );
  }
}

function leaveIfStopped(state: Int32Array): void {
  if (Atomics.load(state, STOPPED)) throw new Error("The task was stopped");
}
