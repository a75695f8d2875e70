// Slots of the shared state.
const NEXT = 0;
const DONE = 16; // on another cache line
const FAILED = 32;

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
    private readonly state: Int32Array,
    private readonly cancelled: () => boolean = () => false,
  ) {}

  static state(): Int32Array {
    return new Int32Array(new SharedArrayBuffer(4 * (FAILED + 1)));
  }

  static alone(): Team {
    return new Team(0, Team.state());
  }

  /** Runs each of `count` items on exactly one member, and returns when all are finished. */
  share(count: number, item: (index: number) => void): void {
    const { state, base } = this;
    const end = (this.base += count);
    for (let ticket; (ticket = Atomics.load(state, NEXT)) < end;) {
      if (Atomics.compareExchange(state, NEXT, ticket, ticket + 1) !== ticket) continue;
      try {
        if (this.cancelled()) throw new Error("The task was cancelled");
        if (!Atomics.load(state, FAILED)) item(ticket - base);
      } catch (error) {
        Atomics.store(state, FAILED, 1);
        throw error;
      } finally {
        if (Atomics.add(state, DONE, 1) + 1 === end) Atomics.notify(state, DONE);
      }
    }
    for (let spins = 0, done; (done = Atomics.load(state, DONE)) < end; spins++)
      if (spins > SPINS) Atomics.wait(state, DONE, done, 100);
  }

  /** Shares 0 ≤ i < length in ranges of at most `grain`. */
  shareRange(length: number, grain: number, range: (from: number, to: number) => void): void {
    this.share(Math.ceil(length / grain), (i) =>
      range(i * grain, Math.min(length, (i + 1) * grain)),
    );
  }
}
