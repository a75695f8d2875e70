// The entry point of a pool's threads.
import { taskGroups } from "../src/inverse/programs.js";
import { type KernelChoice, kernels, useKernels } from "../src/kernels/index.js";
import { Team } from "../src/kernels/team.js";
import { taskCalled } from "../src/methods/tasks.js";
import { restoreFarArrays } from "./far-arrays.js";

/** One thread's part in a task. */
export interface Assignment {
  readonly kernel: KernelChoice;
  readonly task: string;
  readonly input: unknown;
  /** Whether the input went through `describeFarArrays`. */
  readonly far: boolean;
  readonly rank: number;
  readonly team: Int32Array;
}

export default async function run({
  kernel,
  task,
  input,
  far,
  rank,
  team,
}: Assignment): Promise<unknown> {
  if (kernels.name !== kernel.name) useKernels(kernel);
  const found = await taskCalled(task, taskGroups);
  return found.run((far ? restoreFarArrays(input) : input) as never, new Team(rank, team));
}
