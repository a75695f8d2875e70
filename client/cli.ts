#!/usr/bin/env node
// Declares the commands. Each is loaded only when it runs, which keeps start-up short.
import { Command, CommanderError } from "commander";
import { InputError, messageOf } from "../src/core/errors.js";
import { version } from "../src/core/package.js";
import { withSessionFlags } from "./flags.js";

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
