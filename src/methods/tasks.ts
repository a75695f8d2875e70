import { helmholtzTasks } from "../equations/helmholtz/tasks.js";
import type { Task } from "../kernels/host.js";
import { convolveTask } from "../linalg/block-convolution.js";
import { inverseTasks } from "../linalg/dense.js";
import { packedTasks } from "../linalg/packed.js";
import { stencilTasks } from "../linalg/stencil-products.js";
import { vectorTasks } from "../linalg/vectors.js";
import { factorTask } from "../multifrontal/factor.js";
import { solveTask } from "../multifrontal/solve.js";
import { stepTask } from "./l-sweeps/step.js";
import { closureTask } from "./polarized-traces/closures.js";
import { separateTask } from "./wavefields.js";

type Tasks = readonly Task<never, unknown>[];
export type TaskGroups = Record<string, () => Promise<Tasks>>;

/** What most jobs ask of a pool's threads. */
const tasks: Tasks = [
  ...vectorTasks,
  ...stencilTasks,
  ...packedTasks,
  ...inverseTasks,
  convolveTask,
  factorTask,
  solveTask,
  ...helmholtzTasks,
  separateTask,
  stepTask,
  closureTask,
];

/** Tasks called "group/name", which a thread loads when it is first asked for one of the group. */
const groups: TaskGroups = {
  multigrid: async () => (await import("./multigrid/transfers.js")).multigridTasks,
  scattering: async () => (await import("./lippmann-schwinger/tasks.js")).scatteringTasks,
  periodic: async () => (await import("./periodic/tasks.js")).periodicTasks,
  sparse: async () => (await import("../multifrontal/sparse.js")).sparseTasks,
  sweep: async () => (await import("./sweeping/steps.js")).sweepTasks,
  maxwell: async () => (await import("../equations/maxwell/local.js")).maxwellTasks,
  disk: async () => (await import("../equations/disk/local.js")).diskTasks,
};

const loaded = new Map(tasks.map((task) => [task.name, task]));

/** `more` are the groups of the folders that build on this one. */
export async function taskCalled(
  name: string,
  more: TaskGroups = {},
): Promise<Task<never, unknown>> {
  const load = loaded.has(name) ? undefined : { ...groups, ...more }[name.split("/")[0]];
  for (const task of (await load?.()) ?? []) loaded.set(task.name, task);
  const task = loaded.get(name);
  if (!task) throw new Error(`No task is called "${name}"`);
  return task;
}
