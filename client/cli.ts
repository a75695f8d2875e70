#!/usr/bin/env node
// Declares the commands. Each is loaded only when it runs, which keeps start-up short.
import { Command, CommanderError, Option } from "commander";
import { InputError, messageOf } from "../src/core/errors.js";
import { version } from "../src/core/package.js";
import { DEFAULT_ADDRESS, keysOption, logOption, parseCount, parsePositive } from "./flags.js";
import {
  httpOption,
  parseSize,
  withServiceFlags,
  withSessionFlags,
  withWorkerFlags,
} from "./flags.js";
import { Interrupted } from "./interrupt.js";
import { declareLaunch } from "./launch/flags.js";
import { parseNumbers, withFileFlags } from "./file-flags.js";
import { withScaleFlags } from "./scale-flags.js";

const program = new Command("wavesweep")
  .description("Solves for time-harmonic waves, on one machine or on a cluster.")
  .version(version)
  .showHelpAfterError("(add --help for usage)")
  .exitOverride();

withSessionFlags(program.command("solve"))
  .description("solve a forward problem: every frequency, every source")
  .argument("<job>", "a YAML or JSON job file")
  .option("--out <dir>", "the output folder, instead of the job's")
  .option("--resume", "continue an interrupted run, keeping its finished blocks")
  .option("--trace", "record a timeline, as trace.json and in the report")
  .option("--detach", "with --coordinator: print the job's id and return at once")
  .option("--json", "print the report on standard output")
  .action(async (job, flags) => (await import("./commands/solve.js")).solveCommand(job, flags));

withSessionFlags(program.command("invert"))
  .description("solve an inverse problem: waveform inversion or tomography")
  .argument("<job>", "a YAML or JSON job file")
  .option("--out <dir>", "the output folder, instead of the job's")
  .option("--resume", "continue an interrupted run from its last finished iteration")
  .option("--trace", "record a timeline, as trace.json and in the report")
  .option("--json", "print the report on standard output")
  .action(async (job, flags) => (await import("./commands/invert.js")).invertCommand(job, flags));

withWorkerFlags(program.command("plan"))
  .description("show the grid, method, memory and time of a job, without solving it")
  .argument("<job>", "a YAML or JSON job file")
  .option("--json", "print the plan as JSON")
  .action(async (job, flags) => (await import("./commands/plan.js")).planCommand(job, flags));

withScaleFlags(program.command("scale"))
  .description("measure how a job scales with workers, threads, frequency and sources")
  .argument("<job>", "a YAML or JSON job file")
  .action(async (job, flags) => (await import("./commands/scale.js")).scaleCommand(job, flags));

program
  .command("export")
  .description("write the first frequency's system in Matrix Market form")
  .argument("<job>", "a YAML or JSON job file")
  .argument("<dir>", "the folder for matrix.mtx, rhs.mtx, receivers.mtx and grid.json")
  .action(async (job, dir) => (await import("./commands/export.js")).exportCommand(job, dir));

withFileFlags(program.command("inspect"))
  .description("print a data file's format, shape, spacing, range and warnings")
  .argument("<file>", "a model, array or SEG-Y file")
  .option("--picture <png>", "also draw it")
  .option("--json", "print JSON")
  .action(async (file, flags) =>
    (await import("./commands/inspect.js")).inspectCommand(file, flags),
  );

withFileFlags(program.command("convert"))
  .description("rewrite a data file in another format")
  .argument("<in>", "a model, array or SEG-Y file")
  .argument("<out>", "a .npy, .rsf, .sgy, .bin, .vti, .mrc, .mrcs or .tif file")
  .option(
    "--to <format>",
    "npy, rsf, segy, raw, vti, mrc or tiff, where the extension does not say",
  )
  .option("--to-axes <order>", "reorder the axes, slowest first, such as xz")
  .option("--to-units <units>", "rescale the values, such as to m/s")
  .option("--to-dtype <type>", "float32 or float64")
  .option("--frequencies <hz>", "transform shot gathers to these, such as 3,5,8", parseNumbers)
  .option("--interval <seconds>", "the gathers' sample interval", Number)
  .action(async (from, to, flags) =>
    (await import("./commands/convert.js")).convertCommand(from, to, flags),
  );

program
  .command("coordinator")
  .description("run the service that queues jobs and hands them to workers")
  .option("--listen <address>", "tcp://HOST:PORT; 0.0.0.0 is every interface", DEFAULT_ADDRESS)
  .addOption(keysOption())
  .option("--state <dir>", "where the queue, journals and results are kept", "wavesweep-state")
  .option("--lease <seconds>", "how long a silent worker is waited for", parsePositive, 30)
  .option("--keep-days <days>", "how long results wait to be fetched", parsePositive, 7)
  .addOption(httpOption())
  .addOption(logOption())
  .action(async (flags) => (await import("./commands/coordinator.js")).coordinatorCommand(flags));

withServiceFlags(program.command("worker"))
  .description("lend this machine's cores and memory to a coordinator")
  .option("--threads <count>", "threads to compute on (default: every core)", parseCount)
  .option("--memory <size>", "the most memory to use (default: 80% of the machine's)", parseSize)
  .option("--name <name>", "what status and logs call it (default: HOST-PID)")
  .option("--listen <address>", "tcp://HOST[:PORT] for other workers (default: found by route)")
  .option("--give-up <seconds>", "exit after this long without a coordinator", parsePositive)
  .addOption(logOption())
  .action(async (flags) => (await import("./commands/worker.js")).workerCommand(flags));

program
  .command("keygen")
  .description("make the keys of a coordinator, its workers and its clients")
  .argument("[dir]", "the folder of keys (default: ~/.config/wavesweep/keys)")
  .addOption(new Option("--add <role>", "allow one more key").choices(["worker", "client"]))
  .option("--name <name>", "with --add: what to call the key")
  .option("--out <dir>", "with --add: a new folder for its holder")
  .action(async (dir, flags) => (await import("./commands/keygen.js")).keygenCommand(dir, flags));

withServiceFlags(program.command("status"))
  .description("list a coordinator's workers and jobs")
  .argument("[id]", "show this job's frequencies")
  .option("--json", "print JSON")
  .action(async (id, flags) => (await import("./commands/status.js")).statusCommand(id, flags));

for (const [name, description] of [
  ["attach", "follow a submitted job until it ends, and save its results"],
  ["fetch", "save the results of a submitted job that has ended"],
])
  withServiceFlags(program.command(name))
    .description(description)
    .argument("<id>", "from solve --detach, or from status")
    .option("--out <dir>", "the output folder, instead of the one that it was submitted with")
    .option("--json", "print the report on standard output")
    .action(async (id, flags) =>
      (await import("./commands/attach.js")).attachCommand(id, flags, name === "attach"),
    );

withServiceFlags(program.command("cancel"))
  .description("stop a submitted job; solve --resume can continue it")
  .argument("<id>", "from solve --detach, or from status")
  .option("--forget", "also delete its journal and results from the coordinator")
  .action(async (id, flags) => (await import("./commands/cancel.js")).cancelCommand(id, flags));

declareLaunch(program.command("launch").description("start a job or a service on a cluster"));

// A reader that closes the pipe early, such as `head`, is no failure of ours.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

// A command that ends in any other way than these sets process.exitCode itself.
program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    const debug = process.env.WAVESWEEP_DEBUG && error instanceof Error;
    process.stderr.write(`wavesweep: ${debug ? error.stack : messageOf(error)}\n`);
    if (error instanceof Interrupted) process.exitCode = error.exitCode;
    else process.exitCode = error instanceof InputError ? 2 : 1;
  }
});
