// The long-lived coordinator: one port for workers and clients, and a queue kept on disk.
import * as z from "zod/mini";
import { messageOf } from "../src/core/errors.js";
import { version } from "../src/core/package.js";
import { loadWorkloads } from "../src/jobs/kinds.js";
import { isLoopback } from "../src/protocol/address.js";
import { isGenuine } from "../src/protocol/curve.js";
import { type Allowance, readAllowed, readKeyPair } from "../src/protocol/keys.js";
import type { Link } from "../src/protocol/link.js";
import type { Log } from "../src/protocol/log.js";
import { parse, type WorkerHello, workerHello } from "../src/protocol/messages.js";
import { clientHello } from "../src/protocol/requests.js";
import { listen } from "../src/protocol/sockets.js";
import type { ClusterStatus } from "../src/protocol/status.js";
import { serveClient } from "./clients.js";
import { Coordinator } from "./coordinator.js";
import { Queue } from "./queue.js";
import { workerStatuses } from "./snapshot.js";
import { Store } from "./store.js";

export interface ServiceOptions {
  /** tcp://IP:PORT, where the port may be `*`. */
  readonly listen: string;
  /** Folders. */
  readonly keys: string;
  readonly state: string;
  readonly leaseMs: number;
  /** How long the results of a job that has ended wait to be fetched. */
  readonly keepMs: number;
  readonly log: Log;
}

export interface Service {
  readonly address: string;
  status(): ClusterStatus;
  /** Jobs that are open stay on disk, and go on when a service next starts there. */
  close(): Promise<void>;
}

/** Without a limit, a stream of small jobs would slowly fill every worker's whole budget. */
const MAX_IDLE_COPIES = 32;
const GATHER_MS = 300;
const EXPIRE_EVERY_MS = 600_000;

const hello = z.discriminatedUnion("type", [workerHello, clientHello]);

export async function startService(options: ServiceOptions): Promise<Service> {
  const workloadFor = await loadWorkloads();
  const { log, leaseMs, keepMs } = options;
  const keys = readKeyPair(options.keys, "coordinator");
  readAllowed(options.keys);
  const store = new Store(options.state);
  const coordinator = new Coordinator({
    ...{ log, leaseMs },
    maxIdleCopies: MAX_IDLE_COPIES,
    gatherMs: GATHER_MS,
  });
  const queue = new Queue(coordinator, store, log, workloadFor);
  const started = new Date().toISOString();

  /** The list is read for each connection, so that keys come and go without a restart. */
  function allowance(publicKey: string): Allowance | undefined {
    try {
      const found = readAllowed(options.keys).get(publicKey);
      if (!found) log.warn({ publicKey }, "refused an unlisted key");
      return found;
    } catch (error) {
      log.error({ cause: messageOf(error) }, "cannot read the allowed keys, so none is admitted");
    }
  }

  function greet(link: Link, message: unknown): void {
    const greeting = parse(hello, message);
    const { type: role, credentials } = greeting;
    const allowed = credentials && allowance(credentials.publicKey);
    if (allowed?.role !== role || !isGenuine(credentials!, keys, link.token))
      return link.close(`our key is not allowed as a ${role}`, { refuse: true });
    if (greeting.type === "worker") return enlist(link, greeting);
    serveClient(link, { owner: allowed.name, ownerKey: credentials!.publicKey }, queue, status);
  }

  function enlist(link: Link, worker: WorkerHello): void {
    if (!worker.address.startsWith("tcp://")) throw new Error("a worker must listen on tcp://");
    coordinator.admit(link, worker);
    const addresses = [...coordinator.members.values()].map(({ hello }) => hello.address);
    if (addresses.some((other) => isLoopback(other) !== isLoopback(worker.address)))
      log.warn({}, "some workers listen on loopback, where the others cannot reach them");
  }

  function status(): ClusterStatus {
    return {
      ...{ format: 1, version, address: listener.address, started },
      memoryBytes: process.memoryUsage.rss(),
      workers: workerStatuses(coordinator),
      jobs: queue.statuses(),
      totals: structuredClone({ ...queue.totals, workersLost: coordinator.workersLost }),
    };
  }

  function expire(): void {
    try {
      queue.expire(new Date(Date.now() - keepMs));
    } catch (error) {
      log.error({ cause: messageOf(error) }, "cannot delete old results");
    }
  }

  const listener = await listen(options.listen, {
    security: { keys, allows: (publicKey) => allowance(publicKey) !== undefined },
    leaseMs: () => leaseMs,
    onLink: (link) => (link.onMessage = (message) => greet(link, message)),
  }).catch((error) => {
    store.close();
    throw error;
  });
  queue.restore();
  expire();
  const expiry = setInterval(expire, EXPIRE_EVERY_MS).unref();
  log.info({ address: listener.address, state: options.state, version }, "listening");
  return {
    address: listener.address,
    status,
    async close() {
      clearInterval(expiry);
      // Links go first, so that no client takes the stopping of its job for a cancellation.
      coordinator.disband();
      listener.close("the coordinator is stopping");
      await queue.close();
      store.close();
    },
  };
}
