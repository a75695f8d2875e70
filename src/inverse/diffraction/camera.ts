// The image of sources that radiate freely: Wolf's Fourier diffraction theorem, summed slice by slice.
// On the contrast itself this is the Born and the Rytov model, and without diffraction the straight
// ray's. On the sources that a full wave induces, it is the last step of the other models.
import { volume } from "../../core/box.js";
import type { Host, Task } from "../../kernels/host.js";
import type { Vector } from "../vectors.js";
import { conjugate, modulate, planeWaveTask } from "./fields.js";
import type { Model } from "./model.js";
import { allocatePlane, LightPath, type Sight, waveVector } from "./optics.js";
import type { Probe } from "./scattering.js";

/** Real sources are envelopes already. Complex ones are whole fields, and are overwritten. */
interface Imaging {
  readonly sight: Sight;
  readonly sources: Vector;
  readonly image: Vector;
}

const partsOf = ({ sight, sources }: Imaging): number => sources.length / volume(sight.grid.shape);
const backward = (sight: Sight): number[] => waveVector(sight).map((part) => -part);

const imageTask: Task<Imaging> = {
  name: "diffraction/image-sources",
  shared: false,
  run(job) {
    const { sight, sources, image } = job;
    const [path, plane, parts] = [
      new LightPath(sight, "sources"),
      allocatePlane(sight),
      partsOf(job),
    ];
    const { slices } = path;
    const slice = slices.allocate(parts);
    const [run, step] = [slices.row * parts, 2 / parts];
    if (parts === 2) modulate(sight.grid, backward(sight), sources);
    path.march(plane, false, () => {
      slices.gather(sources, parts, slice);
      for (let row = 0, i = 0; row < slices.rows; row++)
        for (let at = 2 * slices.placeOf(row), end = i + run; i < end; i++, at += step)
          plane[at] += slice[i];
    });
    path.record(plane, image);
  },
};

/** Adds the adjoint to real sources, and sets complex ones to its conjugate. */
const backPropagateTask: Task<Imaging> = {
  name: "diffraction/back-propagate",
  shared: false,
  run(job) {
    const { sight, sources, image } = job;
    const [path, parts] = [new LightPath(sight, "sources"), partsOf(job)];
    const { slices } = path;
    const [plane, slice] = [path.replay(image), slices.allocate(parts)];
    const [run, step] = [slices.row * parts, 2 / parts];
    if (parts === 2) sources.fill(0);
    path.march(plane, true, () => {
      for (let row = 0, i = 0; row < slices.rows; row++)
        for (let at = 2 * slices.placeOf(row), end = i + run; i < end; i++, at += step)
          slice[i] = plane[at];
      slices.scatter(slice, parts, sources);
    });
    if (parts === 1) return;
    conjugate(sources);
    modulate(sight.grid, backward(sight), sources);
  },
};

export const cameraTasks = [imageTask, backPropagateTask];

export function cameraProbe(sights: readonly Sight[]): Probe {
  return {
    channels: volume(sights[0].camera.pixels.shape),
    incident: (host, view, field) =>
      host.compute(planeWaveTask, {
        grid: sights[view].grid,
        kappa: waveVector(sights[view]),
        field,
      }),
    measure: (host, view, sources, image) =>
      host.compute(imageTask, { sight: sights[view], sources, image }),
    reverse: (host, view, image, sources) =>
      host.compute(backPropagateTask, { sight: sights[view], sources, image }),
  };
}

export function linearCameraModel(sights: readonly Sight[]): Model {
  const probe = cameraProbe(sights);
  return async (_, x) => async (host: Host, view) => {
    const derivative = async (direction: Vector): Promise<Vector> => {
      const image = host.heap.float64(2 * probe.channels);
      await probe.measure(host, view, direction, image);
      return image;
    };
    return {
      data: await derivative(x),
      derivative,
      addAdjoint: (r, sum) => probe.reverse(host, view, r, sum),
    };
  };
}
