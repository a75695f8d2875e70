import { assembleTask } from "./assembly.js";
import { sampleTask } from "./medium.js";

/** What a pool's threads must be able to find by name. */
export const helmholtzTasks = [sampleTask, assembleTask];
