import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Grid } from "../../core/grid.js";
import { cellSize, type Discretisation, type DiscretisationOptions } from "./discretisation.js";
import { exposuresOf } from "./exposure.js";
import { type Model, rangeOf } from "./model.js";
import { chooseFaces } from "./pml.js";
import type { Survey } from "./survey.js";

const FEWEST_POINTS = 3;
const ACCURATE_POINTS = 4;
const THINNEST_PML = 5;
const MOST_UNKNOWNS = 2 ** 31 - 1;
/** A second-order stencil's drift across the model, in radians, that earns a warning. */
const LARGE_PHASE_ERROR = 0.3;
/** Averaging over cells stops being a fair description of densities that differ by more. */
const LARGE_DENSITY_CONTRAST = 10;
/** Forgives rounding in figures that are meant to be equal or whole. */
const SLACK = 1e-6;

const figure = (value: number): number => Number(value.toPrecision(3));

function resampledGrid({ shape, spacing, origin }: Grid, h: number): Grid {
  return {
    shape: shape.map((n, axis) => Math.max(2, Math.ceil(((n - 1) * spacing[axis]) / h - 1e-9) + 1)),
    spacing: shape.map(() => h),
    origin,
  };
}

/** Refuses a grid that is too coarse, and otherwise says what is doubtful about it. */
function checkSampling(
  { grid, stencil }: DiscretisationOptions,
  model: Grid,
  slowest: number,
  hz: number,
): string[] {
  const wavelength = slowest / hz;
  const points =
    grid === "model" ? wavelength / cellSize({ grid: model }) : grid.pointsPerWavelength;
  const found =
    grid === "model"
      ? `grid: the model's ${figure(cellSize({ grid: model }))} m spacing gives ` +
        `${figure(points)} points per wavelength at ${figure(hz)} Hz and ${figure(slowest)} m/s`
      : `grid.pointsPerWavelength: the grid has ${figure(points)} points per wavelength`;
  const remedy =
    grid === "model" ? "Lower the frequencies, or set grid.pointsPerWavelength" : "Raise it";
  if (!(points >= FEWEST_POINTS - SLACK))
    throw new InputError(`${found}, and at least ${FEWEST_POINTS} are needed. ${remedy}.`);
  if (points < ACCURATE_POINTS - SLACK)
    return [`${found}. Below ${ACCURATE_POINTS}, expect errors of several per cent. ${remedy}.`];
  const extent = Math.max(...model.shape.map((n, axis) => (n - 1) * model.spacing[axis]));
  const drift = (((2 * Math.PI) / points) ** 2 / 24) * ((2 * Math.PI * extent) / wavelength);
  if (stencil !== "compact" && drift > LARGE_PHASE_ERROR)
    return [
      `stencil: with ${figure(points)} points per wavelength at ${figure(hz)} Hz, ${stencil} ` +
        `is off by up to ${figure(drift)} radians of phase across the model. Use compact, or a finer grid.`,
    ];
  return [];
}

function checkModel({ grid, density }: Model, options: DiscretisationOptions): string[] {
  if (options.grid !== "model") {
    const [lightest, heaviest] = rangeOf(density ?? 1);
    if (heaviest <= LARGE_DENSITY_CONTRAST * lightest) return [];
    return [
      `model.density: values from ${figure(lightest)} to ${figure(heaviest)} are averaged over ` +
        `cells, which misplaces so strong a contrast. Use grid: model, or boundary.top: free for air.`,
    ];
  }
  if (options.stencil === "compact" && Math.min(...grid.spacing) < cellSize({ grid }) * (1 - SLACK))
    throw new InputError(
      `grid: the compact stencil needs equal spacings, and model.spacing is ` +
        `[${grid.spacing.join(", ")}]. Set grid.pointsPerWavelength, or stencil: second-order.`,
    );
  if (options.top === "free" && grid.shape.at(-1)! < 2)
    throw new InputError("boundary.top: a free surface needs a model at least 2 nodes deep.");
  return [];
}

/**
 * Chooses the grid and the PML for each frequency. With `velocityBounds` the choice does not depend
 * on the model's values. `damping` is the imaginary part of ω, in 1/s.
 */
export function discretise(
  model: Model,
  survey: Survey,
  options: DiscretisationOptions,
  frequenciesHz: readonly number[],
  damping = 0,
): { discretisations: Discretisation[]; warnings: string[] } {
  const [slowest] = options.velocityBounds ?? rangeOf(model.velocity);
  // A damped wave varies on the scale of |ω|, however low its frequency.
  const effective = (hz: number): number => Math.hypot(hz, damping / (2 * Math.PI));
  const highest = effective(frequenciesHz.reduce((a, b) => Math.max(a, b), 0));
  const warnings = [
    ...checkModel(model, options),
    ...checkSampling(options, model.grid, slowest, highest),
  ];
  if (options.pml !== "auto" && options.pml < THINNEST_PML)
    warnings.push(
      `boundary.pml: ${options.pml} nodes may reflect several per cent. Use auto, or at least ${THINNEST_PML}.`,
    );
  const exposures = exposuresOf(model, survey, options.velocityBounds);
  const freeSurface = options.top === "free";
  const z = model.grid.shape.length - 1;

  const discretisations = frequenciesHz.map((frequencyHz): Discretisation => {
    const grid =
      options.grid === "model"
        ? model.grid
        : resampledGrid(
            model.grid,
            slowest / (effective(frequencyHz) * options.grid.pointsPerWavelength),
          );
    const faces = chooseFaces(exposures, grid, frequencyHz, damping, options);
    const offset = faces.map(([low], axis) => (freeSurface && axis === z ? -1 : low.nodes));
    const shape = grid.shape.map((n, axis) => offset[axis] + n + faces[axis][1].nodes);
    if (!(volume(shape) <= MOST_UNKNOWNS))
      throw new InputError(
        `frequencies: ${figure(frequencyHz)} Hz at ${figure(slowest)} m/s needs a grid of ` +
          `${shape.join(" × ")} nodes, and the limit is 2³¹ in all. ` +
          `Check the units of model.velocity and model.spacing.`,
      );
    const { stencil } = options;
    return { frequencyHz, damping, stencil, grid, faces, freeSurface, shape, offset };
  });
  return { discretisations, warnings };
}
