import { once } from "node:events";
import { resolve } from "node:path";
import { startService } from "../../coordinator/service.js";
import type { PageAddress } from "../../coordinator/status-page/index.js";
import { bindingFor, isLoopback, parseAddress } from "../../src/protocol/address.js";
import { ensureKeys, keysFolder } from "../../src/protocol/keys.js";
import { openLog } from "../../src/protocol/log.js";
import { InputError } from "../../src/core/errors.js";
import { onInterrupt } from "../interrupt.js";
import { openStatusPage } from "../status-page.js";

export interface CoordinatorFlags {
  readonly listen: string;
  readonly keys?: string;
  readonly state: string;
  readonly lease: number;
  readonly keepDays: number;
  readonly http?: PageAddress;
  readonly logLevel: string;
}

export async function coordinatorCommand(flags: CoordinatorFlags): Promise<void> {
  if (flags.lease < 1) throw new InputError("--lease: the shortest is 1 second");
  const signal = onInterrupt();
  const listen = await bindingFor("--listen", parseAddress("--listen", flags.listen));
  const keys = keysFolder(flags.keys);
  if (isLoopback(listen) && flags.keys === undefined) ensureKeys(keys);
  const log = await openLog("coordinator", flags.logLevel);
  const service = await startService({
    ...{ listen, keys, log },
    state: resolve(flags.state),
    leaseMs: Math.round(flags.lease * 1000),
    keepMs: flags.keepDays * 86_400_000,
  });
  try {
    const say = (text: string): void => log.info({}, text);
    const page =
      flags.http && (await openStatusPage(flags.http, resolve(flags.state), service, say));
    process.stdout.write(`${service.address}\n`);
    if (!signal.aborted) await once(signal, "abort");
    log.info({}, "stopping");
    await page?.close();
  } finally {
    await service.close();
  }
}
