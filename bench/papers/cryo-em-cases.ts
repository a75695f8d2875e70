// Small single-particle problems in memory, and their solutions.
import { volume } from "../../src/core/box.js";
import { admmStep, misfit, startAdmm } from "../../src/inverse/projection/admm.js";
import { BLOB } from "../../src/inverse/projection/basis.js";
import { expand } from "../../src/inverse/projection/expand.js";
import { filtering, normalFilter } from "../../src/inverse/projection/filters.js";
import {
  kernelBox,
  sumBackProjection,
  sumKernel,
} from "../../src/inverse/projection/normal-sums.js";
import { eulerAxes, pointGroup } from "../../src/inverse/projection/orientations.js";
import { constrain, volumeAdmm } from "../../src/inverse/projection/volume-admm.js";
import { variationOf } from "../../src/inverse/variation.js";
import {
  decibels,
  fourGaussians,
  gaussianNoise,
  imageOf,
  mapOf,
  randomPoses,
} from "../../test/support/particles.js";

export async function equationsOf(host, level, imaging, views, images, precision = "single") {
  const { shape } = level;
  const [kernel, right] = [kernelBox(shape).shape, shape].map(
    (axes) => new Float64Array(volume(axes)),
  );
  sumKernel(level, imaging, views, kernel);
  const { energy } = images
    ? sumBackProjection(level, imaging, views, images, right)
    : { energy: 0 };
  const apply = filtering(host, await normalFilter(host, shape, kernel, precision));
  return { shape, kernel, right, energy, apply };
}

/** Four Gaussians in 32³, from 30 views with noise of deviation 2.6. */
export async function fewViews(host, seed = 1) {
  const [side, cells, noise] = [32, 56, gaussianNoise(seed)];
  const [shape, origin] = [
    [side, side, side],
    [cells / 2, cells / 2],
  ];
  const poses = randomPoses(30, seed);
  const images = new Float64Array(30 * cells * cells);
  poses.forEach(({ angles }, at) =>
    images.set(
      imageOf(fourGaussians, cells, angles, origin).map((value) => value + 2.6 * noise()),
      at * cells * cells,
    ),
  );
  const views = poses.map(({ angles }) => ({ axes: eulerAxes(...angles), origin }));
  const imaging = { detector: [cells, cells], band: 0.5, symmetry: pointGroup("C1") };
  const normal = await equationsOf(host, { basis: BLOB, shape, scale: 1 }, imaging, views, images);
  const truth = mapOf(fourGaussians, side);
  const settings = { lambda: 30, rho: 300, isotropic: true, positive: true };
  return {
    normal,
    decibels: (c) => decibels(expand(BLOB, shape, c), truth),
    cost: async (c) =>
      misfit(normal, c, await normal.apply(c)) +
      30 * variationOf({ shape, spacing: [1, 1, 1], isotropic: true }, c),
    /** With about this many products with HᵀH. */
    async solve(products, innerIterations, precondition = false) {
      const problem = await volumeAdmm(host, normal, {
        ...settings,
        innerIterations,
        precondition,
      });
      let state = await startAdmm(problem);
      for (let done = 0; done < products; done += innerIterations || 1)
        state = await admmStep(problem, state);
      return constrain(settings, state.x);
    },
  };
}
