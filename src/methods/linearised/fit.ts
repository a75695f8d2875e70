// Compares one shot's traces with what was observed. Traces are interleaved complex numbers, one for
// each channel, and a weight of zero leaves a channel out.

/** The misfit of a shot is Σ ρ(|w·(a·d − observed)|), for its traces d and its source's strength a. */
export interface Criterion {
  /** Huber's: ρ(r) is ½r² up to this, and straight beyond. Absent: least squares. */
  readonly threshold?: number;
  /** a, as [re, im]. Absent: whatever makes each shot's misfit least. */
  readonly wavelet?: readonly number[];
}

/** Finite, with one weight for each trace. */
export interface Recorded {
  readonly observed: Float32Array | Float64Array;
  readonly weights: Float32Array;
}

const MOST_REWEIGHTINGS = 1000;

export class ShotFit {
  misfit = 0;
  readonly strength = Float64Array.of(1, 0);
  /** For each channel, w²·ρ′(r)/r: the weight of the least-squares misfit that touches this one. */
  private readonly effective: Float64Array;

  constructor(
    private readonly traces: Float64Array,
    private readonly recorded: Recorded,
    private readonly criterion: Criterion,
  ) {
    const { strength } = this;
    this.effective = Float64Array.from(recorded.weights, (w) => w * w);
    strength.set(criterion.wavelet ?? this.projection(recorded.observed));
    this.weigh();
    if (criterion.wavelet || criterion.threshold === undefined) return;
    // The misfit is convex in a, and each reweighted projection lowers it.
    for (let i = 0, step = 1; i < MOST_REWEIGHTINGS && step > 1e-13; i++) {
      const [re, im] = this.projection(recorded.observed);
      step = Math.hypot(re - strength[0], im - strength[1]) / Math.hypot(re, im);
      strength.set([re, im]);
      this.weigh();
    }
  }

  /** The multiple of the traces that lies nearest to `values`. */
  private projection(values: ArrayLike<number>): [number, number] {
    const { traces: d, effective } = this;
    let [re, im, energy] = [0, 0, 0];
    for (let c = 0, i = 0; c < effective.length; c++, i += 2) {
      re += effective[c] * (d[i] * values[i] + d[i + 1] * values[i + 1]);
      im += effective[c] * (d[i] * values[i + 1] - d[i + 1] * values[i]);
      energy += effective[c] * (d[i] * d[i] + d[i + 1] * d[i + 1]);
    }
    return energy > 0 ? [re / energy, im / energy] : [0, 0];
  }

  private weigh(): void {
    const { traces: d, effective } = this;
    const { observed, weights } = this.recorded;
    const { threshold = Infinity } = this.criterion;
    const [aRe, aIm] = this.strength;
    let misfit = 0;
    for (let c = 0, i = 0; c < effective.length; c++, i += 2) {
      const re = aRe * d[i] - aIm * d[i + 1] - observed[i];
      const im = aRe * d[i + 1] + aIm * d[i] - observed[i + 1];
      const r = weights[c] * Math.sqrt(re * re + im * im);
      misfit += r <= threshold ? (r * r) / 2 : threshold * (r - threshold / 2);
      effective[c] = weights[c] * weights[c] * (r <= threshold ? 1 : threshold / r);
    }
    this.misfit = misfit;
  }

  /**
   * Writes the z with δ(misfit) = Re⟨z, δd⟩. An estimated a adds no term, since the misfit is
   * stationary in it.
   */
  derivative(out: Float64Array): void {
    const { traces: d, effective } = this;
    const { observed } = this.recorded;
    const [aRe, aIm] = this.strength;
    for (let c = 0, i = 0; c < effective.length; c++, i += 2) {
      const re = aRe * d[i] - aIm * d[i + 1] - observed[i];
      const im = aRe * d[i + 1] + aIm * d[i] - observed[i + 1];
      out[i] = effective[c] * (aRe * re + aIm * im);
      out[i + 1] = effective[c] * (aRe * im - aIm * re);
    }
  }

  /**
   * Writes the Gauss–Newton change of that z for a change of the traces. What an estimated source
   * would absorb is projected out, after Kaufman, "A variable projection method for solving
   * separable nonlinear least squares problems".
   */
  curvature(change: Float64Array, out: Float64Array): void {
    const { traces: d, effective, strength } = this;
    const [re, im] = this.criterion.wavelet ? [0, 0] : this.projection(change);
    const gain = strength[0] ** 2 + strength[1] ** 2;
    for (let c = 0, i = 0; c < effective.length; c++, i += 2) {
      out[i] = gain * effective[c] * (change[i] - (re * d[i] - im * d[i + 1]));
      out[i + 1] = gain * effective[c] * (change[i + 1] - (re * d[i + 1] + im * d[i]));
    }
  }
}
