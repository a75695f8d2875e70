// Parsers for the values of command-line flags, and the groups of flags that commands share.
import { type Command, InvalidArgumentError, Option } from "commander";
import { LOG_LEVELS } from "../src/protocol/log.js";

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text))
    throw new InvalidArgumentError("Expected a whole number from 1 up.");
  return Number(text);
}

export function parsePositive(text: string): number {
  const value = Number(text);
  if (!(value > 0 && value <= 1e6)) throw new InvalidArgumentError("Expected a positive number.");
  return value;
}

/** "8G" and "8GB" are decimal, "8GiB" is binary, and a bare number is bytes. */
export function parseSize(text: string): number {
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])(i?))?b?$/i.exec(text.trim());
  if (!match || Number(match[1]) === 0)
    throw new InvalidArgumentError("Expected a size such as 500MB, 8GB or 7.5GiB.");
  const power = match[2] ? "kmgt".indexOf(match[2].toLowerCase()) + 1 : 0;
  return Math.ceil(Number(match[1]) * (match[3] ? 1024 : 1000) ** power);
}

/** Adds the flags that say how big the local workers are. They fill a `SessionOptions`. */
export function withWorkerFlags(command: Command): Command {
  return command
    .option("--workers <count>", "use this many local worker processes", parseCount)
    .option("--threads <count>", "threads in each worker (default: share the cores)", parseCount)
    .option("--memory <size>", "the most memory that each worker may use, such as 8GB", parseSize);
}

export function keysOption(): Option {
  const help = "a folder of keys from keygen (default: ~/.config/wavesweep/keys)";
  return new Option("--keys <dir>", help).env("WAVESWEEP_KEYS");
}

/** Adds the flags that say where a job runs. They fill a `SessionOptions`. */
export function withSessionFlags(command: Command): Command {
  const help = "submit to the service at tcp://HOST:PORT; --workers then waits for that many";
  return withWorkerFlags(command)
    .addOption(new Option("--coordinator <address>", help).conflicts(["threads", "memory"]))
    .addOption(keysOption());
}

/** "7341", "10.0.0.1:7341" or "[::1]:7341". Without a host it is loopback. */
export function parseHttp(text: string): { host: string; port: number } {
  const match = /^(?:http:\/\/)?(?:(?:([\w.-]*)|\[([\da-f:]+)\]):)?(\d{1,5})\/?$/i.exec(text);
  if (!match || Number(match[3]) > 65535)
    throw new InvalidArgumentError("Expected PORT or HOST:PORT.");
  return { host: match[1] || match[2] || "127.0.0.1", port: Number(match[3]) };
}

export function httpOption(defaultPort = "7341"): Option {
  const help = "serve a status page at PORT on loopback, or at HOST:PORT; 0 is any port";
  return new Option("--http [address]", help).preset(defaultPort).argParser(parseHttp);
}

export function logOption(): Option {
  const option = new Option("--log-level <level>", "of the JSON lines on standard error");
  return option.choices(LOG_LEVELS).env("WAVESWEEP_LOG").default("info");
}

export const DEFAULT_ADDRESS = "tcp://127.0.0.1:7340";

/** Adds the flags of a command that only makes sense with a running service. */
export function withServiceFlags(command: Command): Command {
  const address = new Option("--coordinator <address>", "the service, as tcp://HOST:PORT");
  return command
    .addOption(address.env("WAVESWEEP_COORDINATOR").default(DEFAULT_ADDRESS))
    .addOption(keysOption());
}
