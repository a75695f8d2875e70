// What an imaging problem gives to the shell of `wavesweep invert`, and what it gets from it. The
// shell owns the loop, checkpoints, progress, report.json, the pictures and the library call.
import type { Grid } from "../../core/grid.js";
import type { Host } from "../../kernels/host.js";
import type { ProgramName } from "../../inverse/programs.js";
import type { Capacity } from "../stage.js";

/** Checks a job given as an object and reads its files, whose paths are relative to `folder`. */
export type ResolveImaging = (input: unknown, folder: string, name: string) => Promise<ImagingJob>;

export interface ImagingJob<State = unknown> {
  readonly name: string;
  /** The job with its defaults filled in, as JSON for the report. */
  readonly resolved: unknown;
  /** The directory is an absolute path. */
  readonly output: { readonly directory: string; readonly pictures: boolean };
  readonly warnings: string[];
  /** Plain data that decides the result, under the names that a refusal to resume will use. */
  readonly identity: Record<string, unknown>;
  /** For `wavesweep plan`. */
  plan(workers: readonly Capacity[]): ImagingPlan;
  /** `saved` is an earlier `state`. Long preparations belong in the first step. */
  start(services: Services, saved?: State): Promise<Reconstruction<State>>;
}

export interface ImagingPlan {
  /** Rows of a table, and keys of the JSON: { method: "fista", views: 8, shape: [64, 64] }. */
  readonly facts: Record<string, string | number | readonly number[]>;
  readonly seconds: number;
  /** Of one worker. */
  readonly peakMemoryBytes: number;
  /** Of the process that runs `invert`. */
  readonly clientMemoryBytes: number;
}

export interface Reconstruction<State = unknown> {
  readonly finished: boolean;
  /** Plain data. It is read only between steps, and written out before the next one begins. */
  readonly state: State;
  /** Goes on by one or more iterations, and says what to add to the history. */
  step(): Promise<Step | readonly Step[] | undefined>;
  /** Between steps, now and then; and with `final` once, when it has finished. */
  results(final: boolean): Promise<Results>;
}

/** Shown as "3 GHz, iteration 3 of 100: misfit 1.234e-3, error 0.912, 12 s". */
export interface Step {
  /** A frequency, a scale or a half-set. */
  readonly stage?: string;
  /** What is counted, if not "iteration". */
  readonly unit?: string;
  readonly iteration: number;
  readonly of: number;
  /** Each is plotted against the iterations. Keys are in camel case: `misfit`, `snrDb`. */
  readonly figures: Record<string, number>;
}

export interface Results {
  /**
   * By file name; the library gives them by that name without its extension. The first is the image,
   * and the only one written before the end, as NAME-unfinished.EXT.
   */
  readonly arrays: Record<string, ResultArray>;
  /** Each is a section of the page, and a PNG file. The shell adds "history". */
  readonly exhibits: readonly Exhibit[];
  /** Goes into report.json, under `inversion`. Numbers and text are also a table in the page. */
  readonly summary?: Record<string, unknown>;
  /** Sentences for the terminal and the page. */
  readonly notes?: readonly string[];
  /** Whether a solve missed its tolerance: the status is then "unconverged", and the exit code 3. */
  readonly missed?: boolean;
}

export interface ResultArray {
  readonly shape: readonly number[];
  /** In C order, and interleaved if complex. */
  readonly values: Float32Array | Float64Array;
  /** Writes it atomically, for a file that is not .npy. */
  write?(path: string): Promise<void>;
}

export interface Exhibit {
  /** Of the PNG file, without its extension. */
  readonly name: string;
  readonly heading: string;
  readonly caption: string;
  readonly plots: readonly Plot[];
}

export type Plot = ImagePlot | CurvePlot;

/** A 2D array, or the three middle sections of a 3D one. */
export interface ImagePlot {
  readonly kind: "image";
  readonly title: string;
  /** Of the colour bar. */
  readonly label: string;
  readonly grid: Grid;
  /** A label for each axis, such as "x (Å)". In each section, the earlier one runs to the right. */
  readonly axes: readonly string[];
  readonly values: Float32Array | Float64Array;
  /** For values that are not in C order. */
  readonly strides?: readonly number[];
  readonly range?: readonly [number, number];
  /** Default: "sequential". */
  readonly colours?: "sequential" | "diverging" | "grey";
  /** Whether the axes are unlike, as in a sinogram, and so need not have the same scale. */
  readonly stretched?: boolean;
}

export interface CurvePlot {
  readonly kind: "curves";
  readonly title: string;
  readonly x: { readonly label: string; readonly scale?: "log" };
  readonly y: { readonly label: string; readonly scale?: "log" };
  readonly curves: readonly { label?: string; x: ArrayLike<number>; y: ArrayLike<number> }[];
  readonly levels?: readonly { readonly y: number; readonly label: string }[];
}

export interface Services {
  readonly signal?: AbortSignal;
  /** Nothing is sent before the first call. */
  spread<Input, Own>(spec: SpreadSpec): Spread<Input, Own>;
  /** Threads of this process, started on first use, with a heap that lasts until the run ends. */
  host(): Promise<Host>;
  /** Tells the user something now. */
  message(text: string): void;
}

export interface SpreadSpec<Shared = unknown, Data = unknown> {
  readonly program: ProgramName;
  /** Stays on every worker. */
  readonly shared: Shared;
  /** Must not depend on the workers, since it decides the order of sums. */
  readonly pieces: number;
  /**
   * Without it, each call deals its pieces out evenly. With it, each piece has one owner, on which
   * its data stay if all of them fit; otherwise they are read and sent again for each call.
   */
  readonly data?: {
    read(piece: number): Data | Promise<Data>;
    /** Of the largest piece. */
    readonly bytes: number;
    /** Never keeps them: for a single pass, or for data that differ from call to call. */
    readonly stream?: boolean;
  };
  /** What `open` holds on a worker besides `shared`, and what one running piece adds to that. */
  readonly memory: { readonly residentBytes: number; readonly pieceBytes: number };
}

export interface Spread<Input, Own> {
  /** How many pieces the workers can now run at once. No result may depend on it. */
  threads(): Promise<number>;
  /**
   * Runs the program on some pieces, by default all, through any loss of workers. The terms are
   * added in a fixed tree, so the sum is the same to the last bit on any number of workers.
   */
  run(
    input: Input,
    options?: { readonly pieces?: readonly number[]; readonly sumLength?: number },
  ): Promise<{ sum: Float64Array; each: Own[] }>;
}
