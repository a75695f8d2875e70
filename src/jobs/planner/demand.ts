import { grow, volume } from "../../core/box.js";
import { ownedBox } from "../../methods/method.js";
import type { Demand } from "../problem.js";
import type { Option, Situation } from "./situation.js";

/** An option for one whole solve, with the time and memory of all that its orders do. */
export function withDemand(option: Option, demand: Demand, { shots, worker }: Situation): Option {
  const { system, blockSize, blocksInFlight, memory } = option;
  const solveBytes = memory.solveBytes.map((bytes, subdomain) => {
    const box = grow(ownedBox(system.decomposition, subdomain), 1, system.discretisation.shape);
    const perNode = 16 * blockSize * demand.fields + demand.bytesPerNode;
    return bytes + blocksInFlight * (volume(box.shape) * perNode + blockSize * demand.bytesPerShot);
  });
  const nodes = Math.ceil(shots / blockSize) * volume(system.discretisation.shape);
  // Much of that falls to the main thread, which only other blocks can hide.
  const busy = Math.sqrt(Math.min(blocksInFlight, worker.threads) * worker.threads);
  const besides = (nodes * demand.secondsPerNode) / (busy * option.workersPerCopy);
  const solveSeconds = option.solveSeconds * demand.solves + besides;
  return { ...option, solveSeconds, memory: { ...memory, solveBytes } };
}
