// The job of a launch: checked before any machine is asked for, then run by its own command.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { constants } from "node:os";
import { join, resolve } from "node:path";
import { checkUnchanged, fingerprintOf, JOURNAL_FILE } from "../../coordinator/journal.js";
import { lockFolder } from "../../coordinator/lock.js";
import { InputError, messageOf } from "../../src/core/errors.js";
import { workloadFor } from "../../src/jobs/kinds.js";
import { readJobFile } from "../../src/jobs/load.js";
import { Checkpoint } from "../checkpoint.js";
import { loadForward } from "../equations/index.js";
import { CHECKPOINT_FILE, loadInverseJob } from "../inverse/run.js";
import { OutputFolder, TICKET_FILE } from "../output.js";
import type { ServiceFlags } from "../remote.js";
import { readTicket } from "../remote-session.js";
import type { ClientOrders } from "./client.js";
import type { LaunchFlags } from "./flags.js";
import { SELF } from "./shell.js";

export interface LaunchedJob {
  readonly name: string;
  readonly command: "solve" | "invert";
  /** Absolute paths: the job file, the output folder, and in that the coordinator's own. */
  readonly path: string;
  readonly out: string;
  readonly state: string;
  /** A file that exists while the job is unfinished. */
  readonly progress: string;
  readonly resume: boolean;
}

interface Loaded {
  readonly name: string;
  readonly directory: string;
  readonly progressFile: string;
  /** Throws if the job has changed since that file was written. */
  check(progress: string): void;
}

const checkpointFile = (out: string, name: string): string => join(out, ".checkpoint", name);

/** Writes nothing. Without a job, it refuses the flags that need one. */
export async function checkJob(
  path: string | undefined,
  flags: LaunchFlags,
): Promise<LaunchedJob | undefined> {
  if (path === undefined) {
    for (const flag of ["out", "restart"] as const)
      if (flags[flag]) throw new InputError(`--${flag} needs a job`);
    return undefined;
  }
  if (flags.state)
    throw new InputError("--state is for a service; a job's is in its output folder");
  const isInverse = Object.hasOwn((await readJobFile(path)) ?? {}, "problem");
  const { name, directory, progressFile, check } = await (isInverse ? inverse : forward)(path);
  const out = resolve(flags.out ?? directory);
  const progress = checkpointFile(out, progressFile);
  const resume = !flags.restart && existsSync(progress);
  try {
    if (!flags.restart && !resume && existsSync(checkpointFile(out, JOURNAL_FILE)))
      throw new Error(`${out} holds an unfinished local run, which only solve --resume continues`);
    if (resume) check(progress);
  } catch (error) {
    const cause = messageOf(error).replace(/\. Without --resume.*/, "");
    throw new InputError(`${cause}. To drop that run, launch with --restart.`);
  }
  const command = isInverse ? "invert" : "solve";
  return { name, command, path: resolve(path), out, state: join(out, ".launch"), progress, resume };
}

async function forward(path: string): Promise<Loaded> {
  const { equation, job } = await loadForward(path);
  const { name, problem, output } = job;
  const workload = await workloadFor(equation.work(problem));
  const check = (ticket: string): void =>
    checkUnchanged(readTicket(ticket), fingerprintOf(workload));
  return { name, directory: output.directory, progressFile: TICKET_FILE, check };
}

async function inverse(path: string): Promise<Loaded> {
  const { name, output, identity } = await loadInverseJob(path);
  const check = (saved: string): unknown => new Checkpoint(saved, identity).load();
  return { name, directory: output.directory, progressFile: CHECKPOINT_FILE, check };
}

/** Only a forward job's finished work is with the coordinator. An inversion keeps its own. */
export function needsState({ command, progress }: LaunchedJob): boolean {
  return command === "solve" && existsSync(progress);
}

/** Refuses a folder that cannot be written or is in use, and drops what will not be resumed. */
export function prepareFolder(job: LaunchedJob): void {
  const { out, state, resume } = job;
  const output = new OutputFolder(out);
  try {
    if (existsSync(state) && !(resume && needsState(job))) {
      lockFolder(state)();
      rmSync(state, { recursive: true });
    }
  } finally {
    output.close();
  }
  // Made along with the state folder, it would be as private as that.
  mkdirSync(out, { recursive: true });
}

/**
 * Resolves to the exit code. Reading a model and drawing block a thread for longer than a
 * coordinator may, so this has a process of its own.
 */
export async function solveJob(
  { command, path, out, resume }: LaunchedJob,
  { coordinator, keys }: Required<ServiceFlags>,
  signal: AbortSignal,
): Promise<number> {
  const orders: ClientOrders = { command, path, flags: { coordinator, keys, out, resume } };
  const child = spawn(SELF[0], [SELF[1], "launch", "client", JSON.stringify(orders)], {
    detached: true,
    stdio: ["ignore", "inherit", "inherit", "ipc"],
  });
  signal.addEventListener("abort", () => child.kill("SIGTERM"));
  const [code, killer] = await once(child, "exit");
  return code ?? 128 + constants.signals[killer as NodeJS.Signals];
}
