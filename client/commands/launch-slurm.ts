import { accessSync, constants, existsSync } from "node:fs";
import { dirname } from "node:path";
import { InputError, messageOf } from "../../src/core/errors.js";
import { parseAddress } from "../../src/protocol/address.js";
import { ensureKeys, keysFolder, readIdentity } from "../../src/protocol/keys.js";
import { say } from "../deliver.js";
import { batchScript, logPath, sbatchOptions } from "../launch/batch-script.js";
import type { SlurmFlags } from "../launch/flags.js";
import { checkJob } from "../launch/job.js";
import { BOOTSTRAP } from "../launch/orders.js";
import { runLaunch } from "../launch/run.js";
import { runProgram } from "../launch/shell.js";

/** One step for each node, so that losing a worker or a node ends no other. */
const STEP = ["--nodes=1", "--ntasks=1", "--ntasks-per-node=1", "--overlap", "--cpu-bind=none"];
const STEP_SETTINGS = ["--mpi=none", "--export=ALL", "--job-name=worker", "--quiet"];

export function launchSlurmCommand(path: string | undefined, flags: SlurmFlags): Promise<void> {
  return flags.here ? runHere(path, flags) : submit(path, flags);
}

/** Whatever can be refused is refused now, and not after hours in the queue. */
async function submit(path: string | undefined, flags: SlurmFlags): Promise<void> {
  if (flags.listen) parseAddress("--listen", flags.listen, 0);
  const job = await checkJob(path, flags);
  const script = batchScript(flags, job);
  if (flags.dryRun) return void process.stdout.write(script);

  const hasOwnLog = flags.sbatch?.some((option) => option.startsWith("--output="));
  if (!hasOwnLog) checkWritable("Slurm's log", process.cwd());
  if (job) checkWritable("output.directory", job.out);
  ensureKeys(keysFolder(flags.keys));
  readIdentity(keysFolder(flags.keys), "worker");
  // SBATCH_* variables outrank a script's options, but not the command line's.
  const command = ["sbatch", "--parsable", ...sbatchOptions(flags, job)];
  const { stdout, stderr } = await runProgram(command, script).catch((error) => {
    throw new InputError(`Nothing was submitted: ${messageOf(error)}`);
  });
  process.stderr.write(stderr);
  const id = /^(\d+)(;.*)?$/m.exec(stdout)?.[1];
  if (id === undefined) return void process.stdout.write(stdout);
  say(`Submitted Slurm job ${id}${job?.resume ? ", which resumes the unfinished run" : ""}.`);
  if (!hasOwnLog) say(`Its log will be ${logPath(process.cwd(), id)}`);
  say(job ? `Its results will be in ${job.out}` : "The log will give the service's address.");
  process.stdout.write(`${id}\n`);
}

function checkWritable(what: string, folder: string): void {
  if (!existsSync(folder)) return checkWritable(what, dirname(folder));
  try {
    accessSync(`${folder}/`, constants.W_OK);
  } catch (error) {
    throw new InputError(`${what}: cannot write in ${folder}: ${messageOf(error)}`);
  }
}

async function runHere(path: string | undefined, flags: SlurmFlags): Promise<void> {
  const { SLURM_JOB_NODELIST: list, SLURM_RESTART_COUNT: requeued } = process.env;
  if (!list) throw new InputError("--here needs an allocation, from sbatch or salloc");
  // A job that Slurm has put back in the queue has made its fresh start already.
  const job = await checkJob(path, { ...flags, restart: flags.restart && !Number(requeued) });
  const { stdout } = await runProgram(["scontrol", "show", "hostnames", list]);
  const nodes = stdout.trim().split("\n");
  const machines = nodes.map((name) => ({
    name,
    command: ["srun", `--nodelist=${name}`, ...STEP, ...STEP_SETTINGS, ...BOOTSTRAP],
  }));
  // The script runs on the first node, which says least about the network. Clients are elsewhere.
  const peers = [...nodes.toReversed(), ...(job ? [] : [undefined])];
  await runLaunch({ flags: { ...flags, keepGoing: true }, job, machines, peers });
}
