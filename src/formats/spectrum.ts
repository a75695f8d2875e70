// Between traces and frequencies, for the time factor e^{−iωt}: D(ω) = ∫ d(t) e^{+iωt} dt.
import { InputError } from "../core/errors.js";
import type { Values } from "./samples.js";

/** Transforms a trace that begins at `start` seconds. Frequency f goes to `out[at + f·stride]`, complex. */
export type Transform = (
  samples: Values,
  start: number,
  out: Values,
  at: number,
  stride: number,
) => void;

/** The transform at ω = 2πf + i·damping, exactly at each frequency and not at the nearest bin. */
export function fourierSum(
  frequenciesHz: readonly number[],
  interval: number,
  damping = 0,
): Transform {
  const tooHigh = frequenciesHz.find((hz) => hz * interval >= 0.5);
  if (tooHigh)
    throw new InputError(
      `frequencies: samples ${interval} s apart hold only frequencies below ${0.5 / interval} Hz, not ${tooHigh} Hz`,
    );
  const phasor = (hz: number, seconds: number): number[] => {
    const [size, angle] = [Math.exp(-damping * seconds), 2 * Math.PI * hz * seconds];
    return [size * Math.cos(angle), size * Math.sin(angle)];
  };
  const steps = frequenciesHz.map((hz) => phasor(hz, interval));
  return (samples, start, out, at, stride) => {
    for (const [f, [stepRe, stepIm]] of steps.entries()) {
      // Horner's rule in e^{iωΔt}.
      let re = 0;
      let im = 0;
      for (let n = samples.length - 1; n >= 0; n--) {
        const next = re * stepRe - im * stepIm + samples[n];
        im = re * stepIm + im * stepRe;
        re = next;
      }
      const [shiftRe, shiftIm] = phasor(frequenciesHz[f], start);
      out[2 * (at + f * stride)] = interval * (re * shiftRe - im * shiftIm);
      out[2 * (at + f * stride) + 1] = interval * (re * shiftIm + im * shiftRe);
    }
  };
}
