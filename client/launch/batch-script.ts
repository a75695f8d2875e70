// The script that `launch slurm` submits.
import { join, resolve } from "node:path";
import { InputError } from "../../src/core/errors.js";
import { keysFolder } from "../../src/protocol/keys.js";
import type { SlurmFlags } from "./flags.js";
import type { LaunchedJob } from "./job.js";
import { quote, SELF } from "./shell.js";

/**
 * Blocks are journalled as they finish, so stopping takes seconds, and Slurm may send the signal
 * up to a minute earlier than asked. It is not the usual USR1, which opens Node's debugger.
 */
const SIGNAL = "B:TERM@30";

/** `--name=value` for each value that there is; `true` stands for no value. */
function longOptions(values: Record<string, string | number | boolean | undefined>): string[] {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined && value !== false)
    .map(([name, value]) => (value === true ? `--${name}` : `--${name}=${value}`));
}

export const logPath = (folder: string, id: string): string => join(folder, `wavesweep-${id}.log`);

/** Whole nodes, unless a number of cores is asked for. */
export function sbatchOptions(flags: SlurmFlags, job?: LaunchedJob): string[] {
  const { nodes = 1, time, partition, account, qos, constraint, sbatch = [] } = flags;
  const whole = flags.cpusPerTask === undefined;
  const hasMemory = sbatch.some((option) => /^--mem(=|-per-)/.test(option));
  if (process.cwd().includes("\\"))
    throw new InputError(`Slurm cannot put a log in ${process.cwd()}, which has a backslash`);
  const options = longOptions({
    "job-name": flags.jobName ?? job?.name.replace(/\p{Cc}/gu, " ") ?? "wavesweep",
    ...{ nodes, time, partition, account, qos, constraint },
    "ntasks-per-node": 1,
    "cpus-per-task": flags.cpusPerTask,
    exclusive: whole,
    mem: flags.mem ?? (whole && !hasMemory ? 0 : undefined),
    // Slurm expands % in the working folder's name too, even if the log's path is relative.
    output: logPath(process.cwd().replaceAll("%", "%%"), "%j"),
    "open-mode": "append",
    signal: SIGNAL,
    "no-kill": true,
  }).concat(sbatch);
  const bad = options.find((option) => /\p{Cc}/u.test(option));
  if (bad) throw new InputError(`${JSON.stringify(bad)}: Slurm takes no control characters`);
  return options;
}

/** sbatch reads these lines itself: quotes and backslashes count, and nothing is expanded. */
function directive(option: string): string {
  const [, name, value] = /^([^=]*=?)(.*)$/s.exec(option)!;
  const plain = /^[\w@%+=:,./-]*$/.test(value);
  return `#SBATCH ${name}${plain ? value : `"${value.replace(/["\\]/g, "\\$&")}"`}`;
}

export function batchScript(flags: SlurmFlags, job?: LaunchedJob): string {
  const { threads, memory, listen, http, restart, wavesweep } = flags;
  const options = longOptions({
    out: job?.out,
    state: job ? undefined : resolve(flags.state ?? "wavesweep-state"),
    keys: keysFolder(flags.keys),
    ...{ threads, memory, listen, interface: flags.interface, restart, wavesweep },
    http: http && `${http.host.includes(":") ? `[${http.host}]` : http.host}:${http.port}`,
  });
  const command = quote(...(wavesweep ? [wavesweep] : SELF), "launch", "slurm", "--here");
  const words = [...(job ? [job.path] : []), ...options].map((word) => quote(word));
  return `#!/bin/sh
${sbatchOptions(flags, job).map(directive).join("\n")}

# Slurm signals this shell before the time limit, so wavesweep takes its place.
exec ${[command, ...words].join(" \\\n  ")}
`;
}
