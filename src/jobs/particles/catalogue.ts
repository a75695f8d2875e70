// A RELION STAR file as a list of particles: where each image is, and how it was taken.
import { InputError } from "../../core/errors.js";
import { withFile } from "../../formats/bytes.js";
import { readStar, type StarBlock } from "../../formats/star.js";
import type { Particle } from "../../inverse/projection/central-slices.js";
import { type Ctf, ctfOf } from "../../inverse/projection/ctf.js";
import { eulerAxes } from "../../inverse/projection/orientations.js";

const DEGREE = Math.PI / 180;

/** What RELION corrects for, and this reconstruction does not. */
const ignored = [
  "rlnBeamTiltX",
  "rlnBeamTiltY",
  "rlnOddZernike",
  "rlnEvenZernike",
  "rlnMagMat01",
  "rlnMagMat10",
];
const unused =
  /^rln(micrographname|coordinate|autopick|loglikeli|maxvalue|nrofsig|imageoriginal|groupname)/;

export interface Catalogue {
  readonly count: number;
  /** The image files as the STAR file names them, and for each particle its file and section. */
  readonly stacks: readonly string[];
  readonly stack: Int32Array;
  readonly section: Int32Array;
  /** 0 or 1 for each particle, where the file says. */
  readonly half?: Uint8Array;
  readonly pixelAngstroms?: number;
  readonly hasCtf: boolean;
  readonly phaseFlipped: boolean;
  /** Whether the poses cannot be used without the pixel size. */
  readonly shiftsInAngstroms: boolean;
  readonly warnings: string[];
  /** For images of this side. */
  particle(row: number, side: number, pixel: number, withCtf: boolean): Particle;
  /** "particles.star: line 31" */
  where(row: number): string;
}

/** The particles' columns, joined to those of their optics groups. */
class Columns {
  private readonly group?: Int32Array;

  constructor(
    private readonly path: string,
    private readonly particles: StarBlock,
    private readonly optics?: StarBlock,
  ) {
    const known = optics?.columns.get("rlnopticsgroup");
    const named = particles.columns.get("rlnopticsgroup");
    if (!optics) return;
    if (optics.lines.length > 1 && !(known && named))
      throw new InputError(`${path}: with several optics groups, both blocks need _rlnOpticsGroup`);
    const rows = new Map(known?.map((name, row) => [name, row]));
    this.group = Int32Array.from(particles.lines, (_, row) => {
      const found = known && named ? rows.get(named[row]) : 0;
      if (found === undefined)
        throw this.error(row, `optics group ${named![row]} is not in data_optics`);
      return found;
    });
  }

  error(row: number, cause: string, block = this.particles): InputError {
    return new InputError(`${this.path}: line ${block.lines[row]}: ${cause}`);
  }

  private blockOf(label: string): StarBlock | undefined {
    return [this.particles, this.optics].find((block) => block?.columns.has(label.toLowerCase()));
  }

  has(label: string): boolean {
    return this.blockOf(label) !== undefined;
  }

  raw(label: string): readonly (string | number)[] {
    return this.blockOf(label)?.columns.get(label.toLowerCase()) ?? [];
  }

  /** A column's value for a particle. Without a fallback, the column has to be there. */
  number(label: string, fallback?: number, [least, most] = [-1e9, 1e9]): (row: number) => number {
    const [block, values] = [this.blockOf(label), this.raw(label)];
    if (!block && fallback === undefined)
      throw new InputError(`${this.path}: the particles have no _${label}`);
    if (!block) return () => fallback!;
    values.forEach((value, row) => {
      if (typeof value !== "number")
        throw this.error(row, `_${label} is "${value.slice(0, 40)}", which is not a number`, block);
      if (!(value >= least && value <= most))
        throw this.error(
          row,
          `_${label} is ${value}, which is not between ${least} and ${most}`,
          block,
        );
    });
    const numbers = values as number[];
    return block === this.particles ? (row) => numbers[row] : (row) => numbers[this.group![row]];
  }
}

function pixelOf(columns: Columns, count: number): number | undefined {
  let pixel: (row: number) => number;
  if (columns.has("rlnImagePixelSize"))
    pixel = columns.number("rlnImagePixelSize", undefined, [1e-3, 1e6]);
  else if (columns.has("rlnDetectorPixelSize") && columns.has("rlnMagnification")) {
    const [microns, gain] = ["rlnDetectorPixelSize", "rlnMagnification"].map((label) =>
      columns.number(label, undefined, [1e-3, 1e9]),
    );
    pixel = (row) => (1e4 * microns(row)) / gain(row);
  } else return undefined;
  for (let row = 1; row < count; row++)
    if (Math.abs(pixel(row) / pixel(0) - 1) > 1e-3)
      throw columns.error(
        row,
        `its pixel is ${pixel(row)} Å, and the first particle's ${pixel(0)} Å; extract all at one size`,
      );
  return pixel(0);
}

function ctfReader(columns: Columns): (row: number, pixel: number) => Ctf {
  const kilovolts = columns.number("rlnVoltage", undefined, [1, 10_000]);
  const millimetres = columns.number("rlnSphericalAberration", undefined, [-100, 100]);
  const contrast = columns.number("rlnAmplitudeContrast", undefined, [0, 1]);
  const u = columns.number("rlnDefocusU");
  const v = columns.has("rlnDefocusV") ? columns.number("rlnDefocusV") : u;
  const [angle, shift] = ["rlnDefocusAngle", "rlnPhaseShift"].map((label) =>
    columns.number(label, 0),
  );
  const bFactor = columns.number("rlnCtfBfactor", 0, [-1000, 1e6]);
  const scale = columns.number("rlnCtfScalefactor", 1);
  return (row, pixel) =>
    ctfOf({
      pixel,
      volts: 1e3 * kilovolts(row),
      sphericalAberration: 1e7 * millimetres(row),
      amplitudeContrast: contrast(row),
      defocusU: u(row),
      defocusV: v(row),
      defocusAngle: DEGREE * angle(row),
      phaseShift: DEGREE * shift(row),
      bFactor: bFactor(row),
      scale: scale(row),
    });
}

function imagesOf(columns: Columns): Pick<Catalogue, "stacks" | "stack" | "section"> {
  const names = columns.raw("rlnImageName");
  const [stack, section] = [new Int32Array(names.length), new Int32Array(names.length)];
  const stacks = new Map<string, number>();
  names.forEach((name, row) => {
    const [, number = "1", file] = /^(?:(\d{1,9})@)?(.*?)(?::mrcs?)?$/.exec(String(name))!;
    if (Number(number) < 1 || !file)
      throw columns.error(
        row,
        `_rlnImageName is "${name}", and not NUMBER@FILE with numbers from 1`,
      );
    if (!stacks.has(file)) stacks.set(file, stacks.size);
    [stack[row], section[row]] = [stacks.get(file)!, Number(number) - 1];
  });
  return { stacks: [...stacks.keys()], stack, section };
}

function warningsOn(columns: Columns): string[] {
  const present = ignored.filter((label) =>
    columns.raw(label).some((value) => /[1-9]/.test(String(value))),
  );
  const negative = columns.raw("rlnCtfBfactor").some((value) => Number(value) < 0);
  return [
    present.length > 0 &&
      `${present.join(", ")} are not corrected for, which can limit the resolution`,
    negative &&
      "negative values of rlnCtfBfactor raise the high frequencies, as in RELION; reverse their sign if they are meant to damp",
  ].filter((text) => text !== false);
}

export async function readCatalogue(path: string): Promise<Catalogue> {
  const blocks = await withFile(path, (file) => readStar(file, (label) => !unused.test(label)));
  const candidates = blocks.filter((block) => block.columns.has("rlnimagename"));
  if (candidates.length !== 1)
    throw new InputError(
      `${path}: one block has to list particles by _rlnImageName, and ${candidates.length} do`,
    );
  const [particles] = candidates;
  const count = particles.lines.length;
  if (count === 0) throw new InputError(`${path}: it lists no particles`);
  const optics = blocks.find(
    ({ name, lines }) => name.toLowerCase() === "optics" && lines.length > 0,
  );
  const columns = new Columns(path, particles, optics);
  const flagged = (label: string): boolean => columns.raw(label).some((value) => value !== 0);
  if (flagged("rlnCtfDataAreCtfPremultiplied"))
    throw new InputError(
      `${path}: its images are premultiplied by the CTF; extract them without that`,
    );
  if (columns.raw("rlnImageDimensionality").includes(3))
    throw new InputError(`${path}: it lists subtomograms, and not images`);
  if (new Set(columns.raw("rlnCtfDataArePhaseFlipped")).size > 1)
    throw new InputError(`${path}: only some of its images are phase flipped`);

  const [rot, tilt, psi] = ["Rot", "Tilt", "Psi"].map((name) => columns.number(`rlnAngle${name}`));
  const inAngstroms = columns.has("rlnOriginXAngst") || columns.has("rlnOriginYAngst");
  const shiftLabels = ["Y", "X"].map((axis) => `rlnOrigin${axis}${inAngstroms ? "Angst" : ""}`);
  const shifts = shiftLabels.map((label) => columns.number(label, 0, [-1e6, 1e6]));
  const subset =
    columns.has("rlnRandomSubset") && columns.number("rlnRandomSubset", undefined, [0, 2]);
  let ctf: ReturnType<typeof ctfReader> | undefined;
  return {
    count,
    ...imagesOf(columns),
    half: subset ? new Uint8Array(count).map((_, row) => Number(subset(row) === 2)) : undefined,
    pixelAngstroms: pixelOf(columns, count),
    hasCtf: columns.has("rlnDefocusU"),
    phaseFlipped: flagged("rlnCtfDataArePhaseFlipped"),
    shiftsInAngstroms: inAngstroms && shiftLabels.some(flagged),
    warnings: warningsOn(columns).map((warning) => `${path}: ${warning}`),
    particle: (row, side, pixel, withCtf) => ({
      axes: eulerAxes(DEGREE * rot(row), DEGREE * tilt(row), DEGREE * psi(row)),
      // RELION centres an image of odd side one pixel beyond its middle.
      origin: shifts.map((shift) => Math.ceil(side / 2) - shift(row) / (inAngstroms ? pixel : 1)),
      ctf: withCtf ? (ctf ??= ctfReader(columns))(row, pixel) : undefined,
    }),
    where: (row) => `${path}: line ${particles.lines[row]}`,
  };
}
