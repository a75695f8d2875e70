// From the sums over the particles to the maps: the whole one first, and then the halves.
import { volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { misfit } from "../../inverse/projection/admm.js";
import { fourierGridding } from "../../inverse/projection/direct-fourier.js";
import { filtering, normalFilter, resample } from "../../inverse/projection/filters.js";
import { synthesisLength } from "../../inverse/projection/gridding.js";
import { centredBox } from "../../inverse/projection/normal-sums.js";
import {
  type Iterate,
  type Iteration,
  iterations,
} from "../../inverse/projection/particles/methods.js";
import { invertTask } from "../../inverse/projection/particles/program.js";
import { masked, sphere } from "../../inverse/projection/particles/sphere.js";
import { diagonalOf, type VolumeEquations } from "../../inverse/projection/volume-admm.js";
import type { Vector } from "../../inverse/vectors.js";
import { type Host, scopedHost, withScope } from "../../kernels/host.js";
import type { Reals } from "../../kernels/layout.js";
import type { Reconstruction, Results, Services, Step } from "../imaging/problem.js";
import { type Gathered, Gathering } from "./gathering.js";
import { resultsOf } from "./results.js";
import { halfSettings, mapsOf, type Study } from "./study.js";

interface State {
  readonly gathered: Gathered;
  readonly maps: Float32Array[];
  /** Where the next map stands. A level starts from the one before, and the halves have only the last. */
  level: number;
  iteration: number;
  start?: Vector;
  iterate?: Iterate;
}

/** The operators of one map at one level. */
interface Solver {
  readonly host: Host;
  readonly normal: VolumeEquations;
  readonly method: Iteration;
}

export class ParticleReconstruction implements Reconstruction {
  readonly state: State;
  private readonly gathering: Gathering;
  private solver?: Solver;

  constructor(
    private readonly study: Study,
    private readonly services: Services,
    saved?: unknown,
  ) {
    const gathered = { rounds: 0, sums: {}, powers: [] };
    this.state = (saved as State | undefined) ?? { gathered, maps: [], level: 0, iteration: 0 };
    this.gathering = new Gathering(study, services, this.state.gathered);
  }

  get finished(): boolean {
    return this.state.maps.length === mapsOf(this.study).length;
  }

  async step(): Promise<Step> {
    if (!this.gathering.finished) return this.gathering.step();
    const { maps } = this.state;
    const { method } = this.study.settings;
    if (method in iterations) return this.iterate();
    const values =
      method === "direct-fourier"
        ? await this.invert()
        : this.gathering.of("weighted", this.groups);
    maps.push(this.finish(values));
    return {
      stage: "Maps",
      unit: "map",
      iteration: maps.length,
      of: mapsOf(this.study).length,
      figures: {},
    };
  }

  async results(final: boolean): Promise<Results> {
    const { study, state, gathering } = this;
    const host = await this.services.host();
    const { iterate, level } = state;
    let { maps } = state;
    if (maps.length === 0)
      maps = [
        iterate
          ? await this.expand(host, level, iterate.x)
          : new Float32Array(volume(study.setting.shape)),
      ];
    const iterative = gathering.finished && study.settings.method in iterations;
    const variance = iterative
      ? gathering.power(mapsOf(study)[0], study.setting.levels.length - 1).variance
      : undefined;
    return resultsOf(study, host, final ? maps : maps.slice(0, 1), variance);
  }

  private get groups(): number[] {
    return mapsOf(this.study)[this.state.maps.length];
  }

  private finish(values: Reals): Float32Array {
    const {
      images: { side },
      radius = Infinity,
      settings,
    } = this.study;
    const map = masked(side, Math.min(radius, side / 2), values);
    // Leaving out the frequencies beyond the grid's rings a little below zero.
    return settings.positive ? map.map((value) => Math.max(value, 0)) : map;
  }

  private async expand(host: Host, level: number, c: Vector): Promise<Float32Array> {
    const { levels, shape } = this.study.setting;
    return this.finish(await resample(host, levels[level], c, { shape, scale: 1 }));
  }

  private async invert(): Promise<Float32Array> {
    const { shape, imaging } = this.study.setting;
    const gridding = fourierGridding(shape, imaging);
    return withScope(await this.services.host(), async ({ heap, compute }) => {
      const sums = this.groups.map((group) => heap.copy(this.gathering.of("fourier", [group])));
      const quotient = heap.float64(2 * volume(gridding.shape));
      const work = heap.float64(synthesisLength(gridding, centredBox(shape)));
      const out = heap.float64(volume(shape));
      await compute(invertTask, { shape, imaging, sums, quotient, work, out });
      return new Float32Array(out);
    });
  }

  private async prepare(): Promise<Solver> {
    const { study, gathering, groups } = this;
    const { setting, radius } = study;
    const { level, maps } = this.state;
    const settings = maps.length > 0 ? halfSettings : study.settings;
    const { shape, scale } = setting.levels[level];
    const kernel = gathering.total("kernel", groups, level);
    if (!(diagonalOf({ shape, kernel }) > 0))
      throw new InputError("observed: every particle's CTF is zero");
    const host = scopedHost(await this.services.host());
    const { energy, variance } = gathering.power(groups, level);
    const apply = filtering(host, await normalFilter(host, shape, kernel));
    const right = new Float64Array(gathering.total("backProjection", groups, level));
    const normal = { shape, kernel, apply, right, energy };
    const method = await iterations[settings.method as keyof typeof iterations](host, normal, {
      ...settings,
      variance: variance * setting.imaging.symmetry.length,
      support: radius && maps.length === 0 ? sphere(shape[0], radius / scale) : undefined,
    });
    return { host, normal, method };
  }

  /** The state changes only after the last await, so an interrupted step leaves it whole. */
  private async iterate(): Promise<Step> {
    const { state, study } = this;
    const { levels } = study.setting;
    const { host, normal, method } = (this.solver ??= await this.prepare());
    const iterate = await method.step(state.iterate ?? (await method.start(state.start)));
    const name = ["Map", "Half 1", "Half 2"][state.maps.length];
    const step = {
      stage:
        levels.length > 1 && state.maps.length === 0
          ? `${name} at scale ${levels[state.level].scale}`
          : name,
      iteration: state.iteration + 1,
      of: (state.maps.length > 0 ? halfSettings : study.settings).iterations,
      figures: {
        misfit: Math.max(0, (2 * misfit(normal, iterate.x, iterate.normal)) / normal.energy || 0),
      },
    };
    if (step.iteration < step.of) {
      Object.assign(state, { iterate, iteration: step.iteration, start: undefined });
      return step;
    }

    const [c, next] = [method.coefficients(iterate), levels.at(state.level + 1)];
    const start = next && (await resample(host, levels[state.level], c, next));
    if (!next) state.maps.push(await this.expand(host, state.level, c));
    Object.assign(state, {
      level: next ? state.level + 1 : state.level,
      iteration: 0,
      start,
      iterate: undefined,
    });
    host.heap.close();
    this.solver = undefined;
    return step;
  }
}
