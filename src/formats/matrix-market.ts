// Matrix Market's coordinate format, for complex matrices.
import { writeAtomically } from "./atomic.js";

/** Takes one entry. Rows and columns count from 0. */
export type AddEntry = (row: number, column: number, re: number, im: number) => void;

export interface MarketMatrix {
  readonly rows: number;
  readonly columns: number;
  /** A symmetric matrix gives only the entries with row ≥ column. */
  readonly symmetric?: boolean;
  readonly comment: string;
  /** Gives every entry to `add`, pausing after each batch. It is run twice: first to count. */
  entries(add: AddEntry): AsyncIterator<void>;
}

/** Streams a matrix to a file with all its digits, and returns how many entries it has. */
export async function writeMatrixMarket(path: string, matrix: MarketMatrix): Promise<number> {
  let count = 0;
  const counting = matrix.entries(() => count++);
  while (!(await counting.next()).done);

  async function* pieces(): AsyncGenerator<string | Buffer> {
    yield `%%MatrixMarket matrix coordinate complex ${matrix.symmetric ? "symmetric" : "general"}\n`;
    yield `% ${matrix.comment}\n${matrix.rows} ${matrix.columns} ${count}\n`;
    // Strings that die young cost the garbage collector next to nothing.
    const full: Buffer[] = [];
    let text = "";
    const flush = (): void => {
      full.push(Buffer.from(text, "latin1"));
      text = "";
    };
    const writing = matrix.entries((row, column, re, im) => {
      text += `${row + 1} ${column + 1} ${re} ${im}\n`;
      if (text.length > 1 << 16) flush();
    });
    while (!(await writing.next()).done) yield Buffer.concat(full.splice(0));
    yield text;
  }
  await writeAtomically(path, pieces());
  return count;
}
