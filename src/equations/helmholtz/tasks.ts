import type { Task } from "../../kernels/host.js";
import { assembleTask } from "./assembly.js";
import { elementAssemblyTask } from "./element-assembly.js";
import { integrateTask } from "./elements.js";
import { sampleTask } from "./medium.js";
import { sensitivityTasks } from "./sensitivity.js";
import { variationTasks } from "./variation.js";

/** What a pool's threads must be able to find by name. */
export const helmholtzTasks: readonly Task<never, unknown>[] = [
  sampleTask,
  assembleTask,
  integrateTask,
  elementAssemblyTask,
  ...sensitivityTasks,
  ...variationTasks,
];
