import { incidentTasks } from "../../equations/lippmann-schwinger/incident.js";
import { kernelTasks } from "../../equations/lippmann-schwinger/kernel.js";
import { maskTasks } from "../../equations/lippmann-schwinger/mask.js";
import { observeTask } from "../../equations/lippmann-schwinger/radiation.js";
import { potentialTask } from "../../equations/lippmann-schwinger/scatterer.js";
import { sparsifyTask } from "../../equations/lippmann-schwinger/sparsified.js";
import { stencilsTask } from "../../equations/lippmann-schwinger/stencils.js";
import type { Task } from "../../kernels/host.js";
import { columnsTask } from "./shares.js";

export const scatteringTasks: readonly Task<never, unknown>[] = [
  ...kernelTasks,
  potentialTask,
  ...incidentTasks,
  observeTask,
  stencilsTask,
  sparsifyTask,
  ...maskTasks,
  columnsTask,
];
