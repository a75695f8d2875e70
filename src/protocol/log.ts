import { InputError } from "../core/errors.js";

type Entry = (fields: object, message: string) => void;

/** The part of a pino logger that we use. */
export interface Log {
  readonly debug: Entry;
  readonly info: Entry;
  readonly warn: Entry;
  readonly error: Entry;
}

export const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"];

/** JSON lines on standard error. A silent log does not load pino, which spares start-up time. */
export async function openLog(
  name: string,
  level = process.env.WAVESWEEP_LOG || "silent",
): Promise<Log> {
  if (!LOG_LEVELS.includes(level))
    throw new InputError(`WAVESWEEP_LOG: "${level}" is not one of ${LOG_LEVELS.join(", ")}`);
  if (level === "silent") return { debug() {}, info() {}, warn() {}, error() {} };
  const { default: pino } = await import("pino");
  const log: Log = pino({ name, level, timestamp: pino.stdTimeFunctions.isoTime }, process.stderr);
  return log;
}
