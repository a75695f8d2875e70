// The kinds of job that the service runs.
import type { Simulation } from "../inverse/fwi/simulator.js";
import type { ForwardResult } from "./forward.js";
import { type LinearisedWork, linearisedWorkload } from "./fwi/workload.js";
import type { Problem } from "./problem.js";
import { cheapestWorkload } from "./reciprocity.js";
import type { Workload } from "./work.js";

/** A job as it crosses the wire: plain data that needs no file system. */
export type Work = ForwardWork | LinearisedWork;

type ForwardWork = {
  readonly kind: "forward";
  readonly problem: Problem;
  /** Plans for all the shots, but solves only the first: enough to leave the factors resident. */
  readonly warmUp?: boolean;
};

interface Results {
  forward: ForwardResult;
  linearised: Simulation;
}

export type ResultOf<W extends Work> = Results[W["kind"]];

export function workloadFor(work: Work): Workload {
  switch (work.kind) {
    case "forward":
      return cheapestWorkload(work.problem, work.warmUp);
    case "linearised":
      return linearisedWorkload(work);
  }
}
