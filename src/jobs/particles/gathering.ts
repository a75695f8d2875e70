// The passes over the particles. Workers get batches of them, and give back sums of a fixed size.
import { InputError } from "../../core/errors.js";
import type { Reals } from "../../kernels/layout.js";
import {
  completePlane,
  densityGridding,
  fourierGridding,
} from "../../inverse/projection/direct-fourier.js";
import type { Power } from "../../inverse/projection/normal-sums.js";
import {
  type Batch,
  type Request,
  sizesOf,
  type SumKind,
} from "../../inverse/projection/particles/program.js";
import { ROW } from "../../inverse/projection/particles/table.js";
import type { Services, Spread, SpreadSpec, Step } from "../imaging/problem.js";
import { mapsOf, type Study } from "./study.js";

const MOST_BATCH_BYTES = 256e6;
/** Batches between two chances to save the sums. */
const ROUND = 64;

const stages: Record<SumKind, string> = {
  kernel: "Kernel",
  backProjection: "Back-projection",
  fourier: "Gridding",
  density: "Density of views",
  weighted: "Back-projection",
};

export function kindsOf({ settings: { method } }: Study): SumKind[] {
  if (method === "direct-fourier") return ["fourier"];
  return method === "weighted-back-projection"
    ? ["density", "weighted"]
    : ["backProjection", "kernel"];
}

export const needsImages = (kind: SumKind): boolean => kind !== "kernel" && kind !== "density";

/**
 * Each batch ends with a transform of the volume, or the sending of a padded grid, which costs as much
 * as 4N to 8N slices. So batches are several times that, and larger still where there are enough.
 */
export function batchesOf(
  { groups, images: { side }, setting }: Study,
  kind: SumKind,
): { group: number; rows: Int32Array }[] {
  const least = ((kind === "fourier" ? 16 : 8) * side) / Math.sqrt(setting.imaging.symmetry.length);
  const fitting = needsImages(kind) ? MOST_BATCH_BYTES / (4 * side * side) : Infinity;
  return groups.flatMap((rows, group) => {
    const size = Math.min(fitting, 8 * least, Math.max(least, rows.length / 8));
    const count = Math.ceil(rows.length / size);
    const start = (batch: number): number => Math.floor((batch * rows.length) / count);
    return Array.from({ length: count }, (_, at) => ({
      group,
      rows: rows.subarray(start(at), start(at + 1)),
    }));
  });
}

export function specOf(study: Study, kind: SumKind): SpreadSpec {
  const { setting, images, sign } = study;
  const batches = batchesOf(study, kind);
  const longest = batches.reduce((most, { rows }) => Math.max(most, rows.length), 0);
  async function read(piece: number): Promise<Batch> {
    const { rows } = batches[piece];
    const table = new Float64Array(ROW * rows.length);
    rows.forEach((row, at) =>
      table.set(study.table.subarray(ROW * row, ROW * (row + 1)), ROW * at),
    );
    if (!needsImages(kind)) return { table };
    const values = await images.read(rows);
    if (sign < 0) for (let at = 0; at < values.length; at++) values[at] = -values[at];
    return { table, images: values };
  }
  const bytes = longest * (8 * ROW + (needsImages(kind) ? 4 * images.side ** 2 : 0));
  return {
    program: "particles",
    shared: setting,
    pieces: batches.length,
    data: { read, bytes, stream: true },
    memory: { residentBytes: 0, pieceBytes: 8 * sizesOf(setting, kind).space },
  };
}

/** Images are searched for bad values only once a sum has shown that there are some. */
async function explainOverflow(
  study: Study,
  kind: SumKind,
  pieces: readonly number[],
): Promise<InputError> {
  const { images } = study;
  const batches = batchesOf(study, kind);
  for (const { rows } of needsImages(kind) ? pieces.map((piece) => batches[piece]) : []) {
    const bad = (await images.read(rows)).findIndex((value) => !Number.isFinite(value));
    const row = rows[Math.floor(bad / images.side ** 2)];
    if (bad >= 0)
      return new InputError(`${images.nameOf(row)} holds values that are NaN or infinite`);
  }
  return new InputError("observed: the sums overflow; check the images' values and the CTFs");
}

/** Plain data. Sums are found by their kind and their groups: "kernel 0". */
export interface Gathered {
  rounds: number;
  readonly sums: Record<string, Float32Array>;
  /** By group and level. */
  readonly powers: Power[][];
}

interface Round {
  readonly kind: SumKind;
  readonly groups: readonly number[];
  readonly pieces: readonly number[];
  /** Batches of this kind up to and with this round, and in all. */
  done: number;
  of: number;
}

function roundsOf(study: Study, kind: SumKind): Round[] {
  const batches = batchesOf(study, kind);
  // Weights depend on the other particles of a map, so its sum is not that of its halves.
  const sets = kind === "weighted" ? mapsOf(study) : study.groups.map((_, group) => [group]);
  const rounds: Round[] = [];
  let done = 0;
  for (const groups of sets) {
    const all = [...batches.keys()].filter((piece) => groups.includes(batches[piece].group));
    for (let from = 0; from < all.length; from += ROUND) {
      const pieces = all.slice(from, from + ROUND);
      rounds.push({ kind, groups, pieces, done: (done += pieces.length), of: 0 });
    }
  }
  return rounds.map((round) => ({ ...round, of: done }));
}

export class Gathering {
  private readonly rounds: Round[];
  private readonly spreads: Partial<Record<SumKind, Spread<Request, Power[]>>> = {};

  constructor(
    private readonly study: Study,
    private readonly services: Services,
    private readonly state: Gathered,
  ) {
    this.rounds = kindsOf(study).flatMap((kind) => roundsOf(study, kind));
  }

  get finished(): boolean {
    return this.state.rounds === this.rounds.length;
  }

  async step(): Promise<Step> {
    const { study, state } = this;
    const { shape, imaging } = study.setting;
    const { kind, groups, pieces, done, of } = this.rounds[state.rounds];
    const spread = (this.spreads[kind] ??= this.services.spread(specOf(study, kind)));
    const density = kind === "weighted" ? this.total("density", groups) : undefined;
    const sumLength = sizesOf(study.setting, kind).parts.reduce((a, b) => a + b);
    const { sum, each } = await spread.run({ kind, density }, { pieces, sumLength });
    if (kind === "fourier") completePlane(fourierGridding(shape, imaging), sum);
    if (kind === "density") completePlane(densityGridding(shape, imaging), sum);

    const key = `${kind} ${groups}`;
    const total = state.sums[key] ?? new Float32Array(sumLength);
    let check = 0;
    for (let at = 0; at < sumLength; at++) check += Math.fround((total[at] += sum[at]));
    if (!Number.isFinite(check)) throw await explainOverflow(study, kind, pieces);
    state.sums[key] = total;
    const powers = (state.powers[groups[0]] ??= []);
    for (const batch of each)
      batch.forEach(({ energy, noise }, level) => {
        const before = powers[level] ?? { energy: 0, noise: 0 };
        powers[level] = { energy: before.energy + energy, noise: before.noise + noise };
      });
    state.rounds++;
    return { stage: stages[kind], unit: "batch", iteration: done, of, figures: {} };
  }

  of(kind: SumKind, groups: readonly number[]): Float32Array {
    return this.state.sums[`${kind} ${groups}`];
  }

  /** One part of the sum over some groups. It may be the stored array itself. */
  total(kind: SumKind, groups: readonly number[], part = 0): Reals {
    const { parts } = sizesOf(this.study.setting, kind);
    const from = parts.slice(0, part).reduce((a, b) => a + b, 0);
    const [first, second] = groups.map((group) =>
      this.of(kind, [group]).subarray(from, from + parts[part]),
    );
    if (!second) return first;
    const both = first.slice();
    for (let at = 0; at < both.length; at++) both[at] += second[at];
    return both;
  }

  /** ‖b‖², and the variance of a pixel's noise as the level's highest frequencies show it. */
  power(groups: readonly number[], level: number): { energy: number; variance: number } {
    const add = (of: (group: number) => number): number =>
      groups.reduce((sum, group) => sum + of(group), 0);
    const { powers } = this.state;
    return {
      energy: add((group) => powers[group][level].energy),
      variance:
        add((group) => powers[group][level].noise) /
        add((group) => this.study.groups[group].length),
    };
  }
}
