// The STAR files of RELION: blocks of labelled values, each a table or a list of pairs.
// Hall, "The STAR file: a new format for electronic data transfer and archiving".
import { formatBytes } from "../core/units.js";
import type { ReadOptions, StoredArray } from "./array.js";
import { type Bytes, fileError, piecesOf, readStart } from "./bytes.js";
import { decoderFor } from "./encoding.js";
import { allocate } from "./samples.js";
import { chooseVariable } from "./variables.js";

const MOST_BYTES = 2e9;
const LONGEST_LINE = 1 << 20;

export interface StarBlock {
  /** What follows `data_`. */
  readonly name: string;
  /** As spelt, without the leading underscore. */
  readonly labels: string[];
  /** By label in lower case. Whatever reads as a number is one. */
  readonly columns: Map<string, (number | string)[]>;
  /** Where each row starts, counted from 1. A list of pairs is one row. */
  readonly lines: number[];
}

async function* linesOf(file: Bytes): AsyncGenerator<string[]> {
  if (file.size > MOST_BYTES)
    throw fileError(file, `a STAR file is limited to ${formatBytes(MOST_BYTES)}`);
  const decoder = decoderFor(await readStart(file, 1 << 16));
  let rest = "";
  for await (const piece of piecesOf(file)) {
    // A carriage return at the very end may be half of a line break.
    const lines = (rest + decoder.decode(piece, { stream: true })).split(/\r*\n|\r(?!$)/);
    rest = lines.pop()!;
    if (rest.length > LONGEST_LINE)
      throw fileError(file, "this is not a STAR file: it has no lines");
    yield lines;
  }
  yield [rest + decoder.decode()];
}

/** A quote ends only before a blank, and a comment starts only at the start of a word. */
function wordsOf(line: string): string[] {
  if (!/["'#]/.test(line)) return line.split(/\s+/);
  const words: string[] = [];
  for (const [word, , quoted] of line.matchAll(/(["'])(.{0,4096}?)\1(?=\s|$)|\S+/g)) {
    if (word.startsWith("#")) break;
    words.push(quoted ?? word);
  }
  return words;
}

function valueOf(word: string): number | string {
  const number = Number(word);
  return Number.isNaN(number) || word === "" ? word : number;
}

/** The blocks in order, with the columns whose lower-case labels are `wanted`. */
export async function readStar(
  file: Bytes,
  wanted: (label: string) => boolean = () => true,
): Promise<StarBlock[]> {
  const blocks: StarBlock[] = [];
  let part: "pairs" | "labels" | "rows" = "pairs";
  let targets: ((number | string)[] | undefined)[] = [];
  let number = 0;
  const refuse = (cause: string): Error => fileError(file, `line ${number}: ${cause}`);
  const open = (name: string): void => {
    blocks.push({ name, labels: [], columns: new Map(), lines: [] });
    [part, targets] = ["pairs", []];
  };
  const addColumn = ({ labels, columns }: StarBlock, label: string): void => {
    const key = label.toLowerCase();
    if (columns.has(key)) throw refuse(`the label _${label} appears twice`);
    if (labels.push(label) > 1000) throw refuse("a block is limited to 1000 labels");
    if (wanted(key)) columns.set(key, []);
    targets.push(columns.get(key));
  };
  const take = (words: string[]): void => {
    const [first] = words;
    if (words.length === 1 && /^data_/i.test(first)) return open(first.slice(5));
    if (blocks.length === 0) return;
    // A second table, or pairs after a table, go on as a block of the same name.
    const loop = /^loop_$/i.test(first);
    const label = first.startsWith("_") && (part !== "rows" || words.length !== targets.length);
    if ((loop && targets.length > 0) || (label && part === "rows")) open(blocks.at(-1)!.name);
    const block = blocks.at(-1)!;
    if (loop) part = "labels";
    else if (label) {
      addColumn(block, first.slice(1));
      if (part === "labels") return;
      block.lines[0] ??= number;
      targets.at(-1)?.push(valueOf(words[1] ?? ""));
    } else if (part === "pairs") throw refuse("values come before loop_ and its labels");
    else if (words.length !== targets.length)
      throw refuse(
        `it has ${words.length} values for the ${targets.length} labels of data_${block.name}`,
      );
    else {
      part = "rows";
      block.lines.push(number);
      for (let at = 0; at < words.length; at++) targets[at]?.push(valueOf(words[at]));
    }
  };
  for await (const lines of linesOf(file))
    for (const line of lines) {
      number++;
      // MS-DOS ends a text with Ctrl-Z.
      const words = wordsOf(line.replace("\x1a", "").trim());
      if (words.length > 1 || words[0]) take(words);
    }
  if (blocks.length === 0) throw fileError(file, "this is not a STAR file: it has no data_ block");
  return blocks;
}

/** A block's numeric columns as [row, column]. `variable` is a block, or BLOCK.LABEL for one column. */
export async function parseStar(file: Bytes, { variable }: ReadOptions): Promise<StoredArray> {
  const tables = (await readStar(file)).flatMap(({ name, labels, columns, lines }) => {
    const column = (label: string): number[] => columns.get(label.toLowerCase()) as number[];
    const numeric = labels.filter((label) => column(label).every((v) => typeof v === "number"));
    const text = labels.filter((label) => !numeric.includes(label));
    const table = {
      name: `data_${name}`,
      shape: [lines.length, numeric.length],
      numeric,
      text,
      column,
    };
    const single = numeric
      .map((label) => ({ ...table, name: `${table.name}.${label}`, numeric: [label], text: [] }))
      .filter(({ name }) => name === variable || name === `data_${variable}`)
      .map((one) => ({ ...one, shape: [lines.length] }));
    return lines.length > 0 && numeric.length > 0 ? [table, ...single] : [];
  });
  const named = variable === undefined || /^data_/.test(variable) ? variable : `data_${variable}`;
  const { name, shape, numeric, text, column } = chooseVariable(file, tables, named);
  const values = allocate(file, "float64", shape[0] * numeric.length);
  numeric.forEach((label, at) =>
    column(label).forEach((value, row) => (values[row * numeric.length + at] = value)),
  );
  return {
    shape,
    values,
    format: "star",
    description: `STAR, block ${name}`,
    details: { columns: numeric.join(", "), "left out": text.join(", ") },
    warnings: [],
  };
}
