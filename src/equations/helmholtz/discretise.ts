import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import type { Grid } from "../../core/grid.js";
import { formatHertz } from "../../core/units.js";
import {
  cellSize,
  type Discretisation,
  type DiscretisationOptions,
  isCompact,
  type StencilName,
} from "./discretisation.js";
import { exposuresOf } from "./exposure.js";
import { type Model, rangeOf } from "./model.js";
import { chooseFaces } from "./pml.js";
import type { Survey } from "./survey.js";
import { checkWalls, fittingSpacing, margin, wallsOf } from "./walls.js";

const FEWEST_POINTS = 3;
const ACCURATE_POINTS = 4;
const THINNEST_PML = 5;
const MOST_UNKNOWNS = 2 ** 31 - 1;
/** A stencil's drift across the model, in radians, that earns a warning. */
const LARGE_PHASE_ERROR = 0.3;
/** Averaging over cells stops being a fair description of densities that differ by more. */
const LARGE_DENSITY_CONTRAST = 10;
/** A grid that its walls make this much finer than was asked earns a warning. */
const MUCH_FINER = 1.5;
/** Forgives rounding in figures that are meant to be equal or whole. */
const SLACK = 1e-6;

const figure = (value: number): number => Number(value.toPrecision(3));

/** A grid of spacing up to `h`. Its last plane may lie beyond the model's, unless that is a wall. */
function resampledGrid(model: Grid, h: number, walls: boolean[][], stencil: StencilName): Grid {
  const extents = model.shape.map((n, axis) => (n - 1) * model.spacing[axis]);
  const spacing = extents.map((_, axis) => {
    const fitted = extents.filter((_, a) => walls[a][1] && (a === axis || isCompact(stencil)));
    const fitting = fittingSpacing(fitted, h, Math.min(...model.spacing));
    if (fitting) return fitting;
    throw new InputError(
      `boundary: the ${stencil} stencil needs equal spacings, and none near ${figure(h)} m puts ` +
        `nodes on Dirichlet faces at ${fitted.join(" and ")} m. Use stencil: second-order.`,
    );
  });
  const shape = extents.map((extent, axis) => {
    const cells = extent / spacing[axis];
    return Math.max(1, walls[axis][1] ? Math.round(cells) : Math.ceil(cells - 1e-9)) + 1;
  });
  return { shape, spacing, origin: model.origin };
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
        `${figure(points)} points per wavelength at ${formatHertz(figure(hz))} and ${figure(slowest)} m/s`
      : `grid.pointsPerWavelength: the grid has ${figure(points)} points per wavelength`;
  const remedy =
    grid === "model" ? "Lower the frequencies, or set grid.pointsPerWavelength" : "Raise it";
  if (!(points >= FEWEST_POINTS - SLACK))
    throw new InputError(`${found}, and at least ${FEWEST_POINTS} are needed. ${remedy}.`);
  if (points < ACCURATE_POINTS - SLACK)
    return [`${found}. Below ${ACCURATE_POINTS}, expect errors of several per cent. ${remedy}.`];
  const extent = Math.max(...model.shape.map((n, axis) => (n - 1) * model.spacing[axis]));
  const kappa = (2 * Math.PI) / points;
  const slip = stencil === "fourth-order" ? kappa ** 4 / 480 : kappa ** 2 / 24;
  const drift = slip * ((2 * Math.PI * extent) / wavelength);
  if (stencil !== "compact" && drift > LARGE_PHASE_ERROR)
    return [
      `stencil: with ${figure(points)} points per wavelength at ${formatHertz(figure(hz))}, ${stencil} ` +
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
  if (isCompact(options.stencil) && Math.min(...grid.spacing) < cellSize({ grid }) * (1 - SLACK))
    throw new InputError(
      `grid: the ${options.stencil} stencil needs equal spacings, and model.spacing is ` +
        `[${grid.spacing.join(", ")}]. Set grid.pointsPerWavelength, or stencil: second-order.`,
    );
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
  const walls = wallsOf(options, model.grid);
  const { stencil } = options;
  let refinement = 1;

  const discretisations = frequenciesHz.map((frequencyHz): Discretisation => {
    let { grid } = model;
    if (options.grid !== "model") {
      const h = slowest / (effective(frequencyHz) * options.grid.pointsPerWavelength);
      grid = resampledGrid(grid, h, walls, stencil);
      refinement = Math.max(refinement, h / cellSize({ grid }));
    }
    checkWalls(walls, grid);
    const faces = chooseFaces(exposures, grid, frequencyHz, damping, walls, options.pml);
    const offset = faces.map(([low]) => margin(low));
    const shape = grid.shape.map((n, axis) => offset[axis] + n + margin(faces[axis][1]));
    if (!(volume(shape) <= MOST_UNKNOWNS))
      throw new InputError(
        `frequencies: ${figure(frequencyHz)} Hz at ${figure(slowest)} m/s needs a grid of ` +
          `${shape.join(" × ")} nodes, and the limit is 2³¹ in all. ` +
          `Check the units of model.velocity and model.spacing.`,
      );
    return { frequencyHz, damping, stencil, grid, faces, shape, offset };
  });
  if (refinement > MUCH_FINER)
    warnings.push(
      `boundary: to put nodes on every Dirichlet face, the grid is up to ${figure(refinement)} ` +
        `times finer than was asked. Extents in a simple ratio avoid that.`,
    );
  return { discretisations, warnings };
}
