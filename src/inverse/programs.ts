// What imaging problems run on workers. Each is loaded when it is first needed.
import type { PieceProgram } from "../methods/pieces/program.js";
import type { TaskGroups } from "../methods/tasks.js";

export type ProgramName = keyof typeof loaders;

const loaders = {
  particles: async () => (await import("./projection/particles/program.js")).particlesProgram,
  diffraction: async () => (await import("./diffraction/program.js")).diffractionProgram,
  "scan-slabs": async () => (await import("./scan/programs.js")).slabProgram,
  "scan-views": async () => (await import("./scan/programs.js")).viewProgram,
};

export const programs: Record<ProgramName, () => Promise<PieceProgram>> = loaders;

/** The threads' tasks that are called "group/name". */
export const taskGroups: TaskGroups = {
  particles: async () => (await import("./projection/particles/program.js")).particleTasks,
  diffraction: async () => (await import("./diffraction/tasks.js")).diffractionTasks,
  scan: async () => (await import("./scan/programs.js")).scanTasks,
};
