import { receiverTask, sourceTask } from "../../equations/periodic/points.js";
import type { Task } from "../../kernels/host.js";
import { assembleTask } from "./sparsify.js";
import { fitTask } from "./stencils.js";

export const periodicTasks: readonly Task<never, unknown>[] = [
  sourceTask,
  receiverTask,
  fitTask,
  assembleTask,
];
