// `launch ssh --detach` and `--stop`. A hosts file has one launch at a time, which a folder of
// the user's records.
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { homedir, hostname } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { lockFolder } from "../../coordinator/lock.js";
import { InputError } from "../../src/core/errors.js";
import { say } from "../deliver.js";
import { onInterrupt } from "../interrupt.js";
import { quote } from "./shell.js";

/** Set in the process that `--detach` leaves running. */
const DETACHED = "WAVESWEEP_DETACHED";
const STOP_SECONDS = 15;

export const isDetached = (): boolean => process.env[DETACHED] !== undefined;

export class LaunchRecord {
  private readonly folder: string;

  constructor(private readonly hosts: string) {
    const state = process.env.XDG_STATE_HOME || join(homedir(), ".local", "state");
    const key = createHash("sha256").update(resolve(hosts)).digest("hex").slice(0, 12);
    this.folder = join(state, "wavesweep", `launch-${key}`);
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
  }

  /** Makes this process the launch. Returns the function that ends the claim. */
  claim(): () => void {
    this.refuseIfRunning();
    const unlock = lockFolder(this.folder);
    const launcher = { format: 1, host: hostname(), pid: process.pid };
    writeFileSync(join(this.folder, "launcher.json"), JSON.stringify(launcher));
    return unlock;
  }

  /** Runs this same command again in the background, and waits until its workers are up. */
  async detach(): Promise<void> {
    this.refuseIfRunning();
    const log = join(this.folder, "log");
    const child = spawn(process.execPath, process.argv.slice(1), {
      detached: true,
      env: { ...process.env, [DETACHED]: "1" },
      stdio: ["ignore", "ignore", openSync(log, "w"), "ipc"],
    });
    onInterrupt().addEventListener("abort", () => child.kill("SIGTERM"));
    const [news] = await Promise.race([once(child, "message"), once(child, "exit")]);
    process.stderr.write(readFileSync(log));
    if (typeof news !== "string") {
      process.exitCode = news ?? 1;
      return;
    }
    child.unref();
    if (child.connected) child.disconnect();
    say(`It goes on in the background, and logs to ${log}\nTo end it: ${this.stopCommand}`);
    process.stdout.write(`${news}\n`);
  }

  async stop(): Promise<void> {
    if (!this.isRunning()) return say(`No launch is running for ${this.hosts}.`);
    const { host, pid } = JSON.parse(readFileSync(join(this.folder, "launcher.json"), "utf8"));
    if (host !== hostname()) throw new InputError(`This launch runs on ${host}: stop it there`);
    process.kill(pid, "SIGTERM");
    for (let waits = 0; this.isRunning(); waits++, await sleep(100))
      if (waits > 10 * STOP_SECONDS) throw new Error(`The launch, process ${pid}, does not end`);
    say("Stopped.");
  }

  private get stopCommand(): string {
    return `wavesweep launch ssh --hosts ${quote(resolve(this.hosts))} --stop`;
  }

  private refuseIfRunning(): void {
    if (this.isRunning())
      throw new InputError(`These hosts have a launch already. To end it: ${this.stopCommand}`);
  }

  private isRunning(): boolean {
    try {
      lockFolder(this.folder)();
      return false;
    } catch (error) {
      if (error instanceof InputError) return true;
      throw error;
    }
  }
}
