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

/** Everything that a pool's threads can be asked to run. */
export const tasks: readonly Task<never, unknown>[] = [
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
