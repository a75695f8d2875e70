// Records what subdomains compute, send and receive, and what each of those had to wait for.
import { MOST_OPERATIONS, type Operation, pack } from "../src/jobs/timeline/log.js";
import type { Stint, WorkLog } from "../src/jobs/timeline/log.js";
import type { Host } from "../src/kernels/host.js";
import type { Exchange } from "../src/methods/exchange.js";
import type { HostOptions, Pool, Span } from "./pool.js";

const now = (): number => performance.timeOrigin + performance.now();
const idle = (): number => performance.nodeTiming.idleTime;
const busy = (): number => performance.now() - idle();

/** How much of the main thread's time has been charged to an operation, by any recorder. */
const charged = { busy: 0, idle: 0, recorders: 0 };

function charge(): number {
  const time = Math.max(0, busy() - charged.busy);
  charged.busy += time;
  return time;
}

/** For one piece of work. It has to be finished. */
export class Recorder {
  private readonly start = now();
  private readonly operations: Operation[] = [];
  private readonly stints: Stint[] = [];
  /** For each subdomain, what its next operation waits for. */
  private readonly cursors = new Map<number, readonly number[]>();
  private cut = false;

  constructor(private readonly pool: Pick<Pool, "host">) {
    if (charged.recorders++ === 0) [charged.busy, charged.idle] = [busy(), idle()];
  }

  host(subdomain: number, options: HostOptions): Host {
    return {
      ...this.pool.host(options),
      compute: (task, input) => {
        const number = this.operations.length;
        const operation = this.issue("compute", subdomain, task.label ?? task.name);
        const onSpan = ({ thread, start, end }: Span): void => {
          if (!operation) return;
          this.stints.push({ operation: number, thread, start, end });
          operation.awaited += Math.min(end - start, idle() - charged.idle);
          operation.done = end;
          charged.idle = idle();
        };
        return this.pool.host({ ...options, onSpan }).compute(task, input);
      },
    };
  }

  exchange(inner: Exchange): Exchange {
    const { self, subdomains } = inner;
    return {
      self,
      subdomains,
      send: (to, tag, values) => {
        this.issue("send", self, tag, to, values.byteLength);
        inner.send(to, tag, values);
      },
      receive: (from, tag) => {
        const operation = this.issue("receive", self, tag, from);
        const arrival = inner.receive(from, tag);
        arrival.then(
          () => operation && (operation.done = now()),
          () => {},
        );
        return arrival;
      },
      causes: {
        latest: () => this.cursors.get(self) ?? [],
        follow: (operations) => void this.cursors.set(self, operations),
      },
    };
  }

  finish(): void {
    charged.recorders--;
  }

  /** Call it once, when the work is done. */
  log(): WorkLog {
    const ending = { end: now(), tail: charge(), cut: this.cut };
    const log = { start: this.start, ...ending, ...pack(this.operations, this.stints) };
    charge(); // packing is no part of the work
    return log;
  }

  private issue(
    kind: Operation["kind"],
    subdomain: number,
    name: string,
    other = -1,
    bytes = 0,
  ): Operation | undefined {
    if ((this.cut ||= this.operations.length === MOST_OPERATIONS)) return undefined;
    const lead = charge();
    const after = this.cursors.get(subdomain) ?? [];
    this.cursors.set(subdomain, [this.operations.length]);
    const issued = now();
    const operation = {
      kind,
      subdomain,
      name,
      other,
      bytes,
      issued,
      done: issued,
      lead,
      awaited: 0,
      after,
    };
    this.operations.push(operation);
    return operation;
  }
}
