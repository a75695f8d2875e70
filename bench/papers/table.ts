import type { Host } from "../../src/kernels/host.js";

/** What we get for one cell of a published table. */
export interface Measured {
  readonly iterations: number;
  /** The true relative residual. */
  readonly residual: number;
}

/** The same for a table of something other than iterations. */
export interface Figure {
  readonly value: number;
}

export interface Row {
  /** Stored results are found by this and the column's name. */
  readonly label: string;
  /** The paper's figure in each column, or null where it has none. */
  readonly published: readonly (number | null)[];
  /** The size of a column's problem, and roughly the memory that it takes. */
  size(column: number): { unknowns: number; bytes: number };
  run(column: number, host: Host): Promise<Measured | Figure>;
}

export interface Table {
  /** What the command line and the stored results call it. */
  readonly name: string;
  readonly title: string;
  /** The heading of the rows' labels, and then those of the columns. */
  readonly corner: string;
  readonly columns: readonly string[];
  readonly rows: readonly Row[];
  /** For a table of figures: their decimals. Its cells without a published figure are run too. */
  readonly decimals?: number;
  /** A file that has to be there. */
  readonly needs?: string;
}

export interface Paper {
  readonly method: string;
  readonly citation: string;
  /** In Markdown: what we run, and how it differs from the paper. */
  readonly setting: string;
  readonly tables: readonly Table[];
}

/** Results by table, row and column. */
export type Results = Record<string, Record<string, Record<string, Measured | Figure>>>;
