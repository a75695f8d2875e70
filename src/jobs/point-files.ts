// Sources and receivers from tables, arrays and the headers of shot records.
import { InputError } from "../core/errors.js";
import { formatShape, type StoredArray } from "../formats/array.js";
import { type Bytes, withFile } from "../formats/bytes.js";
import { detectFormat } from "../formats/detect.js";
import { parseArray } from "../formats/read.js";
import { readShots } from "../formats/segy/shots.js";
import { openTraces } from "../formats/segy/traces.js";
import { openTable, type Row } from "../formats/text/table.js";
import { scaleOf } from "../formats/units.js";
import { type Column, columnsOf, type Meaning, type Role } from "./columns.js";
import { axisNames } from "./context.js";
import type { PointSet } from "./points.js";
import { limits, type PointKeys } from "./schema.js";
import { within } from "./validate.js";

/** The job's question to a file. */
interface Request {
  readonly role: Role;
  readonly keys: PointKeys;
  readonly dimensions: number;
  readonly warnings: string[];
}

/** A file's values by meaning, one for each point. Lengths are in metres. */
type Lists = Partial<Record<Exclude<Meaning, "shot">, number[]>> &
  Pick<PointSet, "shots" | "ordinal">;

function varies(list: readonly number[] | undefined): boolean {
  return list !== undefined && list.some((value) => value !== list[0]);
}

function amplitudesOf({ amplitude, imaginary, phase }: Lists): Float64Array | undefined {
  if (imaginary && phase)
    throw new InputError("it has both imaginary parts and phases; set columns");
  const given = amplitude ?? imaginary ?? phase;
  return (
    given &&
    Float64Array.from(
      given.flatMap((_, at) => {
        const size = amplitude?.[at] ?? (imaginary ? 0 : 1);
        return phase
          ? [size * Math.cos(phase[at]), size * Math.sin(phase[at])]
          : [size, imaginary?.[at] ?? 0];
      }),
    )
  );
}

function assemble(lists: Lists, { role, keys, dimensions, warnings }: Request): PointSet {
  const { x, elevation, shots, ordinal } = lists;
  let { y, z } = lists;
  if (z && elevation && keys.depth === undefined && elevation.some(Boolean))
    throw new InputError("it has both depths and elevations; set columns to say which gives z");
  z ??= elevation?.map((height) => 0 - height);
  if (dimensions === 2 && y && !z && keys.depth === undefined) {
    warnings.push("its column y was taken as depth");
    [y, z] = [undefined, y];
  }
  if (keys.depth !== undefined) z = x?.map(() => keys.depth!);
  if (!x || !z || (dimensions === 3 && !y))
    throw new InputError(
      `it has no column ${!x ? "x" : !z ? "z" : "y"}; set columns${x && !z ? " or depth" : ""}`,
    );
  if (dimensions === 2 && varies(y))
    throw new InputError("its y varies, but the model is 2D; set columns to say which are x and z");
  if (dimensions === 2 && y?.[0] && !z.some(Boolean))
    warnings.push(`its y of ${y[0]} m was ignored, and every depth is 0; check columns`);
  const axes = dimensions === 3 ? [x, y!, z] : [x, z];
  const points = new Float64Array(x.length * dimensions).map(
    (_, at) => axes[at % dimensions][Math.floor(at / dimensions)],
  );
  return {
    points,
    shots,
    ordinal,
    amplitudes: role === "sources" ? amplitudesOf(lists) : undefined,
  };
}

/** How to bring a column to SI units, and phases to radians. */
function scaleFor({ meaning, unit }: Column, { units }: PointKeys): number {
  if (meaning === "amplitude" || meaning === "imaginary" || meaning === "shot") return 1;
  if (meaning === "phase") {
    if (/^(deg|rad)/.test(unit ?? "")) return unit!.startsWith("deg") ? Math.PI / 180 : 1;
    throw new InputError('its phase has no unit; name the column "phase (deg)" or "phase (rad)"');
  }
  const scale = scaleOf("length", units ?? unit ?? "m");
  if (scale) return scale;
  throw new InputError(`"${unit}" is not a known unit of length; set units`);
}

async function fromTable(file: Bytes, request: Request): Promise<Lists> {
  const { role, keys, dimensions } = request;
  const table = await openTable(file, keys.decimal);
  const all = await within(file.name, () =>
    columnsOf(table, keys.columns, dimensions, request.warnings),
  );
  const placesOf = (owner: Role): number[] =>
    all.flatMap((column, at) => (column?.owner === owner ? [at] : []));
  // A table with both ends of every trace serves for sources and for receivers.
  const fired = placesOf("receivers").length > 0 ? placesOf("sources") : [];
  const columns = all.map((column) =>
    fired.length > 0 && column?.owner && column.owner !== role ? undefined : column,
  );
  const meanings = columns.flatMap((column) => (column ? [column.meaning] : []));
  const twice = meanings.find((meaning, at) => meanings.indexOf(meaning) !== at);
  const scales = await within(file.name, () => {
    if (twice) throw new InputError(`two of its columns hold ${twice}; set columns`);
    return columns.map((column) => (column ? scaleFor(column, keys) : 0));
  });

  const lists: Record<string, number[]> = Object.fromEntries(
    meanings.filter((m) => m !== "shot").map((m) => [m, []]),
  );
  const labelAt = columns.findIndex((column) => column?.meaning === "shot");
  const labelOf = (row: Row): string | number => {
    const cell = row.cells[labelAt];
    if (!cell) throw table.error(row, "its shot is empty");
    return Number.isNaN(Number(cell)) ? cell : Number(cell);
  };
  const [shots, ordinals] = [[] as (string | number)[], new Map<string, number>()];
  // Between spaces, a missing value would move the others into the wrong columns.
  const fewest = table.delimiter === " " ? all.length : 0;
  let count = 0;
  await table.forEachRow((row) => {
    if (row.cells.length > all.length || row.cells.length < fewest)
      throw table.error(
        row,
        `it has ${row.cells.length} columns, where ${all.length} are expected`,
      );
    if (row.cells.some((cell) => /^((grand |sub)?total|sum|mean|average):?$/i.test(cell)))
      throw table.error(row, "this looks like a summary, not a point; start the line with #");
    if (++count > limits.points) throw table.error(row, `the limit is ${limits.points} points`);
    if (fired.length > 0) {
      const key = `${labelAt < 0 ? "" : labelOf(row)} ${fired.map((at) => table.number(row, at))}`;
      if (ordinals.has(key) && role === "sources") return;
      if (!ordinals.has(key)) ordinals.set(key, ordinals.size);
      shots.push(ordinals.get(key)!);
    } else if (labelAt >= 0) shots.push(labelOf(row));
    for (const [at, column] of columns.entries()) {
      if (!column || column.meaning === "shot") continue;
      const value = table.number(row, at);
      if (!Number.isFinite(value)) throw table.error(row, `its ${column.meaning} is ${value}`);
      lists[column.meaning].push(value * scales[at]);
    }
  });
  return { ...lists, shots: shots.length > 0 ? shots : undefined, ordinal: fired.length > 0 };
}

async function fromHeaders(
  file: Bytes,
  format: "segy" | "su",
  { role, keys, dimensions, warnings }: Request,
): Promise<Lists> {
  const traces = await openTraces(file, format, keys);
  const shots = await readShots(
    keys.units ? { ...traces, metres: scaleOf("length", keys.units)! } : traces,
  );
  return within(file.name, () => {
    if (shots.every(({ source, receivers }) => !source.some(Boolean) && !receivers.some(Boolean)))
      throw new InputError("its trace headers hold no coordinates; give the points another way");
    const parts = shots.map(({ source, receivers }) => (role === "sources" ? source : receivers));
    const [x, y, z] = [0, 1, 2].map((axis) =>
      parts.flatMap((part) => part.filter((_, at) => at % 3 === axis)),
    );
    const along = keys.columns?.join("");
    if (along && (dimensions === 3 || (along !== "xz" && along !== "yz")))
      throw new InputError(
        "columns: for trace headers, give [x, z] or [y, z] to choose a 2D line's coordinate",
      );
    if (keys.depth === undefined && !z.some(Boolean))
      warnings.push("its headers give no depths, so all are 0; set depth");
    const labels = parts.flatMap((part, shot) => Array<number>(part.length / 3).fill(shot));
    return { x: along === "yz" ? y : x, y: along ? undefined : y, z, shots: labels, ordinal: true };
  });
}

function fromArray({ shape, values, complex }: StoredArray, { keys, dimensions }: Request): Lists {
  const names = keys.columns ?? [...axisNames(dimensions)];
  if (complex || shape.length > 3 || shape.at(-1) !== names.length || values.length === 0)
    throw new InputError(
      `its ${formatShape(shape)} array is not real [point, axis] or [shot, point, axis] with the axes ${names.join(", ")}; set columns`,
    );
  const count = values.length / names.length;
  if (count > limits.points) throw new InputError(`the limit is ${limits.points} points`);
  const scale = scaleOf("length", keys.units ?? "m")!;
  const column = (name: string, factor: number): number[] | undefined =>
    names.includes(name)
      ? Array.from(
          { length: count },
          (_, at) => factor * values[at * names.length + names.indexOf(name)],
        )
      : undefined;
  const other = names.find((name) => !["x", "y", "z", "elevation", "shot", "skip"].includes(name));
  if (other)
    throw new InputError(
      `columns: an array's columns are x, y, z, elevation, shot or skip, not "${other}"`,
    );
  const [x, y, z, elevation] = ["x", "y", "z", "elevation"].map((name) => column(name, scale));
  if (shape.length < 3) return { x, y, z, elevation, shots: column("shot", 1) };
  return {
    x,
    y,
    z,
    elevation,
    ordinal: true,
    shots: Array.from({ length: count }, (_, at) => Math.floor(at / shape[1])),
  };
}

export function readPoints(path: string, request: Request): Promise<PointSet> {
  return withFile(path, async (file) => {
    const { keys, dimensions } = request;
    const format = await detectFormat(file, keys);
    let lists: Lists;
    if (format === "text") lists = await fromTable(file, request);
    else if (format === "segy" || format === "su") lists = await fromHeaders(file, format, request);
    else {
      const array = await parseArray(file, { ...keys, format });
      const width = keys.columns?.length ?? dimensions;
      const rows = keys.format === "raw" && array.shape[0] % width === 0;
      lists = await within(file.name, () =>
        fromArray(rows ? { ...array, shape: [array.shape[0] / width, width] } : array, request),
      );
    }
    return within(file.name, () => assemble(lists, request));
  });
}
