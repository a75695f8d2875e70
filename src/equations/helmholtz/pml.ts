// Designs the absorbing layers. For a plane wave in a constant medium, either stencil reduces along
// a face's normal to the same three-point recurrence, so the discrete layer's reflection is known
// exactly. Each face gets the thinnest layer that reflects little of the waves that can meet it.
import type { Grid } from "../../core/grid.js";
import type { DiscretisationOptions, Face } from "./discretisation.js";
import type { Exposure } from "./exposure.js";
import { absorption } from "./stretch.js";
import { WALL } from "./walls.js";

/** By dimension, the reflection to stay under and the least thickness. Nodes cost far more in 3D. */
const TARGETS: Record<number, { tolerance: number; fewest: number }> = {
  2: { tolerance: 1.5e-3, fewest: 8 },
  3: { tolerance: 4e-3, fewest: 5 },
};
const THICKNESSES = [5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 20, 24, 28, 32, 40, 48, 64];
/** Candidates for −ln of what the continuous layer would return of the most grazing wave. */
const ATTENUATIONS = [8, 10, 6.5, 12.5, 5, 16, 4, 20, 25, 32, 3, 2];
/** The sine of the angle to the face that is allowed for even when all points are far from it. */
const STEEPEST_GRAZING = 0.5;
/** The most that a free surface tightens the tolerance of the face opposite. */
const MOST_GHOST_GAIN = 10;
/** `skimming` is that of the one worst trace that the survey could have, so it counts for less. */
const SKIMMING_WEIGHT = 0.25;
/** A point at the edge reads stretched nodes, and is wrong by about this times κ·Im s at the first. */
const EDGE_WEIGHT = 0.02;
/** How much further waves run along a face between two walls, as the modes of a guide near cut-off. */
const GUIDED_RUN = 16;
const SAMPLES = 8;
const NO_LAYER: Face = { nodes: 0, peak: 0, power: 2 };

/** A wave e^{iξj} along the normal, and how much its reflection counts. */
export interface Wave {
  readonly re: number;
  readonly im: number;
  readonly weight: number;
}

/** The size of the reflected wave at the model's last node, for an incident one of size 1. */
export function reflection(face: Face, { re, im }: Pick<Wave, "re" | "im">): number {
  // t = 4 sin²(ξ/2)
  const tRe = 2 - 2 * Math.cos(re) * Math.cosh(im);
  const tIm = 2 * Math.sin(re) * Math.sinh(im);
  // z = uⱼ / ((uⱼ − uⱼ₊₁)/s) passes inward from the zero beyond the layer, as along a ladder network.
  let zRe = 1;
  let zIm = absorption(face, face.nodes + 0.5);
  for (let j = face.nodes; j > 0; j--) {
    const s = absorption(face, j);
    const size = zRe * zRe + zIm * zIm;
    const yRe = zRe / size - (tRe - tIm * s);
    const yIm = -zIm / size - (tIm + tRe * s);
    const norm = yRe * yRe + yIm * yIm;
    zRe = yRe / norm + 1;
    zIm = -yIm / norm + absorption(face, j - 0.5);
  }
  // u₁/u₀ = 1 − 1/z = (e^{iξ} + R e^{−iξ}) / (1 + R)
  const size = zRe * zRe + zIm * zIm;
  const ratioRe = 1 - zRe / size;
  const ratioIm = zIm / size;
  const decay = Math.exp(-im);
  return (
    Math.hypot(ratioRe - decay * Math.cos(re), ratioIm - decay * Math.sin(re)) /
    Math.hypot(ratioRe - Math.cos(re) / decay, ratioIm + Math.sin(re) / decay)
  );
}

/** One face at one frequency, with lengths in cells. */
interface Setting {
  /** |κ| at the face's fastest and slowest velocity, and the argument of ω. */
  readonly least: number;
  readonly most: number;
  readonly phase: number;
  readonly clearance: number;
  readonly run: number;
  /** Whether some point's interpolation weights reach into the layer. */
  readonly touched: boolean;
  /** The distance to a free surface opposite, or 0. */
  readonly surface: number;
}

/** Rounds down to 0, 12, 36, 108, … cells, so that similar surveys share a layer and its factors. */
function coarseClearance(cells: number): number {
  return cells < 12 ? 0 : 12 * 3 ** Math.floor(Math.log(cells / 12) / Math.log(3));
}

/** The waves that a layer has to absorb, the most grazing first. */
function wavesOn({ least, most, phase, clearance, run, surface }: Setting): Wave[] {
  // Rays mean nothing at angles inside the first Fresnel zone.
  const sine = Math.max(
    clearance / Math.hypot(clearance, run + 1),
    Math.sqrt((2 * Math.PI) / (least * run)),
  );
  const lowest = least * Math.min(STEEPEST_GRAZING, sine);
  return Array.from({ length: SAMPLES }, (_, i) => {
    const size = lowest * (most / lowest) ** (i / (SAMPLES - 1));
    // Near a free surface a wave almost cancels with its ghost, and a steeper reflection does not.
    const cosine = Math.sqrt(Math.max(0, 1 - (size / most) ** 2));
    const weight = Math.max(1, Math.min(MOST_GHOST_GAIN, 4 * surface * size * cosine));
    return { re: size * Math.cos(phase), im: size * Math.sin(phase), weight };
  });
}

/**
 * The relative size of the wave that skims along a face through the layer. It is evanescent, as
 * e^{−gj}, so the stretch does not damp it but makes it oscillate, and it turns back where that is
 * too fast for the grid: g·Im s = 2. The g that counts is the one that this delay carries `run` far.
 */
function skimming({ nodes, peak, power }: Face, { least, clearance, run }: Setting): number {
  const [gentle, turning] = power === 2 ? [1 / 3, 0.6] : [1 / 4, 0.43];
  let [low, high, depth] = [1e-6, 4, nodes];
  for (let step = 0; step < 10; step++) {
    const g = Math.sqrt(low * high);
    const reach = (g * peak) / 2;
    depth = reach > 1 ? nodes / reach ** (1 / power) : nodes;
    const mean = reach > 1 ? turning / reach : gentle + (turning - gentle) * reach ** 4;
    if (2 * depth * peak * mean * Math.hypot(least, g) > g * run) low = g;
    else high = g;
  }
  return Math.exp(-low * (clearance + 2 * depth + 1));
}

/** The layer of a given thickness with the least error, if that is below `bound`. */
function bestLayer(setting: Setting, nodes: number, bound: number): Face | undefined {
  const waves = wavesOn(setting);
  const lowest = Math.max(waves[0].re, waves[0].im / 4);
  let best: Face | undefined;
  for (const power of [3, 2] as const)
    for (const attenuation of ATTENUATIONS) {
      // There and back, a wave loses exp(−2ξ ∫ Im s).
      const face = { nodes, peak: (attenuation * (power + 1)) / (2 * lowest * nodes), power };
      const base =
        SKIMMING_WEIGHT * waves[0].weight * skimming(face, setting) +
        (setting.touched ? EDGE_WEIGHT * setting.most * absorption(face, 1) : 0);
      let error = base;
      for (let i = waves.length - 1; i >= 0 && error < bound; i--)
        error = Math.max(error, base + waves[i].weight * reflection(face, waves[i]));
      if (error < bound) [best, bound] = [face, error];
    }
  return best;
}

function chooseFace(setting: Setting, pml: "auto" | number, dimensions: number): Face {
  if (pml === 0) return NO_LAYER;
  const { tolerance, fewest } = TARGETS[dimensions];
  for (const nodes of pml === "auto" ? THICKNESSES : []) {
    const face = nodes >= fewest && bestLayer(setting, nodes, tolerance);
    if (face) return face;
  }
  return bestLayer(setting, pml === "auto" ? THICKNESSES.at(-1)! : pml, Infinity) ?? NO_LAYER;
}

/** The low and the high face of each axis of a frequency's grid. */
export function chooseFaces(
  exposures: readonly (readonly Exposure[])[],
  grid: Grid,
  frequencyHz: number,
  damping: number,
  walls: readonly (readonly boolean[])[],
  pml: DiscretisationOptions["pml"],
): [Face, Face][] {
  const dimensions = grid.shape.length;
  const omega = Math.hypot(2 * Math.PI * frequencyHz, damping);
  const phase = Math.atan2(damping, 2 * Math.PI * frequencyHz);
  return exposures.map(([low, high], axis) => {
    const h = grid.spacing[axis];
    const guided = walls.some((pair, other) => other !== axis && pair.every(Boolean));
    const face = ({ slowest, fastest, clearance, nearest, run }: Exposure): Face => {
      const setting = {
        least: (omega * h) / fastest,
        most: (omega * h) / slowest,
        phase,
        clearance: coarseClearance(clearance / h),
        run: (run / h) * (guided ? GUIDED_RUN : 1),
        touched: nearest / h < 2,
        surface: walls[axis].includes(true) ? grid.shape[axis] - 1 : 0,
      };
      return chooseFace(setting, pml, dimensions);
    };
    return [walls[axis][0] ? WALL : face(low), walls[axis][1] ? WALL : face(high)];
  });
}
