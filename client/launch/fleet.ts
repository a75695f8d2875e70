// Keeps one worker running on each machine of a launch, through a local ssh or srun.
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../src/core/errors.js";
import { say } from "../deliver.js";
import { JOINED, type Orders, OWN_WORDS } from "./orders.js";

export interface Machine extends Pick<Orders, "name" | "threads" | "memory"> {
  /** Runs `BOOTSTRAP` there, passing standard input on. */
  readonly command: readonly string[];
}

export interface Fleet {
  /** Resolves once each machine has joined or failed, with a line for each failure. */
  readonly started: Promise<string[]>;
  /** Resolves when no machine has a worker or will be tried again. */
  readonly gone: Promise<unknown>;
  stop(): Promise<void>;
}

interface Stay {
  readonly joined: boolean;
  /** Absent if the worker was asked to leave. */
  readonly failure?: string;
}

/** An sshd that many hosts are reached through drops connections that come all at once. */
const STAGGER_MS = 50;
/** A first start compiles the kernels. */
const START_SECONDS = 300;
const STOP_MS = 1500;
/** The waits before a lost worker's machine is tried again: enough for it to reboot. */
const RETRY_SECONDS = [1, 2, 4, 8, 15, 30, 60, 60, 60, 60];

/** `agent` is the shell command that starts a machine's agent. */
export function startFleet(
  machines: readonly Machine[],
  agent: string,
  common: Omit<Orders, "name">,
): Fleet {
  const stopping = new AbortController();
  const { signal } = stopping;
  const stopped = new Promise<void>((resolve) => signal.addEventListener("abort", () => resolve()));
  const pause = (ms: number): Promise<void> =>
    Promise.race([sleep(ms, undefined, { ref: false }), stopped]);

  async function keep(machine: Machine, report: (failure?: string) => void): Promise<void> {
    const { name, threads = common.threads, memory = common.memory } = machine;
    const input = `${agent}\n${JSON.stringify({ ...common, name, threads, memory })}\n`;
    if (signal.aborted) return report();
    let { joined, failure } = await attend(machine, input, stopped, report);
    if (!joined) return report(`${name}: ${failure ?? "it ended before joining"}`);
    for (let tries = 0; !signal.aborted; tries = joined ? 0 : tries + 1) {
      if (!failure) return say(`${name}: its worker has left.`);
      if (tries === RETRY_SECONDS.length) return say(`${name}: ${failure}\n${name}: given up.`);
      say(`${name}: ${failure}\n${name}: starting its worker again.`);
      await pause(1000 * RETRY_SECONDS[tries]);
      if (!signal.aborted)
        ({ joined, failure } = await attend(machine, input, stopped, () => say(`${name}: back.`)));
    }
  }

  // With no coordinator here, nothing else may hold the process open during a pause.
  const alive = setInterval(() => {}, 2 ** 30);
  const lives: Promise<void>[] = [];
  const starts = machines.map(
    (machine, at) =>
      new Promise<string | undefined>((report) => {
        lives.push(pause(at * STAGGER_MS).then(() => keep(machine, report)));
      }),
  );
  const gone = Promise.all(lives).finally(() => clearInterval(alive));
  return {
    started: Promise.all(starts).then((all) => all.filter((failure) => failure !== undefined)),
    gone,
    async stop() {
      stopping.abort();
      await gone;
    },
  };
}

const plain = (line: string): string =>
  line.startsWith(OWN_WORDS) ? line.slice(OWN_WORDS.length) : line;

/** Runs one worker until it ends. What it says before it joins is kept to explain a failure. */
async function attend(
  { name, command: [program, ...args] }: Machine,
  input: string,
  stopped: Promise<void>,
  onJoin: () => void,
): Promise<Stay> {
  // In a session of its own, so that Ctrl-C leaves the order of stopping to the launcher.
  const child = spawn(program, args, { detached: true });
  let [joined, over] = [false, false];
  let words: string[] = [];
  const deadline = setTimeout(() => {
    words.push(`no worker had started after ${START_SECONDS} s`);
    child.kill("SIGKILL");
  }, 1000 * START_SECONDS);
  child.stdin.on("error", () => {}).write(input);
  // Login scripts may print anything here.
  createInterface({ input: child.stdout }).on("line", (line) => {
    if (line !== JOINED || joined) return;
    joined = true;
    clearTimeout(deadline);
    for (const word of words.splice(0))
      if (word.startsWith(OWN_WORDS)) say(`${name}: ${plain(word)}`);
    onJoin();
  });
  createInterface({ input: child.stderr }).on("line", (line) => {
    const text = line.replace(/\p{Cc}/gu, " ").trim();
    if (!text || over) return;
    if (joined) say(`${name}: ${plain(text)}`);
    else words = [...words.slice(-19), text];
  });
  void stopped.then(() => {
    over = true;
    child.stdin.end();
    // srun passes SIGTERM on as a kill. A frozen worker under ssh ends when it next runs.
    setTimeout(() => child.kill("SIGTERM"), joined ? STOP_MS : 0).unref();
    setTimeout(() => child.kill("SIGKILL"), 2 * STOP_MS).unref();
  });

  const ending = await new Promise<string | undefined>((resolve) => {
    child.on("error", (error) => resolve(messageOf(error)));
    const end = (code: number | null, signal: string | null): void =>
      resolve(code === 0 ? undefined : `${program} ended with ${signal ?? `code ${code}`}`);
    // A shared ssh connection that lives on keeps the pipes open.
    child.on("close", end).on("exit", (...how) => setTimeout(end, 200, ...how).unref());
  });
  clearTimeout(deadline);
  for (const pipe of child.stdio) pipe?.destroy();
  return { joined, failure: words.map(plain).join("\n    ") || ending };
}
