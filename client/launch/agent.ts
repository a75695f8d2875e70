// The far end of a launch: a worker that takes its keys from standard input, never writes them
// down, and ends when that input does.
import { createInterface } from "node:readline";
import { InputError } from "../../src/core/errors.js";
import { version } from "../../src/core/package.js";
import type { Log } from "../../src/protocol/log.js";
import { localCapacities, MEMORY_SHARE, type WorkerSizes } from "../capacity.js";
import { workerCommand } from "../commands/worker.js";
import { JOINED, type Orders, OWN_WORDS } from "./orders.js";

/** How long a coordinator that has never answered is tried again. */
const FIRST_CONTACT_MS = 5000;

export async function runAgent(): Promise<void> {
  const input = createInterface({ input: process.stdin });
  const leave = (): void => void process.kill(process.pid, "SIGTERM");
  try {
    const orders = ordersIn((await input[Symbol.asyncIterator]().next()).value);
    input.on("close", leave);
    const share = slurmShare(process.env);
    const { threads = share.threads, memory = share.memory } = orders;
    const flags = { ...orders, threads, memory, logLevel: "silent" };
    await workerCommand(flags, { security: orders.identity, log: logFor(orders) });
  } finally {
    input.off("close", leave);
    process.stdin.destroy();
  }
}

function ordersIn(line: string): Orders {
  let orders: Orders;
  try {
    orders = JSON.parse(line);
  } catch {
    // The parser's message would quote the line, keys and all.
    throw new InputError("no orders came on standard input; a login script may have read them");
  }
  if (orders.version !== version)
    throw new InputError(`it has version ${version}, but the launcher has ${orders.version}`);
  return orders;
}

/** What Slurm has allotted to this step, which not every cluster enforces. */
export function slurmShare(env: NodeJS.ProcessEnv): WorkerSizes {
  const cores = env.SLURM_STEP_ID === undefined ? 0 : Number(env.SLURM_CPUS_ON_NODE);
  if (!cores) return {};
  const mebibytes = Number(env.SLURM_MEM_PER_NODE) || cores * Number(env.SLURM_MEM_PER_CPU);
  const [machine] = localCapacities({});
  return {
    threads: Math.min(cores, machine.threads),
    memory: Math.min(
      Math.floor(MEMORY_SHARE * mebibytes * 2 ** 20) || Infinity,
      machine.memoryBytes,
    ),
  };
}

/** Plain lines, which the launcher passes on under the machine's name. */
function logFor({ coordinator }: Orders): Log {
  let joined = false;
  const say = ({ cause }: { cause?: string }, message: string): void =>
    void process.stderr.write(`${OWN_WORDS}${message}${cause ? ` (${cause})` : ""}\n`);
  return {
    debug() {},
    info(_, message) {
      if (message !== "joined") return;
      joined = true;
      process.stdout.write(`\n${JOINED}\n`);
    },
    warn(fields, message) {
      if (joined || !("coordinator" in fields)) return say(fields, message);
      setTimeout(() => {
        if (joined) return;
        say(fields as object, `it cannot reach the coordinator at ${coordinator}`);
        say({}, "Check the firewall and the keys, or choose another network with --interface.");
        process.exit(1);
      }, FIRST_CONTACT_MS).unref();
    },
    error: say,
  };
}
