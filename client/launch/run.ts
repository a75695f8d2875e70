// A launch from start to end: a coordinator in this process, a worker on each machine, and a job.
import { once } from "node:events";
import { existsSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { startService } from "../../coordinator/service.js";
import { version } from "../../src/core/package.js";
import { ensureKeys, keysFolder, readIdentity } from "../../src/protocol/keys.js";
import { openLog } from "../../src/protocol/log.js";
import { DEFAULT_LEASE_MS } from "../../src/protocol/sockets.js";
import { counted } from "../../src/report/wording.js";
import { say } from "../deliver.js";
import { onInterrupt } from "../interrupt.js";
import { openStatusPage } from "../status-page.js";
import type { LaunchFlags } from "./flags.js";
import { type Fleet, type Machine, startFleet } from "./fleet.js";
import { type LaunchedJob, needsState, prepareFolder, solveJob } from "./job.js";
import { chooseNetwork, type Peers } from "./network.js";
import { agentCommand } from "./orders.js";
import { quote } from "./shell.js";

export interface Launch {
  readonly flags: LaunchFlags & { readonly coordinator?: string; readonly keepGoing?: boolean };
  readonly job?: LaunchedJob;
  readonly machines: readonly Machine[];
  readonly peers: Peers;
  /** Called when the workers have joined. */
  onReady?(address: string): void;
}

const DAY_MS = 86_400_000;
/** Workers whose launcher vanished with its machine hear no end of input, and end after this. */
const ORPHAN_SECONDS = 120;

export async function runLaunch(launch: Launch): Promise<void> {
  const { flags, job } = launch;
  const signal = onInterrupt();
  const keys = keysFolder(flags.keys);
  if (job) prepareFolder(job);
  if (flags.coordinator) return withWorkers(launch, flags.coordinator, signal);

  ensureKeys(keys);
  const { binding, host } = await chooseNetwork(flags, launch.peers);
  const state = job?.state ?? resolve(flags.state ?? "wavesweep-state");
  const service = await startService({
    ...{ listen: binding, keys, state },
    log: await openLog("coordinator"),
    leaseMs: DEFAULT_LEASE_MS,
    // A job's checkpoint waits for as long as the user does.
    keepMs: (job ? 36_500 : 7) * DAY_MS,
  });
  let page;
  try {
    page = flags.http && (await openStatusPage(flags.http, state, service, say));
    await withWorkers(launch, `tcp://${host}:${service.address.split(":").at(-1)}`, signal);
  } finally {
    await page?.close();
    await service.close();
    if (job && !needsState(job)) rmSync(state, { recursive: true, force: true });
  }
}

async function withWorkers(launch: Launch, address: string, signal: AbortSignal): Promise<void> {
  const { flags, job, machines } = launch;
  const interrupted = signal.aborted ? Promise.resolve() : once(signal, "abort").then(() => {});
  const keys = keysFolder(flags.keys);
  say(`Starting ${counted(machines.length, "worker")} for the coordinator at ${address}.`);
  const fleet = startFleet(machines, agentCommand(flags.wavesweep), {
    ...{ version, coordinator: address, threads: flags.threads, memory: flags.memory },
    identity: readIdentity(keys, "worker"),
    giveUp: flags.coordinator ? undefined : ORPHAN_SECONDS,
  });
  try {
    const failures = await Promise.race([fleet.started, interrupted]);
    if (!failures) throw signal.reason;
    checkStart(failures, launch);
    say(`${counted(machines.length - failures.length, "worker")} joined.`);
    if (!job) {
      const use = ["--coordinator", address, ...(flags.keys ? ["--keys", keys] : [])];
      say(`Submit with: wavesweep solve JOB ${quote(...use)}`);
      process.stdout.write(`${address}\n`);
    }
    launch.onReady?.(address);
    if (job) await solveOn(fleet, job, { coordinator: address, keys }, signal);
    else await Promise.race([interrupted, fleet.gone]);
    if (!job && !signal.aborted) throw new Error("No worker is left");
  } finally {
    await fleet.stop();
  }
}

function checkStart(failures: string[], { machines, flags }: Launch): void {
  if (failures.length === 0) return;
  const count = `${failures.length} of ${counted(machines.length, "worker")}`;
  const text = [`${count} did not start:`, ...failures].join("\n  ");
  if (failures.length === machines.length) throw new Error(text);
  if (!flags.keepGoing) throw new Error(`${text}\nTo go on without those, add --keep-going.`);
  say(`Warning: ${text}`);
}

async function solveOn(
  fleet: Fleet,
  job: LaunchedJob,
  service: { coordinator: string; keys: string },
  signal: AbortSignal,
): Promise<void> {
  const cancel = new AbortController();
  signal.addEventListener("abort", () => cancel.abort());
  void fleet.gone.then(() => cancel.abort());
  process.exitCode = await solveJob(job, service, cancel.signal);
  if (!existsSync(job.progress)) return;
  say("The finished work is kept. To resume, launch the same job again.");
  if (signal.aborted) throw signal.reason;
  if (cancel.signal.aborted) throw new Error("No worker is left");
}
