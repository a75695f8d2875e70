// Hosts files: plain lists, and those of Open MPI, MPICH and PBS.
import { readFileSync, statSync } from "node:fs";
import { isIPv6 } from "node:net";
import { InputError, messageOf } from "../../src/core/errors.js";
import { decodeText } from "../../src/formats/encoding.js";
import { parseCount, parseSize } from "../flags.js";

export interface Host {
  readonly host: string;
  readonly user?: string;
  readonly port?: number;
  readonly threads?: number;
  readonly memory?: number;
}

type Settings = Omit<Host, "host">;

/** Threads are limited too, so a number above that can only be a port. */
const MOST = { hosts: 1024, threads: 1024, bytes: 4_000_000 };

export function labelOf({ host, port }: Host): string {
  return port ? `${host}:${port}` : host;
}

export function readHosts(path: string): Host[] {
  let text: string;
  try {
    if (statSync(path).size > MOST.bytes) throw new Error("it is larger than 4 MB");
    text = decodeText(readFileSync(path));
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === "ENOENT";
    throw new InputError(`--hosts: ${path}: ${missing ? "no such file" : messageOf(error)}`);
  }
  return parseHosts(text, path);
}

/** A host that is listed again stays one worker. As in MPI, each mention counts its slots, or 1. */
export function parseHosts(text: string, path: string): Host[] {
  const hosts = new Map<string, Host>();
  for (const [at, line] of text.split(/\r\n?|\n/).entries()) {
    try {
      for (const host of hostsOn(line)) {
        const earlier = hosts.get(labelOf(host));
        const threads = earlier ? (earlier.threads ?? 1) + (host.threads ?? 1) : host.threads;
        if (threads && threads > MOST.threads) throw new Error(`more than ${MOST.threads} threads`);
        hosts.set(labelOf(host), { ...earlier, ...host, ...(threads && { threads }) });
        if (hosts.size > MOST.hosts) throw new Error(`more than ${MOST.hosts} hosts`);
      }
    } catch (error) {
      throw new InputError(`${path}, line ${at + 1}: ${messageOf(error)}`);
    }
  }
  if (hosts.size === 0) throw new InputError(`${path}: it lists no host`);
  return [...hosts.values()];
}

function hostsOn(line: string): Host[] {
  const tidy = line.replace(/#.*/s, "").replace(/\s+/g, " ");
  const [names, ...words] = tidy
    .replace(/ ?([=,]) ?/g, "$1")
    .trim()
    .split(" ");
  const settings: Settings = Object.assign({}, ...words.map(settingOf));
  // The commas outside brackets.
  const list = names.match(/(?:\[[^\]]*\]|[^,])+/g) ?? [];
  return list.flatMap(expand).map((name) => ({ ...destination(name), ...settings }));
}

function settingOf(word: string): Settings {
  const [, key, value] = /^([\w-]+)=(.*)$/.exec(/^\d+$/.test(word) ? `slots=${word}` : word) ?? [];
  try {
    if (/^(slots|threads|cpu)$/i.test(key)) return { threads: parseCount(value) };
    if (/^max[-_]slots$/i.test(key)) return {};
    if (/^memory=[\d.]+$/i.test(word)) throw new Error("It has no unit, such as GB.");
    if (/^memory$/i.test(key)) return { memory: parseSize(value) };
    if (/^port$/i.test(key)) return { port: portOf(value) };
  } catch (error) {
    throw new Error(`${JSON.stringify(word)}: ${messageOf(error)}`, { cause: error });
  }
  throw new Error(
    `${JSON.stringify(word)} is not slots=, memory= or port=. Give each host a line of its own.`,
  );
}

function portOf(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new Error("Expected a port from 1 to 65535.");
}

/** "n[08-10,12]" is n08, n09, n10 and n12. */
function expand(name: string): string[] {
  const match = /^([^[]*)\[(\d+(?:-\d+)?(?:,\d+(?:-\d+)?)*)\](.*)$/.exec(name);
  if (!match) return [name];
  const endings = expand(match[3]);
  const names: string[] = [];
  for (const range of match[2].split(",")) {
    const [from, to = from] = range.split("-");
    if (Number(to) < Number(from)) throw new Error(`the range ${range} runs backwards`);
    for (let number = Number(from); number <= Number(to); number++) {
      const start = match[1] + String(number).padStart(from.length, "0");
      if (names.push(...endings.map((ending) => start + ending)) > MOST.hosts)
        throw new Error(`more than ${MOST.hosts} hosts`);
    }
  }
  return names;
}

/** Neither name may start with a dash, which ssh would take for an option. */
function destination(text: string): Host {
  if (isIPv6(text)) return { host: text };
  const match = /^(ssh:\/\/)?(?:(\w[\w.@-]{0,63})@)?(\w[\w.-]{0,179})(?::(\d+))?$/.exec(text);
  if (!match || /^\d+$/.test(match[3]))
    throw new Error(`${JSON.stringify(text.slice(0, 80))} is not HOST or USER@HOST`);
  const [, scheme, user, host, number] = match;
  const found = { host, ...(user && { user }) };
  if (!number) return found;
  if (scheme || Number(number) > MOST.threads) return { ...found, port: portOf(number) };
  if (number === "22")
    throw new Error(`":22" may be a port or a count of cores. Write port=22 or slots=22.`);
  return { ...found, ...settingOf(number) };
}
