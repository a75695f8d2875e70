// Tomography for programs. It writes no files.
import { type ImagingInput, resolveImaging } from "../../src/jobs/imaging/problems.js";
import type { ImagingIteration, ImagingReport } from "../../src/jobs/imaging/report.js";
import type { SolveOptions } from "../library.js";
import { openSession } from "../session.js";
import { ImagingRun } from "./imaging.js";

export interface ImagingOptions extends SolveOptions {
  onIteration?(iteration: ImagingIteration): void;
}

export interface Imaged {
  /** What the command would write, by file name without its extension. The image is `model`. */
  readonly arrays: Record<
    string,
    { readonly shape: readonly number[]; readonly values: Float32Array | Float64Array }
  >;
  readonly report: ImagingReport;
  readonly warnings: string[];
}

export async function image(input: ImagingInput, options: ImagingOptions): Promise<Imaged> {
  const started = performance.now();
  const { signal, onProgress, onIteration, threads } = options;
  signal?.throwIfAborted();
  const job = await resolveImaging(input, options.baseDirectory ?? process.cwd());
  const warnings = [...job.warnings];
  const watch = { signal, onProgress, onMessage: (text: string): unknown => warnings.push(text) };
  const session = await openSession(options);
  let run: ImagingRun | undefined;
  try {
    run = await ImagingRun.begin(input.problem, job, { session, watch, threads, started });
    for (let told = 0; !run.finished;) {
      await run.step();
      while (told < run.history.length) {
        const iteration = run.history[told++];
        onIteration?.(iteration);
      }
    }
    const { arrays, report } = await run.conclude();
    // Of two files with one name, the earlier counts.
    const named = Object.entries(arrays)
      .toReversed()
      .map(([file, { shape, values }]) => [file.replace(/\.\w+$/, ""), { shape, values }]);
    return { arrays: Object.fromEntries(named), report, warnings };
  } finally {
    await run?.close();
    await session.close();
  }
}
