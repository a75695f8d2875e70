// The process that solves or inverts a launch's job.
import type { SolveFlags } from "../commands/solve.js";
import type { LaunchedJob } from "./job.js";

export type ClientOrders = Pick<LaunchedJob, "command" | "path"> & { readonly flags: SolveFlags };

/** It ends with the launcher, instead of holding the output folder for a coordinator that is gone. */
export async function runClient({ command, path, flags }: ClientOrders): Promise<void> {
  process.once("disconnect", () => process.kill(process.pid, "SIGTERM")).channel?.unref();
  if (command === "solve") await (await import("../commands/solve.js")).solveCommand(path, flags);
  else await (await import("../commands/invert.js")).invertCommand(path, flags);
}
