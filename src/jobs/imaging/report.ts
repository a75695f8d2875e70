import type { Report } from "../report.js";
import type { Step } from "./problem.js";

export interface ImagingIteration extends Step {
  /** Since the run began, without the time between an interruption and its resumption. */
  readonly seconds: number;
}

/** The content of report.json after an imaging problem. Its `frequencies` are empty. */
export interface ImagingReport extends Report {
  readonly problem: string;
  /** Beside the history, it holds the problem's own figures. */
  readonly inversion: { readonly history: ImagingIteration[] } & Record<string, unknown>;
}

/** "misfit" for misfit, "model error" for modelError, "SNR (dB)" for snrDb. */
export function inWords(key: string): string {
  const units: Record<string, string> = { db: "(dB)", snr: "SNR", fsc: "FSC", angstroms: "(Å)" };
  const words = key.split(/(?=[A-Z])/).map((word) => word.toLowerCase());
  return words.map((word) => (Object.hasOwn(units, word) ? units[word] : word)).join(" ");
}

/** "1.234e-3", "27.49" or "120". */
export function formatFigure(value: number): string {
  if (Number.isInteger(value) && Math.abs(value) < 1e9) return String(value);
  const plain = Math.abs(value) >= 0.1 && Math.abs(value) < 1e4;
  return plain ? value.toPrecision(4) : value.toExponential(3);
}
