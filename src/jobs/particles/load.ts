// Checks a particles job, and reads all of it but the images.
import { dirname, resolve } from "node:path";
import { InputError } from "../../core/errors.js";
import { formatShape, sameShape } from "../../formats/array.js";
import { rangeOf } from "../../formats/range.js";
import { readArray } from "../../formats/read.js";
import { BLOB, SPLINE } from "../../inverse/projection/basis.js";
import { pointGroup } from "../../inverse/projection/orientations.js";
import type { Setting } from "../../inverse/projection/particles/program.js";
import { putParticle, ROW } from "../../inverse/projection/particles/table.js";
import type { ResolveImaging } from "../imaging/problem.js";
import { orient } from "../orient.js";
import { validate, within } from "../validate.js";
import { type Catalogue, readCatalogue } from "./catalogue.js";
import { findImages, foldersToSearch, type Images } from "./images.js";
import { checkSize, planParticles } from "./plan.js";
import { ParticleReconstruction } from "./reconstruction.js";
import { type ParticleMethod, particlesSchema, type ParticlesSpec } from "./schema.js";
import type { Settings, Study } from "./study.js";

type Tunable = Omit<Settings, "method" | "halves">;

/** A method takes only the keys that it has defaults for here. */
const defaults: Record<ParticleMethod, Partial<Tunable>> = {
  admm: {
    iterations: 10,
    penalty: "tv",
    weight: 0.4,
    positive: false,
    scales: [1],
    innerIterations: 2,
    precondition: true,
  },
  "inner-loop-free": { iterations: 200, penalty: "tv", weight: 0.4, positive: false, scales: [1] },
  "gradient-flow": { iterations: 50, penalty: "tv", weight: 0.4 },
  sirt: { iterations: 200, positive: false },
  "direct-fourier": {},
  "weighted-back-projection": {},
};
const unused: Tunable = {
  iterations: 0,
  penalty: "none",
  weight: 0,
  positive: false,
  scales: [1],
  innerIterations: 0,
  precondition: false,
};

/** The settings, and those of them that the method has. */
function settingsOf({ inversion }: ParticlesSpec): [Settings, Partial<Settings>] {
  const { method, halves, penalty, precondition, positive, diameterAngstroms } = inversion;
  const own = { ...defaults[method] };
  if (method === "admm" && precondition === false) own.innerIterations = 7;
  // A constraint has a split of its own, which takes longer to settle.
  if (method === "admm" && (precondition === false || positive || diameterAngstroms))
    own.iterations = 30;
  for (const key of Object.keys(unused) as (keyof Tunable)[]) {
    if (inversion[key] === undefined) continue;
    if (!(key in defaults[method]))
      throw new InputError(`inversion.${key}: the method ${method} has no such setting`);
    Object.assign(own, { [key]: inversion[key] });
  }
  if (penalty === (method === "gradient-flow" ? "anisotropic-tv" : "quadratic"))
    throw new InputError(`inversion.penalty: the method ${method} has no ${penalty} penalty`);
  own.scales?.forEach((scale, at, scales) => {
    if (at > 0 && (scale >= scales[at - 1] || scales[at - 1] % scale !== 0))
      throw new InputError(
        "inversion.scales: each has to be a larger multiple of the next, as in [4, 2, 1]",
      );
  });
  return [{ ...unused, ...own, method, halves }, own];
}

function pixelOf(
  spec: ParticlesSpec,
  catalogue: Catalogue,
  images: Images,
  needed: boolean,
): number | undefined {
  // Programs that know no better write 1 Å in a stack's header.
  const header = images.pixelAngstroms === 1 ? undefined : images.pixelAngstroms;
  const pixel = spec.pixelAngstroms ?? catalogue.pixelAngstroms ?? header;
  if (pixel === undefined && needed)
    throw new InputError(
      "pixelAngstroms: neither the STAR file nor the images state the pixel size; set it",
    );
  return pixel;
}

/** The rows of each half, or of the one whole set. */
function groupsOf({ count, half }: Catalogue, halves: boolean, warnings: string[]): Int32Array[] {
  const rows = new Int32Array(count).map((_, row) => row);
  if (!halves || count < 2) return [rows];
  const stated = half?.includes(0) && half.includes(1);
  if (half && !stated)
    warnings.push(
      "rlnRandomSubset puts all particles in one half, so alternate ones are taken instead",
    );
  return [0, 1].map((which) => rows.filter((row) => (stated ? half![row] : row % 2) === which));
}

async function readTruth(path: string, side: number): Promise<Float32Array> {
  const array = await readArray(path);
  if (array.complex || !sameShape(array.shape, [side, side, side]))
    throw new InputError(
      `${path}: it holds ${formatShape(array.shape)} values, and the map ${side}³ real ones`,
    );
  if (rangeOf(array.values).nonFinite > 0)
    throw new InputError(`${path}: it holds values that are NaN or infinite`);
  return new Float32Array(
    (array.format === "mrc" ? orient(array, array.axes!, "zyx") : array).values,
  );
}

function settingOf(
  spec: ParticlesSpec,
  { method, scales }: Settings,
  side: number,
  pixel: number,
  phaseFlipped: boolean,
): Setting {
  const { resolutionAngstroms = 0, diameterAngstroms = Infinity } = spec.inversion;
  if (resolutionAngstroms > (side * pixel) / 3)
    throw new InputError(
      `inversion.resolutionAngstroms: it can be at most a third of the box, which is ${side * pixel} Å wide`,
    );
  if (diameterAngstroms < 4 * pixel * scales[0])
    throw new InputError(
      `inversion.diameterAngstroms: it has to be at least ${4 * pixel * scales[0]} Å`,
    );
  if (side < 6 * scales[0])
    throw new InputError(
      `inversion.scales: with images of ${side} pixels a side, none can exceed ${Math.floor(side / 6)}`,
    );
  const cube = (n: number): number[] => [n, n, n];
  const basis = method === "gradient-flow" ? SPLINE : BLOB;
  return {
    shape: cube(side),
    imaging: {
      detector: [side, side],
      band: Math.min(0.5, pixel / resolutionAngstroms),
      symmetry: pointGroup(spec.symmetry),
      phaseFlipped,
    },
    levels: scales.map((scale) => ({ basis, scale, shape: cube(Math.ceil(side / scale)) })),
  };
}

export const resolveParticles: ResolveImaging = async (input, folder, name) => {
  const spec = validate(particlesSchema, input);
  const { inversion, imageFolder } = spec;
  const [settings, own] = settingsOf(spec);
  const star = resolve(folder, spec.observed);
  const catalogue = await within("observed", () => readCatalogue(star));
  const folders = imageFolder
    ? [resolve(folder, imageFolder)]
    : foldersToSearch(dirname(star), folder);
  const images = await within("observed", () => findImages(catalogue, folders));
  const { side } = images;

  const warnings = [...catalogue.warnings];
  const ctf =
    spec.ctf ??
    (catalogue.hasCtf ? (catalogue.phaseFlipped ? "phase-flipped" : "applied") : "none");
  const { resolutionAngstroms, diameterAngstroms, trueModel } = inversion;
  const needed =
    ctf !== "none" ||
    catalogue.shiftsInAngstroms ||
    (resolutionAngstroms ?? diameterAngstroms) !== undefined;
  const stated = pixelOf(spec, catalogue, images, needed);
  if (!stated)
    warnings.push("no file states the pixel size, so it is taken as 1 Å; set pixelAngstroms");
  if (side % 2 === 1)
    warnings.push(
      `the images have an odd side, and are taken as centred on index ${(side + 1) / 2} from 0, as relion_project makes them`,
    );
  const pixel = stated ?? 1;
  const table = new Float64Array(ROW * catalogue.count);
  await within("observed", () => {
    for (let row = 0; row < catalogue.count; row++)
      putParticle(table, row, catalogue.particle(row, side, pixel, ctf !== "none"));
  });

  const study: Study = {
    settings,
    setting: settingOf(spec, settings, side, pixel, ctf === "phase-flipped"),
    table,
    images,
    groups: groupsOf(catalogue, settings.halves, warnings),
    pixelAngstroms: pixel,
    symmetry: spec.symmetry.toUpperCase(),
    sign: spec.invertContrast ? -1 : 1,
    radius: diameterAngstroms && diameterAngstroms / (2 * pixel),
    truth: trueModel
      ? await within("inversion.trueModel", () => readTruth(resolve(folder, trueModel), side))
      : undefined,
  };
  checkSize(study);
  const output = { ...spec.output, directory: resolve(folder, spec.output.directory) };
  const { stack, section } = catalogue;
  return {
    name: spec.name ?? name,
    resolved: { ...spec, pixelAngstroms: pixel, ctf, inversion: { ...inversion, ...own }, output },
    output,
    warnings,
    identity: {
      observed: {
        table,
        stack,
        section,
        groups: study.groups,
        stamps: images.stamps,
        ctf,
        sign: study.sign,
      },
      symmetry: study.symmetry,
      inversion: { ...settings, resolutionAngstroms, diameterAngstroms },
    },
    plan: (workers) => planParticles(study, workers),
    start: async (services, saved) => new ParticleReconstruction(study, services, saved),
  };
};
