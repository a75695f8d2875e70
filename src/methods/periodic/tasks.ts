import { receiverTask, sourceTask } from "../../equations/periodic/points.js";
import { assembleTask } from "./sparsify.js";
import { fitTask } from "./stencils.js";

export const periodicTasks = [sourceTask, receiverTask, fitTask, assembleTask];
