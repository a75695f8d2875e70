import { innerLoopFree, multiscale, singleParticleFlow } from "./cryo-em.js";
import { diskSweep, maxwellSweep } from "./assembled.js";
import { diffraction } from "./diffraction.js";
import { lSweeps } from "./l-sweeps.js";
import { multigrid } from "./multigrid.js";
import { bidirectional, sparsifying } from "./lippmann-schwinger.js";
import { nested } from "./nested.js";
import { periodic } from "./periodic.js";
import { polarizedTraces, polarizedTraces3d } from "./polarized-traces.js";
import { phaseContrast, tiltSeries } from "./scans.js";
import { schwarzSurvey } from "./schwarz.js";
import { additiveSweep, movingPml, recursiveSweep } from "./sweeping.js";
import type { Paper } from "./table.js";

/** In the order of the page. */
export const papers: readonly Paper[] = [
  polarizedTraces,
  polarizedTraces3d,
  nested,
  lSweeps,
  movingPml,
  recursiveSweep,
  additiveSweep,
  diskSweep,
  maxwellSweep,
  schwarzSurvey,
  sparsifying,
  bidirectional,
  periodic,
  multigrid,
  diffraction,
  tiltSeries,
  phaseContrast,
  singleParticleFlow,
  multiscale,
  innerLoopFree,
];
