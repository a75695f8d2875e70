// The declarations of `launch slurm` and `launch ssh`.
import { type Command, InvalidArgumentError, Option } from "commander";
import type { PageAddress } from "../../coordinator/status-page/index.js";
import { httpOption, keysOption, parseCount, parseSize } from "../flags.js";

export interface LaunchFlags {
  readonly out?: string;
  readonly restart?: boolean;
  readonly state?: string;
  readonly threads?: number;
  readonly memory?: number;
  readonly listen?: string;
  readonly interface?: string;
  readonly http?: PageAddress;
  readonly keys?: string;
  readonly wavesweep?: string;
}

export interface SlurmFlags extends LaunchFlags {
  readonly nodes?: number;
  readonly time?: string;
  readonly partition?: string;
  readonly account?: string;
  readonly qos?: string;
  readonly constraint?: string;
  readonly cpusPerTask?: number;
  readonly mem?: string;
  readonly jobName?: string;
  readonly sbatch?: string[];
  readonly dryRun?: boolean;
  readonly here?: boolean;
}

export interface SshFlags extends LaunchFlags {
  readonly hosts: string;
  readonly coordinator?: string;
  readonly sshConfig?: string;
  readonly keepGoing?: boolean;
  readonly detach?: boolean;
  readonly stop?: boolean;
}

function parseTime(text: string): string {
  if (/^(\d+-)?\d+(:\d+){0,2}$|^(unlimited|infinite)$/i.test(text)) return text;
  throw new InvalidArgumentError("Expected MINUTES, HOURS:MINUTES:SECONDS or DAYS-HOURS.");
}

function parseMem(text: string): string {
  const match = /^(\d+)(?:([kmgt])(?:i?b)?)?$/i.exec(text);
  if (match) return match[1] + (match[2] ?? "").toUpperCase();
  throw new InvalidArgumentError("Expected a whole number with M, G or T, such as 64G.");
}

function parseLine(text: string): string {
  if (/^\P{Cc}+$/u.test(text)) return text;
  throw new InvalidArgumentError("Expected one line of text.");
}

function collectSbatch(text: string, earlier: string[] = []): string[] {
  if (/^--[a-z][a-z-]*(=.*)?$/s.test(text)) return [...earlier, text];
  throw new InvalidArgumentError("Expected one long option, such as --mail-type=END.");
}

function withLaunchFlags(command: Command): Command {
  const resume = new Option("--resume", "continue an unfinished run, as is the default");
  return command
    .argument("[job]", "a job to solve or invert; without one, a service runs until stopped")
    .option("--out <dir>", "the output folder, instead of the job's")
    .addOption(resume.conflicts("restart"))
    .option("--restart", "drop an unfinished run of the job, instead of resuming it")
    .option("--state <dir>", "without a job: the service's folder (default: wavesweep-state)")
    .option("--threads <count>", "threads in each worker (default: every core)", parseCount)
    .option("--memory <size>", "the most that each worker uses (default: 80%)", parseSize)
    .addOption(new Option("--interface <name>", "the network, such as ib0").conflicts("listen"))
    .option("--listen <address>", "the coordinator's tcp://HOST[:PORT] (default: found by route)")
    .addOption(httpOption("0"))
    .addOption(keysOption())
    .option("--wavesweep <path>", "the executable on the other machines", parseLine);
}

export function declareLaunch(launch: Command): void {
  const allocation = "nodes time partition account qos constraint cpusPerTask mem jobName sbatch";
  const here = new Option("--here", "run in the present allocation, instead of submitting");
  withLaunchFlags(
    launch
      .command("slurm")
      .description("submit a batch job that runs a worker on each of its nodes")
      .option("-N, --nodes <count>", "how many nodes (default: 1)", parseCount)
      .option("-t, --time <limit>", "as Slurm reads it, such as 2:00:00", parseTime)
      .option("-p, --partition <name>", "the partition")
      .option("-A, --account <name>", "the account to charge")
      .option("-q, --qos <name>", "the quality of service")
      .option("-C, --constraint <features>", "what the nodes must have")
      .option("-c, --cpus-per-task <count>", "cores on each node (default: all)", parseCount)
      .option("--mem <size>", "memory on each node, such as 64G", parseMem)
      .option("-J, --job-name <name>", "what squeue shows (default: the job's name)")
      .option("--sbatch <option>", "any other option of sbatch; may be repeated", collectSbatch)
      .option("--dry-run", "print the batch script, and submit nothing")
      .addOption(here.conflicts([...allocation.split(" "), "dryRun"])),
  ).action(async (job, flags) =>
    (await import("../commands/launch-slurm.js")).launchSlurmCommand(job, flags),
  );

  const join = new Option("--coordinator <address>", "only start workers, for this service");
  withLaunchFlags(
    launch
      .command("ssh")
      .description("run a coordinator here, and a worker on each host over ssh")
      .requiredOption("--hosts <file>", "one host a line")
      .option("--ssh-config <file>", "instead of ~/.ssh/config")
      .option("--keep-going", "start even if some hosts fail")
      .option("--detach", "once the workers are up, go on in the background")
      .addOption(new Option("--stop", "end the launch on these hosts").conflicts("detach"))
      .addOption(join.conflicts(["listen", "interface", "http", "state"])),
  ).action(async (job, flags) =>
    (await import("../commands/launch-ssh.js")).launchSshCommand(job, flags),
  );

  launch
    .command("agent", { hidden: true })
    .action(async () => (await import("./agent.js")).runAgent());
  launch
    .command("client <orders>", { hidden: true })
    .action(async (orders) => (await import("./client.js")).runClient(JSON.parse(orders)));
}
