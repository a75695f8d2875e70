// What imaging problems run on workers. Each is loaded when it is first needed.
import type { PieceProgram } from "../methods/pieces/program.js";
import type { TaskGroups } from "../methods/tasks.js";

export type ProgramName = string;

const loaders = {
};

export const programs: Record<ProgramName, () => Promise<PieceProgram>> = loaders;

/** The threads' tasks that are called "group/name". */
export const taskGroups: TaskGroups = {
};
