// The job of a launch: checked before any machine is asked for, then solved by `wavesweep solve`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, rmSync } from "node:fs";
import { constants } from "node:os";
import { join, resolve } from "node:path";
import { checkUnchanged, fingerprintOf, JOURNAL_FILE } from "../../coordinator/journal.js";
import { lockFolder } from "../../coordinator/lock.js";
import { InputError, messageOf } from "../../src/core/errors.js";
import { workloadFor } from "../../src/jobs/kinds.js";
import { loadJob } from "../../src/jobs/load.js";
import { OutputFolder, TICKET_FILE } from "../output.js";
import type { ServiceFlags } from "../remote.js";
import { readTicket } from "../remote-session.js";
import type { LaunchFlags } from "./flags.js";
import { SELF } from "./shell.js";

export interface LaunchedJob {
  readonly name: string;
  /** Absolute paths: the job file, the output folder, and in that the coordinator's own. */
  readonly path: string;
  readonly out: string;
  readonly state: string;
  readonly resume: boolean;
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
  const { name, problem, output } = await loadJob(path);
  const out = resolve(flags.out ?? output.directory);
  const ticket = checkpointFile(out, TICKET_FILE);
  const resume = !flags.restart && existsSync(ticket);
  try {
    if (!flags.restart && !resume && existsSync(checkpointFile(out, JOURNAL_FILE)))
      throw new Error(`${out} holds an unfinished local run, which only solve --resume continues`);
    const work = { kind: "forward", problem: { ...problem, snapshots: output.pictures } } as const;
    if (resume) checkUnchanged(readTicket(ticket), fingerprintOf(workloadFor(work)));
  } catch (error) {
    const cause = messageOf(error).replace(/\. Without --resume.*/, "");
    throw new InputError(`${cause}. To drop that run, launch with --restart.`);
  }
  return { name, path: resolve(path), out, state: join(out, ".launch"), resume };
}

export function isUnfinished({ out }: LaunchedJob): boolean {
  return existsSync(checkpointFile(out, TICKET_FILE));
}

/** Refuses a folder that cannot be written or is in use, and drops what will not be resumed. */
export function prepareFolder({ out, state, resume }: LaunchedJob): void {
  const output = new OutputFolder(out);
  try {
    if (resume || !existsSync(state)) return;
    lockFolder(state)();
    rmSync(state, { recursive: true });
  } finally {
    output.close();
  }
}

/**
 * Resolves to the exit code. Reading a model and drawing block a thread for longer than a
 * coordinator may, so this has a process of its own.
 */
export async function solveJob(
  { path, out, resume }: LaunchedJob,
  { coordinator, keys }: Required<ServiceFlags>,
  signal: AbortSignal,
): Promise<number> {
  const flags = [`--coordinator=${coordinator}`, `--keys=${keys}`, `--out=${out}`];
  const [program, ...args] = [...SELF, "solve", path, ...flags, ...(resume ? ["--resume"] : [])];
  const child = spawn(program, args, { detached: true, stdio: ["ignore", "inherit", "inherit"] });
  signal.addEventListener("abort", () => child.kill("SIGTERM"));
  const [code, killer] = await once(child, "exit");
  return code ?? 128 + constants.signals[killer as NodeJS.Signals];
}
