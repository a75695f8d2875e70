#!/usr/bin/env node
// Declares the commands. Each is loaded only when it runs, which keeps start-up short.
import { Command, CommanderError } from "commander";
import { InputError, messageOf } from "../src/core/errors.js";
import { version } from "../src/core/package.js";
import { withSessionFlags, withWorkerFlags } from "./flags.js";
import { parseNumbers, withFileFlags } from "./file-flags.js";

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
  .option("--detach", "with --coordinator: print the job's id and return at once")
  .option("--json", "print the report on standard output")
  .action(async (job, flags) => (await import("./commands/solve.js")).solveCommand(job, flags));

withWorkerFlags(program.command("plan"))
  .description("show the grid, method, memory and time of a job, without solving it")
  .argument("<job>", "a YAML or JSON job file")
  .option("--json", "print the plan as JSON")
  .action(async (job, flags) => (await import("./commands/plan.js")).planCommand(job, flags));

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
  .argument("<out>", "a .npy, .rsf, .sgy, .bin or .vti file")
  .option("--to <format>", "npy, rsf, segy, raw or vti, where the extension does not say")
  .option("--to-axes <order>", "reorder the axes, slowest first, such as xz")
  .option("--to-units <units>", "rescale the values, such as to m/s")
  .option("--to-dtype <type>", "float32 or float64")
  .option("--frequencies <hz>", "transform shot gathers to these, such as 3,5,8", parseNumbers)
  .option("--interval <seconds>", "the gathers' sample interval", Number)
  .action(async (from, to, flags) =>
    (await import("./commands/convert.js")).convertCommand(from, to, flags),
  );

// A reader that closes the pipe early, such as `head`, is no failure of ours.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

// A command that ends in any other way than these sets process.exitCode itself.
try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    const debug = process.env.WAVESWEEP_DEBUG && error instanceof Error;
    process.stderr.write(`wavesweep: ${debug ? error.stack : messageOf(error)}\n`);
    process.exitCode = error instanceof InputError ? 2 : 1;
  }
}
