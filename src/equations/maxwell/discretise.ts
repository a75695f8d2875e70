// Along a face's normal, Yee's scheme is the recurrence of the second-order Helmholtz stencil. So the
// grid and the PML are those of an acoustic model with the same wavelengths.
import { volume } from "../../core/box.js";
import type { Discretisation, DiscretisationOptions } from "../helmholtz/discretisation.js";
import { discretise as discretiseScalar } from "../helmholtz/discretise.js";
import type { Property } from "../helmholtz/model.js";
import type { Survey } from "../helmholtz/survey.js";
import {
  isConstant,
  LIGHT_SPEED,
  type Material,
  METAL,
  permittivityAt,
  tensorAt,
  vacuumWavenumber,
} from "./model.js";

export type YeeOptions = Omit<DiscretisationOptions, "stencil" | "velocityBounds">;

/** Gershgorin's bound on the eigenvalues, which is made the same for a tensor and its transpose. */
function sizeOf(tensor: Float64Array): number {
  const size = (a: number, b: number): number =>
    Math.sqrt(tensor[6 * a + 2 * b] ** 2 + tensor[6 * a + 2 * b + 1] ** 2);
  let largest = 0;
  for (let a = 0; a < 3; a++) {
    let sum = 0;
    for (let b = 0; b < 3; b++) sum += (size(a, b) + size(b, a)) / 2;
    largest = Math.max(largest, sum);
  }
  return largest;
}

/**
 * The least phase velocity at each node. A metal, whose field dies well within one of the model's cells,
 * needs no resolving, and counts as the slowest of the other materials.
 */
export function speedsOf(material: Material, hz: number): Property {
  const { grid, permittivity, permeability, conductivity } = material;
  const constant = isConstant([...permittivity, ...permeability, ...conductivity]);
  const speeds = new Float64Array(constant ? 1 : volume(grid.shape));
  const [epsilon, mu] = [new Float64Array(18), new Float64Array(18)];
  const opaque = METAL / (vacuumWavenumber(hz) * Math.max(...grid.spacing));
  let slowest = Infinity;
  for (let node = 0; node < speeds.length; node++) {
    permittivityAt(material, hz, node, epsilon);
    tensorAt(material.permeability, node, mu);
    const index = Math.sqrt(sizeOf(epsilon) * sizeOf(mu));
    const conducts = epsilon[0] + epsilon[8] + epsilon[16] < epsilon[1] + epsilon[9] + epsilon[17];
    speeds[node] = (conducts && index > opaque ? -LIGHT_SPEED : LIGHT_SPEED) / index;
    if (speeds[node] > 0) slowest = Math.min(slowest, speeds[node]);
  }
  const all = speeds.map((speed) =>
    speed > 0 || slowest === Infinity ? Math.abs(speed) : slowest,
  );
  return constant ? all[0] : all;
}

/** Chooses the grid and the PML for each frequency. The survey's points are where waves start and end. */
export function discretise(
  material: Material,
  survey: Survey,
  options: YeeOptions,
  frequenciesHz: readonly number[],
): { discretisations: Discretisation[]; warnings: string[] } {
  const dispersive = material.conductivity.some(({ re, im }) => re !== 0 || im !== 0);
  const groups = dispersive ? frequenciesHz.map((hz) => [hz]) : [frequenciesHz];
  const parts = groups.map((group) => {
    const model = { grid: material.grid, velocity: speedsOf(material, Math.max(...group)) };
    return discretiseScalar(model, survey, { ...options, stencil: "second-order" }, group);
  });
  const { warnings } =
    parts[groups.findIndex(([hz]) => !dispersive || hz === Math.max(...frequenciesHz))];
  return {
    discretisations: parts.flatMap((part) => part.discretisations),
    warnings: warnings.map((text) =>
      text.replace(/^stencil:(.*)second-order(.*)compact, or /, "grid:$1Yee's scheme$2"),
    ),
  };
}
