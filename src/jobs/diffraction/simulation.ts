// The data of a known object, under any of the forward models.
import { seededRandom } from "../../core/random.js";
import { viewCount } from "../../inverse/diffraction/experiment.js";
import type { Viewing } from "../../inverse/diffraction/inversion.js";
import { type Tally, unknownsOf } from "../../inverse/diffraction/model.js";
import type { Outcome } from "../../inverse/diffraction/program.js";
import { norm, type Vector } from "../../inverse/vectors.js";
import type { Reconstruction, Results, Services, Step } from "../imaging/problem.js";
import { dataExhibit, indexExhibit } from "./exhibits.js";
import { asWritten, scatteredBy, type Scene, solverVerdict, viewing } from "./scene.js";

/** Views between checkpoints. */
const STRIDE = 32;

interface State {
  readonly done: Outcome[];
  readonly tally: Tally;
}

function addNoise(data: Float32Array, level: number, seed: number): void {
  const random = seededRandom(seed);
  const size = (level * norm(data)) / Math.sqrt(data.length);
  for (let i = 0; i < data.length; i += 2) {
    const radius = size * Math.sqrt(-2 * Math.log(1 - random()));
    const angle = 2 * Math.PI * random();
    data[i] += radius * Math.cos(angle);
    data[i + 1] += radius * Math.sin(angle);
  }
}

export class Simulation implements Reconstruction<State> {
  private readonly view: Viewing;
  private readonly pieces: number;

  /** The index is n/n_b. */
  constructor(
    private readonly scene: Scene,
    private readonly object: {
      readonly index: Vector;
      readonly noise: number;
      readonly seed: number;
    },
    services: Services,
    readonly state: State = { done: [], tally: { solves: 0, iterations: 0, missed: 0 } },
  ) {
    const { experiment, model } = scene.forward.physics;
    this.view = viewing(services, scene, model, state.tally);
    this.pieces = viewCount(experiment) * experiment.wavenumbers.length;
  }

  get finished(): boolean {
    return this.state.done.length === this.pieces;
  }

  async step(): Promise<Step> {
    const { done } = this.state;
    const x = unknownsOf(this.scene.forward.physics.model, this.object.index);
    const next = Array.from(
      { length: Math.min(STRIDE, this.pieces - done.length) },
      (_, i) => done.length + i,
    );
    done.push(...(await this.view({ x, operation: "predict" }, next)).each);
    return { unit: "view", iteration: done.length, of: this.pieces, figures: {} };
  }

  async results(final: boolean): Promise<Results> {
    const { scene, object, state } = this;
    const exhibits = [indexExhibit(scene, object.index)];
    if (!final) return { arrays: {}, exhibits };
    const data = scatteredBy(scene, state.done);
    if (object.noise > 0) addNoise(data, object.noise, object.seed);
    const verdict = solverVerdict(scene, state.tally);
    return {
      arrays: { "data.npy": asWritten(scene, data) },
      exhibits: [...exhibits, dataExhibit(scene, data)],
      ...verdict,
      summary: { forward: scene.forward.physics.model, ...verdict.summary },
    };
  }
}
