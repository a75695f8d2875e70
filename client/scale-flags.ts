import { type Command, InvalidArgumentError, Option } from "commander";
import { EXPERIMENTS } from "../src/jobs/scaling/names.js";
import { parseCount, parsePositive, parseSize } from "./flags.js";

const MOST_PREDICTED = 1024;

function upTo(most: number, parse: (text: string) => number): (text: string) => number {
  return (text) => {
    if (parse(text) > most) throw new InvalidArgumentError(`The most is ${most}.`);
    return parse(text);
  };
}

const items = (text: string): string[] => [...new Set(text.split(",").map((item) => item.trim()))];

function numbers(most: number, parse = parseCount): (text: string) => number[] {
  return (text) => [...new Set(items(text).map(upTo(most, parse)))].sort((a, b) => a - b);
}

function parseExperiments(text: string): string[] {
  if (items(text).every((name) => EXPERIMENTS.includes(name as never))) return items(text);
  throw new InvalidArgumentError(`Expected some of ${EXPERIMENTS.join(",")}.`);
}

/** In seconds. */
export function parseLatency(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(us|µs|ms|s)$/.exec(text.trim());
  if (!match) throw new InvalidArgumentError("Expected a time with its unit, such as 50us or 2ms.");
  return Number(match[1]) / { s: 1, ms: 1e3, us: 1e6, µs: 1e6 }[match[2]]!;
}

/** In bytes a second. Networks are sold in bits, so the unit must say which is meant. */
export function parseBandwidth(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?([kMGT])(B|bit)\/s$/.exec(text.trim());
  if (!match || Number(match[1]) === 0)
    throw new InvalidArgumentError("Expected a rate such as 10Gbit/s or 780MB/s.");
  return (Number(match[1]) * 1000 ** (1 + "kMGT".indexOf(match[2]))) / (match[3] === "B" ? 1 : 8);
}

function option(
  flags: string,
  help: string,
  parse: (text: string) => unknown,
  preset: string,
): Option {
  return new Option(flags, help).argParser(parse).default(parse(preset), preset);
}

export function withScaleFlags(command: Command): Command {
  const counts = "(default: powers of two up to the cores)";
  return command
    .addOption(
      option("--experiments <names>", "which to run", parseExperiments, EXPERIMENTS.join(",")),
    )
    .option(
      "--methods <names>",
      "which to compare (default: the job's; for auto, direct,polarized-traces,l-sweeps)",
      items,
    )
    .option("--workers <counts>", `one-thread workers, such as 1,2,4 ${counts}`, numbers(1024))
    .option("--threads <counts>", `threads of one worker ${counts}`, numbers(1024))
    .addOption(option("--sources <counts>", "the depths of the pipeline", numbers(4096), "1,2,4,8"))
    .addOption(
      option(
        "--frequency-factors <factors>",
        "multiples of the job's highest frequency",
        numbers(100, parsePositive),
        "0.25,0.5,1",
      ),
    )
    .addOption(option("--repeats <count>", "timed runs of each point", upTo(100, parseCount), "3"))
    .option("--memory <size>", "the most memory that each worker may use, such as 8GB", parseSize)
    .addOption(
      option(
        "--predict <workers>",
        "predict strong scaling up to this many",
        upTo(MOST_PREDICTED, parseCount),
        `${MOST_PREDICTED}`,
      ),
    )
    .option("--no-predict", "only measure")
    .addOption(
      option("--latency <time>", "of the predicted network, one way", parseLatency, "50us"),
    )
    .addOption(option("--bandwidth <rate>", "of each predicted worker", parseBandwidth, "10Gbit/s"))
    .option("--out <dir>", "the output folder, instead of the job's")
    .option("--json", "print scale.json on standard output");
}
