// How a scan is cut up. That depends on the job alone, so the result does not depend on the workers.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { kernelLength } from "../../inverse/scan/fourier-route.js";
import type { Scan } from "../../inverse/scan/scan.js";
import { isSequential, type Settings } from "../../inverse/scan/settings.js";

/** A slab gives the rows from ≤ i < to, and is reconstructed with its halo. */
export interface SlabRange {
  readonly rows: readonly [number, number];
  readonly withHalo: readonly [number, number];
}

/** The voxels of a slab: that are quickly done alone, at most unless told, and at most. */
const SLAB_VOXELS = { lone: 2 ** 20, usual: 2 ** 23, most: 2 ** 27 };

const isRegularised = ({ method }: Settings): boolean =>
  method === "weighted-norm" || method === "admm-pcg" || method === "gradient-flow";

function slicesInteract(settings: Settings): boolean {
  const { method, penalty, acrossSlices } = settings;
  if (method === "gradient-flow") return true;
  return isRegularised(settings) && acrossSlices && penalty.endsWith("tv");
}

export function cutSlabs(
  { shape, slices }: Scan,
  settings: Settings,
  given: { slab?: number; halo?: number },
): { slabs: SlabRange[]; slab: number; halo: number } {
  const halo = slicesInteract(settings) ? (given.halo ?? 4) : 0;
  // The projector takes eight slices at a time.
  const fitting = 8 * Math.floor((SLAB_VOXELS.usual / volume(shape) - 2 * halo) / 8);
  // Sharing the views of one slab would leave the Fourier route's iterations to a single thread.
  const halved = settings.route === "fourier" && volume(shape) * slices > SLAB_VOXELS.lone;
  const usual = Math.min(halo > 0 ? 32 : 16, fitting, halved ? Math.ceil(slices / 2) : slices);
  const slab = Math.min(slices, given.slab ?? Math.max(8, usual));
  const voxels = volume(shape) * Math.min(slices, slab + 2 * halo);
  if (voxels > SLAB_VOXELS.most)
    throw new InputError(
      `inversion.slab: with its halo a slab has ${voxels} voxels, and the limit is 2²⁷; make it thinner`,
    );
  const count = Math.ceil(slices / slab);
  const slabs = Array.from({ length: count }, (_, at): SlabRange => {
    const [from, to] = [at, at + 1].map((edge) => Math.round((edge * slices) / count));
    return { rows: [from, to], withHalo: [Math.max(0, from - halo), Math.min(slices, to + halo)] };
  });
  return { slabs, slab, halo };
}

/** Whether the workers share the views of one slab, rather than taking whole slabs. */
export function isByViews(slabs: readonly SlabRange[], { method }: Settings): boolean {
  return slabs.length === 1 && !isSequential(method);
}

/** Into how many groups the views go. Each costs a few passes over the slab, and a thread's waking. */
export function viewGroups(
  { shape, slices, angles: { length } }: Scan,
  { route }: Settings,
): number {
  const most = Math.min(
    route === "fourier" ? 8 : 64,
    length / 12,
    (length * volume(shape) * slices) / 2e6,
  );
  return 2 ** Math.max(1, Math.floor(Math.log2(most)));
}

/** What reconstructing a slab takes, with the arrays that wait for the garbage collector. */
export function workingBytes(scan: Scan, settings: Settings): number {
  const { shape, slices, columns, angles } = scan;
  const arrays = isRegularised(settings) ? 40 : settings.method === "sirt" ? 12 : 3;
  const usesSpectra = settings.route === "fourier" || settings.method === "direct-fourier";
  const spectra = usesSpectra ? 8 * kernelLength(scan) + 6 * volume(shape) * slices : 0;
  return 8 * (arrays * volume(shape) * slices + spectra + 4 * angles.length * columns);
}
