import type { Task } from "../../kernels/host.js";
import { antennaTasks } from "./antennas.js";
import { beamTasks } from "./beam-propagation.js";
import { cameraTasks } from "./camera.js";
import { fieldTasks } from "./fields.js";
import { integralTasks } from "./integral.js";

export const diffractionTasks: readonly Task<never, unknown>[] = [
  ...fieldTasks,
  ...antennaTasks,
  ...cameraTasks,
  ...beamTasks,
  ...integralTasks,
];
