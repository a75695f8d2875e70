// A small cluster inside namespaces of its own: a login machine and nodes on a bridge that leads
// nowhere else. Ending its first process ends everything that was started in it.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../../src/core/package.js";

export interface Ended {
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface Running {
  /** What it has printed so far. */
  output: { stdout: string; stderr: string };
  ended: Promise<Ended>;
  kill(signal: NodeJS.Signals): void;
}

const childOf = (pid: number) => Number(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8"));

/** Polls until `probe` gives something. */
export async function until<T>(what: string, probe: () => T | Promise<T>, seconds = 40) {
  for (const end = Date.now() + 1000 * seconds; Date.now() < end; await sleep(100)) {
    const found = await probe();
    if (found) return found;
  }
  throw new Error(`Gave up waiting for ${what}`);
}

export class Lab {
  readonly folder = mkdtempSync(join(tmpdir(), "wavesweep-lab-"));
  /** The user's home and working folder. Its name would break a script that quotes badly. */
  readonly home = join(this.folder, `it's a "home" $(touch pwned) 100%j`);
  readonly env: Record<string, string> = {
    PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
    WAVESWEEP_KEYS: join(this.home, "keys"),
    XDG_STATE_HOME: join(this.home, "state"),
    ...(process.env.HOME && { HOME: process.env.HOME }),
  };
  private first!: ChildProcess;

  /** Node number i, from 0, is at 10.77.0.(i + 2). */
  static async start(nodes: string[]): Promise<Lab> {
    const lab = new Lab();
    mkdirSync(lab.home);
    const names = ["login", ...nodes].map((name, at) => `10.77.0.${at + 1} ${name}\n`);
    lab.write("etc-hosts", `127.0.0.1 localhost\n${names.join("")}`);
    const script = `set -e
      hostname login
      mount -t tmpfs -o mode=755 none /run
      mount --bind etc-hosts /etc/hosts
      ip link set lo up
      ip link add switch type bridge
      ip address add 10.77.0.1/24 dev switch
      ip link set switch up
      number=2
      for node; do
        ip netns add $node
        ip link add name to-$node type veth peer name eth0 netns $node
        ip link set to-$node master switch up
        ip -n $node address add 10.77.0.$((number++))/24 dev eth0
        ip -n $node link set eth0 up
        ip -n $node link set lo up
      done
      echo ready
      cat`;
    const spaces = ["--pid", "--fork", "--kill-child", "--mount-proc", "--net", "--uts"];
    lab.first = spawn("unshare", [...spaces, "bash", "-c", script, "lab", ...nodes], {
      cwd: lab.folder,
      env: lab.env,
      stdio: ["pipe", "pipe", "inherit"],
    });
    await once(lab.first.stdout!, "readable");
    if (!lab.first.stdout!.read()) throw new Error("Namespaces could not be made: it takes root");
    return lab;
  }

  /** Writes a file in the lab's own folder, and gives its path. */
  write(name: string, content: string | Buffer, mode = 0o644): string {
    writeFileSync(join(this.folder, name), content, { mode });
    return join(this.folder, name);
  }

  /** Starts a command on the login machine, in the user's home. */
  spawn(command: string[], env: Record<string, string> = {}): Running {
    const enter = ["--target", String(childOf(this.first.pid!)), "-m", "-n", "-u", "-p"];
    const child = spawn("nsenter", [...enter, "env", "-C", this.home, ...command], {
      env: { ...this.env, ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    const output = { stdout: "", stderr: "" };
    child.stdout.on("data", (text) => (output.stdout += text));
    child.stderr.on("data", (text) => (output.stderr += text));
    const ended = once(child, "close").then(([code]) => ({ code, ...output }));
    return { output, ended, kill: (signal) => process.kill(childOf(child.pid!), signal) };
  }

  /** Starts a command on a node, which sees empty folders in place of the `hidden` ones. */
  spawnOn(node: string, command: string[], hidden: string[] = []): Running {
    const script = `hostname "$0"
      while [ "$1" != -- ]; do mount -t tmpfs none "$1"; shift; done
      shift; cd /; exec "$@"`;
    const enter = ["ip", "netns", "exec", node, "unshare", "--uts"];
    return this.spawn([...enter, "sh", "-ec", script, node, ...hidden, "--", ...command]);
  }

  /** The standard output of a command that has to succeed. */
  async run(...command: string[]): Promise<string> {
    const { code, stdout, stderr } = await this.spawn(command).ended;
    if (code !== 0) throw new Error(`${command.join(" ")} ended with ${code}: ${stderr}`);
    return stdout;
  }

  wavesweep(...args: string[]): Running {
    return this.spawn([process.execPath, packagePath("dist/cli.js"), ...args]);
  }

  /** The workers on a node, by their process ids in the lab. */
  async workersOn(node: string): Promise<string[]> {
    const script = `for pid in $(ip netns pids "$0"); do
      grep -qsa 'launch.agen[t]' /proc/$pid/cmdline && echo $pid; done; true`;
    return (await this.run("sh", "-c", script, node)).split("\n").filter(Boolean);
  }

  /** The command line and environment of every process in the lab. */
  commandLines(): Promise<string> {
    return this.run("sh", "-c", "cat /proc/[0-9]*/cmdline /proc/[0-9]*/environ; true");
  }

  async close(): Promise<void> {
    const ended = once(this.first, "exit");
    this.first.stdin!.end();
    await ended;
    rmSync(this.folder, { recursive: true, force: true });
  }
}
