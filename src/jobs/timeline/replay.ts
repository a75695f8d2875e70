// Predicts a job's time on many workers by replaying the task graph that one worker recorded. A
// worker is one core, which runs whatever is ready in the order that a real one would.
import TinyQueue from "tinyqueue";
import { type Operation, operationsOf, pairMessages, type Timeline } from "./log.js";

export interface Network {
  /** One way. */
  readonly latencySeconds: number;
  /** What one worker can send. */
  readonly bytesPerSecond: number;
}

/** A block's operations, with the links that say what each one sets free. */
interface Graph {
  readonly operations: readonly Operation[];
  readonly followers: readonly number[][];
  /** For each send, its receive. */
  readonly receives: Int32Array;
}

/** One frequency as one worker with one thread ran it. Times are in milliseconds. */
export interface Recording {
  /** For each subdomain. `own` is false where it took the factors of an identical one. */
  readonly factoring: readonly { readonly cost: number; readonly own: boolean }[];
  readonly blocks: readonly Graph[];
  /** The coordinator's time before the first task and after the last, and between two blocks. */
  readonly ends: number;
  readonly turnaround: number;
}

/** The processor's time for a message between workers, at each end, in milliseconds. */
const MESSAGE_OVERHEAD = 0.05;

const costOf = (operations: readonly Operation[]): number =>
  operations.reduce((sum, { lead, awaited }) => sum + lead + awaited, 0);

function graphOf(operations: Operation[]): Graph {
  const followers = operations.map((): number[] => []);
  operations.forEach(({ after }, i) => after.forEach((cause) => followers[cause].push(i)));
  const receives = new Int32Array(operations.length).fill(-1);
  for (const { sent, received } of pairMessages([...operations.keys()], (i) => operations[i]))
    receives[sent] = received;
  return { operations, followers, receives };
}

/** `seconds` is the whole time of the traced job. */
export function recordingOf({ entries, cut }: Timeline, seconds: number): Recording {
  const [first] = entries;
  const alike = entries.every(
    ({ worker, threads, frequency }) =>
      worker === first.worker && threads === 1 && frequency === first.frequency,
  );
  if (cut || !first || !alike)
    throw new RangeError("A replay needs the whole trace of one frequency on one thread");
  const factoring: Recording["factoring"][number][] = [];
  const blocks: Graph[] = [];
  let [start, end, work] = [Infinity, -Infinity, 0];
  for (const { block, subdomain, log } of entries.toSorted(
    (a, b) => (a.block?.run ?? 0) - (b.block?.run ?? 0),
  )) {
    const operations = operationsOf(log);
    [start, end, work] = [
      Math.min(start, log.start),
      Math.max(end, log.end),
      work + costOf(operations),
    ];
    if (block) blocks.push(graphOf(operations));
    else {
      const own = operations.some(({ name }) => name === "factor");
      work += log.tail;
      factoring[subdomain!] = { cost: costOf(operations) + log.tail, own };
    }
  }
  const turnaround = Math.max(0, end - start - work) / blocks.length;
  return { factoring, blocks, ends: Math.max(0, 1000 * seconds - (end - start)), turnaround };
}

interface Timed {
  /** A time, or for work that is ready, a priority. Ties go in the order of arrival. */
  readonly key: number;
  readonly serial: number;
  readonly cost: number;
  readonly then: () => void;
}

const queue = (): TinyQueue<Timed> =>
  new TinyQueue<Timed>([], (a, b) => a.key - b.key || a.serial - b.serial);

/** The main thread's work goes before any task. */
const CLERICAL = -1;

class Simulation {
  now = 0;
  bytes = 0;
  private serial = 0;
  private readonly calendar = queue();
  private readonly cores: { ready: TinyQueue<Timed>; busy: boolean; linkFree: number }[];

  constructor(
    private readonly owners: readonly number[],
    private readonly network: Network,
  ) {
    const length = owners.at(-1)! + 1;
    this.cores = Array.from({ length }, () => ({ ready: queue(), busy: false, linkFree: 0 }));
  }

  at(time: number, then: () => void): void {
    this.calendar.push({ key: time, serial: this.serial++, cost: 0, then });
  }

  /** Spends a worker's time, when it has nothing more urgent. */
  spend(worker: number, priority: number, cost: number, then: () => void): void {
    this.cores[worker].ready.push({ key: priority, serial: this.serial++, cost, then });
    this.wake(worker);
  }

  run(): void {
    for (let next; (next = this.calendar.pop());) {
      this.now = next.key;
      next.then();
    }
  }

  startBlock(
    { operations, followers, receives }: Graph,
    priority: number,
    onEnd: () => void,
  ): void {
    const { owners } = this;
    const causesLeft = Int32Array.from(operations, ({ after }) => after.length);
    // A receive ends when it has been asked for and its message has come.
    const halves = new Uint8Array(operations.length);
    let left = operations.length;
    const end = (i: number): void => {
      if (operations[i].kind === "receive" && ++halves[i] < 2) return;
      for (const next of followers[i]) if (--causesLeft[next] === 0) begin(next);
      if (--left === 0) onEnd();
    };
    const begin = (i: number): void => {
      const { kind, subdomain, other, bytes, lead, awaited } = operations[i];
      const [here, there] = [owners[subdomain], owners[other]];
      const leaves = kind === "send" && here !== there;
      this.spend(here, CLERICAL, lead + (leaves ? MESSAGE_OVERHEAD : 0), () => {
        if (kind === "compute") return this.spend(here, priority, awaited, () => end(i));
        const deliver = (): unknown => receives[i] >= 0 && end(receives[i]);
        if (leaves) this.transmit(here, there, bytes, deliver);
        else deliver();
        end(i);
      });
    };
    operations.forEach(({ after }, i) => after.length === 0 && begin(i));
    if (left === 0) onEnd();
  }

  private transmit(from: number, to: number, bytes: number, deliver: () => void): void {
    const { latencySeconds, bytesPerSecond } = this.network;
    const core = this.cores[from];
    this.bytes += bytes;
    core.linkFree = Math.max(core.linkFree, this.now) + (1000 * bytes) / bytesPerSecond;
    this.at(core.linkFree + 1000 * latencySeconds, () =>
      this.spend(to, CLERICAL, MESSAGE_OVERHEAD, deliver),
    );
  }

  private wake(worker: number): void {
    const core = this.cores[worker];
    const work = core.busy ? undefined : core.ready.pop();
    if (!work) return;
    core.busy = true;
    this.at(this.now + work.cost, () => {
      work.then();
      core.busy = false;
      this.wake(worker);
    });
  }
}

export interface Prediction {
  readonly seconds: number;
  readonly factorSeconds: number;
  readonly workerBytes: number;
}

/** Workers take consecutive subdomains. Those left over hold further copies, and share the blocks. */
export function replay(
  { factoring, blocks, ends, turnaround }: Recording,
  workers: number,
  blocksInFlight: number,
  network: Network,
): Prediction {
  const span = Math.min(workers, factoring.length);
  const copies = Math.min(Math.floor(workers / span), blocks.length);
  const edge = (worker: number): number => Math.round((worker * factoring.length) / span);
  const shares = Array.from({ length: span }, (_, w) => factoring.slice(edge(w), edge(w + 1)));
  const simulation = new Simulation(
    shares.flatMap((share, worker) => share.map(() => worker)),
    network,
  );

  // Factors are shared only within a worker, so each makes at least one set.
  const total = (parts: Recording["factoring"]): number =>
    parts.reduce((sum, { cost }) => sum + cost, 0);
  const made = factoring.filter(({ own }) => own);
  const factorTimes = shares.map(
    (share) => total(share) + (share.some(({ own }) => own) ? 0 : total(made) / (made.length || 1)),
  );
  factorTimes.forEach((cost, worker) => simulation.spend(worker, CLERICAL, cost, () => {}));

  // The first copy has the most blocks.
  const todo = blocks.filter((_, i) => i % copies === 0);
  let [started, finished] = [0, 0];
  const startNext = (): void => {
    if (started === todo.length) return;
    simulation.startBlock(todo[started], started++, () => {
      finished++;
      simulation.at(simulation.now + turnaround, startNext);
    });
  };
  for (let i = 0; i < blocksInFlight; i++) startNext();
  simulation.run();
  if (finished < todo.length) throw new Error("The recorded task graph does not run to its end");
  return {
    seconds: (simulation.now + ends) / 1000,
    factorSeconds: Math.max(...factorTimes) / 1000,
    workerBytes: Math.round((simulation.bytes * blocks.length) / todo.length),
  };
}
