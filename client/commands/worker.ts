import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf } from "../../src/core/errors.js";
import { bindingFor, EVERY_INTERFACE, ownHostTowards } from "../../src/protocol/address.js";
import { parseAddress } from "../../src/protocol/address.js";
import type { Identity } from "../../src/protocol/curve.js";
import { keysFolder, readIdentity } from "../../src/protocol/keys.js";
import { type Log, openLog } from "../../src/protocol/log.js";
import { label } from "../../src/protocol/messages.js";
import { Pool } from "../../worker/pool.js";
import { serve } from "../../worker/worker.js";
import { checkSizes, localCapacities } from "../capacity.js";
import { onInterrupt } from "../interrupt.js";
import type { ServiceFlags } from "../remote.js";

export interface WorkerFlags extends ServiceFlags {
  readonly threads?: number;
  readonly memory?: number;
  readonly name?: string;
  readonly listen?: string;
  readonly giveUp?: number;
  readonly logLevel: string;
}

const RETRY_MS = 250;

/** A launcher's agent has keys and a log of its own to give. */
export async function workerCommand(
  flags: WorkerFlags,
  given?: { security: Identity; log: Log },
): Promise<void> {
  const { coordinator, name = `${hostname()}-${process.pid}`, giveUp = Infinity } = flags;
  if (!label.safeParse(name).success)
    throw new InputError("--name: expected 1 to 200 characters on one line");
  checkSizes(flags);
  const target = parseAddress("--coordinator", coordinator);
  const own = parseAddress("--listen", flags.listen ?? "tcp://*", 0);
  const listen = async (): Promise<string> => {
    const host = own.host === EVERY_INTERFACE ? await ownHostTowards(target) : own.host;
    return bindingFor("--listen", { ...own, host });
  };
  const security = given?.security ?? readIdentity(keysFolder(flags.keys), "worker");
  const [{ threads, memoryBytes }] = localCapacities(flags);
  const signal = onInterrupt();
  const log = given?.log ?? (await openLog(name, flags.logLevel));
  const pool = await Pool.start(threads);
  if (pool.kernel.warning) log.warn({}, pool.kernel.warning);

  try {
    const options = { coordinator, listen, name, memoryBytes, pool, security, log };
    let absentSince = performance.now();
    let lastCause: string | undefined;
    while (!signal.aborted) {
      const { cause, wasWelcomed, wasRefused } = await serve(options, signal).catch((error) => {
        // A fixed port may still be closing after the last stay.
        if (lastCause === undefined) throw error;
        return { cause: messageOf(error), wasWelcomed: false, wasRefused: false };
      });
      if (signal.aborted) break;
      if (wasRefused) throw new InputError(`The coordinator at ${coordinator} refuses: ${cause}`);
      if (wasWelcomed) absentSince = performance.now();
      if (wasWelcomed || cause !== lastCause)
        log.warn({ coordinator, cause }, "no coordinator; trying again");
      lastCause = cause;
      if (performance.now() - absentSince > 1000 * giveUp)
        throw new Error(`No coordinator at ${coordinator} for ${giveUp} s: ${cause}`);
      await sleep(RETRY_MS);
    }
  } finally {
    await pool.close();
  }
}
