// The jobs that wavesweep and MUMPS are compared on.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { stringify } from "yaml";
import { packagePath } from "../src/core/package.js";
import { writeAtomically } from "../src/formats/atomic.js";
import { writeNpy } from "../src/formats/npy.js";
import { faultedLayers, smoothRandom } from "../test/support/media.js";

export interface Case {
  readonly title: string;
  /** How many times faster than MUMPS we aim to be, at full size. */
  readonly target: number;
  /** Whether the whole field is wanted, and not just the receivers' data. */
  readonly wavefields: boolean;
  /** Runs of each program, of which the fastest counts. */
  readonly repeats: number;
  /** Right-hand sides in one of MUMPS's blocks. Larger ones cost it memory and gain no time. */
  readonly mumpsBlock: number;
  /** A file that has to be there. */
  readonly needs?: string;
  /** The model and survey, with about `size` times the full number of nodes on each axis. */
  make(size: number): Promise<Setting>;
}

interface Setting {
  readonly shape: number[];
  readonly spacing: number;
  readonly velocity: Float32Array;
  readonly hz: number;
  readonly sources: unknown;
  readonly receivers: unknown;
}

const pml = 10;
const marmousiFile = packagePath("..", "shared/data/velocity/marmousi2/vp_marmousi_bi");

/** A generated medium at 5 points per wavelength. `full` is its shape with the PML. */
function generated(
  medium: (shape: number[], speed: number) => Float32Array,
  full: number[],
  size: number,
): Omit<Setting, "sources" | "receivers"> {
  const shape = full.map((nodes) => Math.max(8, Math.round(size * (nodes - 2 * pml))));
  const spacing = 25;
  const velocity = medium(shape, 1500);
  const slowest = velocity.reduce((a, b) => Math.min(a, b));
  return { shape, spacing, velocity, hz: slowest / (5 * spacing) };
}

/** Points across the whole model. Like a real survey's, they lie between the nodes. */
function spreadAt(
  depth: number,
  count: number | number[],
  { shape, spacing }: Pick<Setting, "shape" | "spacing">,
): unknown {
  const corner = (share: number): number[] => [
    ...shape.slice(0, -1).map((nodes) => share * (nodes - 1) * spacing),
    depth,
  ];
  return { from: corner(0.021), to: corner(0.979), count };
}

export const cases: Record<string, Case> = {
  marmousi: {
    title: "Marmousi2 at 25 Hz",
    target: 5,
    wavefields: false,
    repeats: 3,
    mumpsBlock: 64,
    needs: marmousiFile,
    async make(size) {
      const stride = Math.round(1 / size);
      const shape = [1601, 401].map((nodes) => Math.ceil(nodes / stride));
      const stored = new Float32Array(new Uint8Array(await readFile(marmousiFile)).buffer);
      const velocity = new Float32Array(shape[0] * shape[1]).map(
        (_, node) =>
          1000 * stored[stride * (Math.floor(node / shape[1]) * 401 + (node % shape[1]))],
      );
      const model = { shape, spacing: 7.5 * stride, velocity, hz: 25 / stride };
      return { ...model, sources: spreadAt(10, 256, model), receivers: spreadAt(20, 512, model) };
    },
  },
  faults: {
    title: "Faulted layers at 5 points per wavelength",
    target: 2.5,
    wavefields: false,
    repeats: 1,
    mumpsBlock: 64,
    async make(size) {
      const model = generated(faultedLayers, [100, 100, 40], size);
      const [sources, receivers] = [spreadAt(10, [16, 8], model), spreadAt(20, [16, 16], model)];
      return { ...model, sources, receivers };
    },
  },
  random: {
    title: "Smooth random medium at 5 points per wavelength",
    target: 4,
    wavefields: true,
    repeats: 1,
    mumpsBlock: 1,
    async make(size) {
      const model = generated(smoothRandom, [100, 100, 100], size);
      const at = (...shares: number[]): number[] =>
        shares.map((share, axis) => share * (model.shape[axis] - 1) * model.spacing);
      // The receivers are there to compare the two programs' answers, across the whole cube.
      const receivers = { from: at(0.05, 0.1, 0.03), to: at(0.95, 0.9, 0.97), count: 64 };
      return { ...model, sources: [at(0.5, 0.5, 0.25)], receivers };
    },
  },
};

/** Writes a case's model and job file into a folder, and returns the job file's path. */
export async function writeCase(
  benchmark: Case,
  size: number,
  folder: string,
  method: string,
): Promise<string> {
  const { shape, spacing, velocity, hz, sources, receivers } = await benchmark.make(size);
  await writeNpy(join(folder, "velocity.npy"), { shape, values: velocity });
  const axes = shape.length === 2 ? "xz" : "xyz";
  const job = {
    model: { shape, spacing, velocity: { file: "velocity.npy", axes } },
    frequencies: [hz],
    sources,
    receivers,
    boundary: { pml },
    grid: "model",
    solver: { method },
    output: { directory: "out", wavefields: benchmark.wavefields },
  };
  const path = join(folder, "job.yaml");
  await writeAtomically(path, stringify(job));
  return path;
}
