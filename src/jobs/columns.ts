// What the columns of a survey table mean.
import { InputError } from "../core/errors.js";
import { splitCells } from "../formats/text/cells.js";
import type { Table } from "../formats/text/table.js";
import { scaleOf } from "../formats/units.js";
import { nearest } from "./validate.js";

export type Role = "sources" | "receivers";

const coordinates = {
  x: "x|easting|east|distance",
  y: "y|northing|north",
  z: "z|depth",
  elevation: "elevation|elev|height|altitude",
};
const others = {
  shot: "shot|source|src|ffid|fldr|record",
  amplitude: "amplitude|amp|strength|weight|real|re",
  imaginary: "imaginary|imag|im",
  phase: "phase",
};
export type Meaning = keyof typeof coordinates | keyof typeof others;

const owners = {
  sources: "source|src|sou|shot|s",
  receivers: "receiver|recv|rec|rcv|geophone|group|station|r|g",
};
const filler = "coordinate|coord|position|pos|location|number|index|no|nr|id";
const lengthUnit = /(?:[[(]\s*(\p{L}+)\s*[\])]|[\s_/](m|km|ft|feet|met(?:er|re)s))$/u;

export interface Column {
  readonly meaning: Meaning;
  /** Set where the name says whose coordinate it is, as "sx" does. */
  readonly owner?: Role;
  readonly unit?: string;
}

function unitIn(name: string): string | undefined {
  const suffix = lengthUnit.exec(name.slice(0, 80).toLowerCase());
  return suffix?.[1] ?? suffix?.[2];
}

/** What a column of this name holds, whatever its case, spacing and unit. */
export function parseColumn(name: string): Column | undefined {
  const text = name.slice(0, 80).normalize("NFKC").toLowerCase().trim();
  const unit = unitIn(text);
  const bare = text.replace(lengthUnit, "").replace(/[^a-z]/g, "");
  for (const [meaning, words] of Object.entries(coordinates) as [Meaning, string][]) {
    const named = (before: string, after = ""): boolean =>
      new RegExp(`^(${before})(${filler})?(${words})(${filler})?(${after})$`).test(bare);
    if (named("")) return { meaning, unit };
    const owner = (["sources", "receivers"] as const).find(
      (role) => named(owners[role]) || named("", owners[role]),
    );
    if (owner) return { meaning, owner, unit };
  }
  const other = Object.entries(others).find(([, words]) =>
    new RegExp(`^(${words})(${filler})?$`).test(bare),
  );
  return other && { meaning: other[0] as Meaning, unit };
}

function isCoordinate(column: Column | undefined): column is Column {
  return column !== undefined && column.meaning in coordinates;
}

/** The ways that a header line may be split. Between spaces, a name may have spaces of its own. */
function splittings(text: string, { delimiter }: Table): string[][] {
  const joined = text.replace(/\s(?=[[(])/g, "");
  const spaced = [splitCells(joined, " "), text.trim().split(/\s{2,}|\t/), splitCells(text, ",")];
  return delimiter === " " ? spaced : [splitCells(text, delimiter), ...spaced];
}

/** The columns that a header names, with the units in it or on the line below it. */
function fromHeader(
  table: Table,
  width: number,
  warnings: string[],
): (Column | undefined)[] | undefined {
  const { preamble } = table;
  for (const [at, { text, comment }] of [...preamble.entries()].reverse()) {
    const splits = splittings(text, table).filter(
      (names) => names.map(parseColumn).filter(isCoordinate).length >= 2,
    );
    // R leaves its column of row numbers out of the header.
    const numbered = table.sample.every(({ cells }, row) => cells[0] === String(row + 1));
    const names =
      splits.find(({ length }) => length === width) ??
      (numbered
        ? splits.map((split) => ["", ...split]).find(({ length }) => length === width)
        : undefined) ??
      // A last column may have been left empty, which only a real delimiter can show.
      (comment || table.delimiter === " "
        ? undefined
        : splits.slice(0, 1).find(({ length }) => length > width));
    if (!names && splits.length > 0 && !comment)
      throw new InputError(`its header does not fit its ${width} columns; set columns`);
    if (!names && splits.length > 0)
      warnings.push(
        `the comment "${text.trim().slice(0, 60)}" was not taken as a header; check columns`,
      );
    if (!names) continue;
    const below = splitCells(preamble[at + 1]?.text ?? "", table.delimiter).map((cell) =>
      cell.replace(/[[\]()]/g, ""),
    );
    return names.map((name, column) => {
      const parsed = parseColumn(name);
      return parsed && !parsed.unit && scaleOf("length", below[column] ?? "")
        ? { ...parsed, unit: below[column] }
        : parsed;
    });
  }
  return undefined;
}

/** The meaning of each column: as the job states, as a header says, or else the axes in order. */
export function columnsOf(
  table: Table,
  stated: readonly string[] | undefined,
  dimensions: number,
  warnings: string[],
): (Column | undefined)[] {
  const { cells } = table.sample[0];
  if (stated && stated.length < cells.length)
    throw new InputError(
      `columns names ${stated.length} of its ${cells.length} columns; call the others skip`,
    );
  if (stated)
    return stated.map((name) => {
      const column = parseColumn(name);
      if (column || name === "skip") return column;
      const known = [...Object.keys(coordinates), ...Object.keys(others), "skip"];
      throw new InputError(
        `columns: "${name}" is unknown; did you mean "${nearest(name, known)}"?`,
      );
    });
  const named = fromHeader(table, cells.length, warnings);
  if (named) return named;

  const axes = dimensions === 3 ? (["x", "y", "z"] as const) : (["x", "z"] as const);
  const used = [...cells.keys()].filter((at) => table.sample.some((row) => row.cells[at]));
  const last = table.preamble.findLast(({ comment }) => !comment);
  const names = last ? splitCells(last.text, table.delimiter) : [];
  const isHeader = names.length === cells.length;
  const misplaced =
    isHeader &&
    used.some((column, at) => (parseColumn(names[column])?.meaning ?? axes[at]) !== axes[at]);
  if (used.length !== dimensions || misplaced)
    throw new InputError(
      `it has ${used.length} columns, and no header that names ${axes.join(" and ")}; set columns, for example to [${cells.length > dimensions ? "skip, " : ""}${axes.join(", ")}]`,
    );
  if (isHeader)
    warnings.push(
      `the columns "${names.join('", "').slice(0, 80)}" were taken as ${axes.join(", ")}; set columns if that is wrong`,
    );
  return cells.map((_, at) =>
    used.includes(at)
      ? { meaning: axes[used.indexOf(at)], unit: isHeader ? unitIn(names[at]) : undefined }
      : undefined,
  );
}
