import { type Box, intersect, relativeTo, slab, wholeBox } from "../core/box.js";
import { assemble } from "../equations/helmholtz/assembly.js";
import { meanWavenumber } from "../equations/helmholtz/medium.js";
import { outerStretch, type Stretch } from "../equations/helmholtz/stretch.js";
import { type Host, withScope } from "../kernels/host.js";
import { cropStencil } from "../linalg/stencil-products.js";
import { type BoxFactors, factorBox } from "../multifrontal/factor.js";
import type { Frame, Place } from "./frame.js";
import type { System } from "./method.js";

/** The strength of a pad's absorption. Iterations rise when it is halved or doubled. */
const STRENGTH = 12;

/** The owned nodes with `pad` more planes at each cut. */
export function paddedBox({ discretisation }: System, owned: Box, pad: number): Box {
  const grown = {
    lo: owned.lo.map((low) => low - pad),
    shape: owned.shape.map((n) => n + 2 * pad),
  };
  return intersect(grown, wholeBox(discretisation.shape));
}

/**
 * Absorbs in the pads. The stretch starts half a cell past the last owned plane, so the owned rows
 * and their links to the halo stay those of the global matrix.
 */
export function paddedStretch(
  { system, owned, medium }: Place,
  padded: Box,
  adjust = (wavenumber: number): number => wavenumber,
): Stretch {
  const { discretisation } = system;
  const stretch = outerStretch(discretisation, padded);
  const h = Math.max(...discretisation.grid.spacing);
  stretch.forEach((along, axis) => {
    for (const side of [-1, 1]) {
      const edgeOf = (box: Box): number => box.lo[axis] + (side < 0 ? 0 : box.shape[axis] - 1);
      const [edge, wall] = [edgeOf(owned), edgeOf(padded) + side];
      if (wall < 0 || wall >= discretisation.shape[axis]) continue; // the true boundary
      const width = side * (wall - edge) - 0.5;
      const kappa = adjust(meanWavenumber(discretisation, medium, slab(owned, axis, edge, 1)));
      const peak = STRENGTH / (kappa * (discretisation.grid.spacing[axis] / h) * width);
      for (let i = 0; i < along.length; i++) {
        const depth = side * (padded.lo[axis] + (i - 1) / 2 - edge) - 0.5;
        if (depth > 0) along[i] += peak * (depth / width) ** 2;
      }
    }
  });
  return stretch;
}

/** Factors the matrix of a padded box, and keeps of that matrix only the frame's part. */
export function factorPadded(
  host: Host,
  place: Place,
  padded: Box,
  stretch: Stretch,
): Promise<{ frame: Frame; factors: BoxFactors }> {
  const { discretisation, decomposition } = place.system;
  return withScope(host, async (scoped) => {
    const local = await assemble(scoped, discretisation, place.medium, padded, stretch);
    const matrix = await cropStencil(host, local, relativeTo(place.box, padded));
    return {
      frame: { ...place, matrix },
      factors: await factorBox(host, local, decomposition.precision),
    };
  });
}
