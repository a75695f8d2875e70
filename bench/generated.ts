// Jobs on generated media, with sources and receivers on a line just under the surface.
import { join } from "node:path";
import { stringify } from "yaml";
import { writeAtomically } from "../src/formats/atomic.js";
import { writeNpy } from "../src/formats/npy.js";

const spacing = 25;

export function writeModel(folder, { shape, medium }) {
  return writeNpy(join(folder, "velocity.npy"), { shape, values: medium(shape, 1500) });
}

/** Writes a job for the model in `folder`, at 8 Hz and below, and returns its path. */
export async function writeJob(folder, job, solver = {}) {
  const {
    shape,
    sources,
    receivers = Math.max(100, sources),
    frequencies = 1,
    wavefields = false,
    pictures = true,
  } = job;
  const line = (depth, count) => {
    const at = (share) => [...shape.slice(0, -1).map((n) => share * (n - 1) * spacing), depth];
    return count === 1 ? [at(0.5)] : { from: at(0.02), to: at(0.98), count };
  };
  const text = stringify({
    model: {
      shape,
      spacing,
      velocity: { file: "velocity.npy", axes: shape.length === 2 ? "xz" : "xyz" },
    },
    frequencies: Array.from({ length: frequencies }, (_, f) => 8 - f),
    sources: line(10, sources),
    receivers: line(20, receivers),
    grid: "model",
    boundary: { pml: 8 },
    solver,
    output: { wavefields, pictures },
  });
  await writeAtomically(join(folder, "job.yaml"), text);
  return join(folder, "job.yaml");
}
