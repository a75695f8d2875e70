// The workers of a local session: one inside this process, or several child processes. This file
// imports little, so that they are starting while the rest is still being loaded.
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { packagePath } from "../src/core/package.js";
import type { Capacity } from "../src/jobs/stage.js";
import type { Log } from "../src/protocol/log.js";
import { localCapacities, type WorkerSizes } from "./capacity.js";

export interface Crew {
  readonly size: number;
  /** Where the coordinator is to listen. Other users of the machine cannot reach it. */
  readonly address: string;
  /** Call it when the coordinator listens. `onFailure` means that no worker can be had. */
  join(log: Log, onFailure: (error: unknown) => void): void;
  /** A child that has lost its lease is alive, but of no use. */
  replace(name: string): void;
  stop(): Promise<void>;
}

/** What a child is told. */
export interface Briefing extends Capacity {
  readonly name: string;
  readonly coordinator: string;
  readonly listen: string;
}

export async function startCrew(sizes: WorkerSizes): Promise<Crew> {
  const capacities = localCapacities(sizes);
  return sizes.workers === undefined ? embeddedCrew(capacities[0]) : childCrew(capacities);
}

let embeddedCrews = 0;

async function embeddedCrew(capacity: Capacity): Promise<Crew> {
  const pool = (await import("../worker/pool.js")).Pool.start(capacity.threads);
  pool.catch(() => {});
  const address = `inproc://wavesweep-${embeddedCrews++}`;
  const leave = new AbortController();
  let serving: Promise<unknown> | undefined;
  return {
    size: 1,
    address,
    join(log, onFailure) {
      const options = { ...capacity, name: "local", coordinator: address, log };
      serving = Promise.all([pool, import("../worker/worker.js")])
        .then(([pool, { serve }]) =>
          serve({ ...options, pool, listen: () => `${address}-peers` }, leave.signal),
        )
        .then(({ cause }) => onFailure(new Error(`The worker stopped: ${cause}`)), onFailure);
    },
    replace() {},
    async stop() {
      leave.abort();
      await serving;
      await pool.then(
        (started) => started.close(),
        () => {},
      );
    },
  };
}

/** A socket's path is limited to about 100 bytes, of which our own names take 30. */
const MAX_FOLDER_BYTES = 70;
/** Deaths in a minute, for each worker, after which no more are started. */
const MAX_DEATHS = 4;

function childCrew(capacities: Capacity[]): Crew {
  const parent = Buffer.byteLength(tmpdir()) <= MAX_FOLDER_BYTES ? tmpdir() : "/tmp";
  const folder = mkdtempSync(join(parent, "wavesweep-"));
  const address = `ipc://${join(folder, "c")}`;
  const children = new Map<string, ChildProcess>();
  let deaths: number[] = [];
  let started = 0;
  let stopping = false;
  let failure: unknown;
  let report: ((error: unknown) => void) | undefined;

  function fail(error: unknown): void {
    failure ??= error;
    report?.(failure);
  }

  function start(capacity: Capacity): void {
    const name = `local-${++started}`;
    const listen = `ipc://${join(folder, `w${started}`)}`;
    const briefing: Briefing = { ...capacity, name, coordinator: address, listen };
    const child = fork(packagePath("dist", "child.cjs"), [JSON.stringify(briefing)], {
      execArgv: [],
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    });
    children.set(name, child);
    if (report) child.send("join", () => {});
    child.on("error", (error) => {
      if (child.pid === undefined) children.delete(name);
      fail(error);
    });
    child.on("exit", (code, signal) => {
      children.delete(name);
      if (stopping) return;
      const now = performance.now();
      deaths = [...deaths.filter((at) => at > now - 60_000), now];
      if (deaths.length <= MAX_DEATHS * capacities.length) return start(capacity);
      fail(new Error(`Workers keep dying, the last with ${signal ?? `exit code ${code}`}`));
    });
  }

  capacities.forEach(start);
  return {
    size: capacities.length,
    address,
    join(_, onFailure) {
      report = onFailure;
      if (failure) onFailure(failure);
      for (const child of children.values()) child.send("join", () => {});
    },
    replace: (name) => void children.get(name)?.kill("SIGKILL"),
    async stop() {
      stopping = true;
      // A worker holds nothing that needs saving.
      const exits = [...children.values()].map((child) => once(child, "exit"));
      for (const child of children.values()) child.kill("SIGKILL");
      await Promise.allSettled(exits);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
