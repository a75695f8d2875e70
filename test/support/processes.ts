// The built command line, run as real processes.
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../../src/core/package.js";
import { readNpy, writeNpy } from "../../src/formats/npy.js";
import { mismatch } from "./algebra.js";
import { faultedLayers } from "./media.js";

const PATIENCE_MS = 90_000;

export class Process extends EventEmitter {
  stdout = "";
  stderr = "";
  running = true;

  /** `prefix` is a command that ends by executing the rest, and so keeps the process id. */
  constructor(args, { prefix = [], ...options } = {}) {
    super();
    const [command, ...rest] = [...prefix, process.execPath, packagePath("dist/cli.js"), ...args];
    this.child = spawn(command, rest.map(String), {
      ...options,
      stdio: ["ignore", "pipe", "pipe"],
    });
    for (const name of ["stdout", "stderr"])
      this.child[name].setEncoding("utf8").on("data", (text) => {
        this[name] += text;
        this.emit("change");
      });
    // Children share its standard error, so this also means that none of them is left.
    this.child.on("close", (code, signal) => {
      Object.assign(this, { running: false, code: code ?? signal });
      this.emit("change");
    });
    this.setMaxListeners(0);
  }

  /** Resolves to the first true value of `condition`, which is tried whenever there is output. */
  async until(condition) {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    for (;;) {
      const value = condition();
      if (value) return value;
      if (!this.running || signal.aborted)
        throw new Error(`Waited in vain for ${condition}:\n${this.stderr.slice(-3000)}`);
      await once(this, "change", { signal }).catch(() => {});
    }
  }

  /** Its log entries with this message. */
  logged(message) {
    const lines = this.stderr.split("\n").slice(0, -1);
    return lines.filter((line) => line.endsWith(`"msg":"${message}"}`)).map((l) => JSON.parse(l));
  }

  /** Waits for one more such entry than there is now. */
  nextLog(message) {
    const seen = this.logged(message).length;
    return this.until(() => this.logged(message)[seen]);
  }

  async ended() {
    await this.until(() => !this.running);
    return this;
  }

  kill(signal = "SIGKILL") {
    this.child.kill(signal);
  }
}

/** A temporary folder, and the processes started in it. */
export class Sandbox {
  folder = mkdtempSync(join(tmpdir(), "ws-"));
  processes = [];

  path(...parts) {
    return join(this.folder, ...parts);
  }

  start(args, { env, ...options } = {}) {
    const own = { ...process.env, WAVESWEEP_KEYS: this.path("keys"), TMPDIR: this.folder, ...env };
    const started = new Process(args, { cwd: this.folder, env: own, ...options });
    this.processes = [...this.processes.filter(({ running }) => running), started];
    return started;
  }

  run(args, options) {
    return this.start(args, options).ended();
  }

  /** Writes a job file, with its velocity beside it if that is an array. */
  async writeJob(name, job) {
    const { shape } = job.model;
    const model = { ...job.model };
    for (const [key, file] of [
      ["velocity", `${name}.npy`],
      ["potential", `${name}-potential.npy`],
    ]) {
      if (!ArrayBuffer.isView(model[key])) continue;
      await writeNpy(this.path(file), { shape, values: model[key] });
      model[key] = { file, axes: shape.length === 2 ? "xz" : "xyz" };
    }
    const output = { directory: name, pictures: false, ...job.output };
    writeFileSync(this.path(`${name}.json`), JSON.stringify({ ...job, model, output }));
    return this.path(`${name}.json`);
  }

  report(name, file = "report.json") {
    return JSON.parse(readFileSync(this.path(name, file), "utf8"));
  }

  /** The relative distance of a result file from these values. */
  async distance(name, file, { values }) {
    const found = (await readNpy(this.path(name, file))).values;
    return found.length === values.length ? mismatch(found, values) : Infinity;
  }

  async close() {
    for (const started of this.processes) started.kill();
    await Promise.all(this.processes.map((started) => started.ended()));
    rmSync(this.folder, { recursive: true, force: true });
  }
}

export async function eventually(check) {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(20)) {
    const value = await check();
    if (value) return value;
  }
  throw new Error(`Waited in vain for ${check}`);
}

/** A job on faulted layers, as the library takes it. */
export function layeredJob({ shape = [120, 50], sources = 6, ...rest } = {}) {
  const width = 10 * (shape[0] - 1);
  return {
    model: { shape, spacing: 10, velocity: faultedLayers(shape, 1500) },
    grid: "model",
    frequencies: [20],
    sources: { from: [0.1 * width, 25], to: [0.9 * width, 35], count: sources },
    receivers: { from: [15, 60], to: [width - 15, 70], count: 13 },
    ...rest,
  };
}

export function layers(subdomains, rest = {}) {
  return { method: "polarized-traces", subdomains, tolerance: 1e-7, ...rest };
}
