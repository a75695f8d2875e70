// The entry point of a worker process that a local session starts.
import { once } from "node:events";
import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../src/core/errors.js";
import { openLog } from "../src/protocol/log.js";
import type { Briefing } from "./crew.js";

const briefing: Briefing = JSON.parse(process.argv[2]);

/** Not `process.exit`, which would wait for threads that are deep in a factorization. */
function die(): void {
  process.kill(process.pid, "SIGKILL");
}

function orphaned(): void {
  try {
    rmSync(dirname(briefing.coordinator.replace("ipc://", "")), { recursive: true, force: true });
  } finally {
    die();
  }
}

// The channel closes however the parent ends, even by kill -9.
process.on("disconnect", orphaned);
if (!process.connected) orphaned();
// Ctrl-C reaches the whole process group, and what follows from it is for the parent to decide.
process.on("SIGINT", () => {});

async function work(): Promise<void> {
  const invited = once(process, "message");
  const pool = await (await import("../worker/pool.js")).Pool.start(briefing.threads);
  const { serve } = await import("../worker/worker.js");
  const log = await openLog(briefing.name);
  await invited;
  const { cause } = await serve({ ...briefing, listen: () => briefing.listen, pool, log });
  log.warn({ cause }, "lost the coordinator");
}

void work()
  .catch((error) =>
    process.stderr.write(`wavesweep: worker ${briefing.name}: ${messageOf(error)}\n`),
  )
  // If the parent has died, its channel is about to say so.
  .then(() => setTimeout(die, 100));
