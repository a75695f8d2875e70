import { assembleTask } from "./assembly.js";
import { sampleTask } from "./medium.js";
import { sensitivityTasks } from "./sensitivity.js";
import { variationTasks } from "./variation.js";

/** What a pool's threads must be able to find by name. */
export const helmholtzTasks = [sampleTask, assembleTask, ...sensitivityTasks, ...variationTasks];
