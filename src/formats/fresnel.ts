// The microwave measurements of the Institut Fresnel: Belkebir and Saillard, "Testing inversion
// algorithms against experimental data" (2001), and Geffrin, Sabouroux and Eyraud, "Free space
// experimental scattering database continuation" (2005). After a header that may have been removed,
// a row holds the view, the receiver, the frequency in GHz, and the total and incident fields.
import { basename } from "node:path";
import { type Bytes, fileError } from "./bytes.js";
import { openTable, type Table } from "./text/table.js";

export interface FresnelData {
  readonly year: 2001 | 2005;
  /** Rising. */
  readonly frequenciesHz: readonly number[];
  /** [point][x, z], in metres. The receivers are the whole circle. */
  readonly sources: Float64Array;
  readonly receivers: Float64Array;
  /** [frequency][source][receiver][re, im], for the time factor e^{−iωt}. NaN: not measured. */
  readonly total: Float64Array;
  readonly incident: Float64Array;
}

const COLUMNS = 7;
/** Radii in metres, places on the receivers' circle, and the numbers of views that were published. */
const CHAMBERS = {
  2001: { source: 0.72, receiver: 0.76, places: 72, views: [36] },
  2005: { source: 1.67, receiver: 1.67, places: 360, views: [8, 18] },
};
/** Receivers keep this many degrees from the source. */
const BLIND = 60;
const MOST_FREQUENCIES = 100;

function circle(radius: number, count: number): Float64Array {
  return new Float64Array(2 * count).map(
    (_, i) => radius * (i & 1 ? Math.sin : Math.cos)((2 * Math.PI * (i >> 1)) / count),
  );
}

/** Only the header, or else the published name, tells the polarisation. */
function refuseTransverseElectric(file: Bytes, { preamble }: Table): void {
  const header = preamble.map(({ text }) => text).join("\n");
  const stated = /polari[sz]ation\W{0,20}(TE|TM|[EH](?= ?\/\/))/i.exec(header)?.[1].toUpperCase();
  const named = /(?<![A-Z])TE(?![A-Za-z])/.test(basename(file.name));
  if (stated ? stated === "TE" || stated === "H" : named)
    throw fileError(
      file,
      `its ${stated ? "header" : "name"} says TE polarisation. With the magnetic field along the ` +
        "axis the wave obeys another equation than the scalar one solved here; use the TM file",
    );
}

async function rowsOf(file: Bytes, decimal?: "point" | "comma"): Promise<number[][]> {
  const table = await openTable(file, decimal);
  refuseTransverseElectric(file, table);
  const rows: number[][] = [];
  const lines = new Map<string, number>();
  await table.forEachRow((row) => {
    const fail = (cause: string): never => {
      throw table.error(row, cause);
    };
    if (row.cells.length !== COLUMNS)
      fail(`it has ${row.cells.length} columns, and an Institut Fresnel file has ${COLUMNS}`);
    const values = row.cells.map((_, column) => table.number(row, column));
    const [view, receiver, gigahertz] = values;
    if (!values.every(Number.isFinite)) fail("it holds a value that is not finite");
    if (![view, receiver].every((n) => Number.isInteger(n) && n >= 1 && n <= 360))
      fail(
        "an Institut Fresnel row starts with the numbers of its view and receiver, from 1 to 360",
      );
    if (!(gigahertz > 0 && gigahertz < 1000)) fail(`${gigahertz} is not a frequency in GHz`);
    const key = `${view} ${receiver} ${gigahertz}`;
    if (lines.has(key)) fail(`it repeats the measurement of line ${lines.get(key)}`);
    lines.set(key, row.line);
    rows.push(values);
  });
  return rows;
}

export async function parseFresnel(file: Bytes, decimal?: "point" | "comma"): Promise<FresnelData> {
  const rows = await rowsOf(file, decimal);
  const most = (column: number): number => rows.reduce((a, row) => Math.max(a, row[column]), 0);
  const year = most(1) <= CHAMBERS[2001].places ? 2001 : 2005;
  const { source, receiver, places, views: published } = CHAMBERS[year];
  const views = most(0);
  const isBlind = ([view, place]: number[]): boolean =>
    Math.cos(2 * Math.PI * ((place - 1) / places - (view - 1) / views)) >
    Math.cos(((BLIND - 0.5) * Math.PI) / 180);
  const gigahertz = [...new Set(rows.map((row) => row[2]))].sort((a, b) => a - b);
  if (!published.includes(views) || rows.some(isBlind) || gigahertz.length > MOST_FREQUENCIES)
    throw fileError(
      file,
      `its ${views} views and receivers up to number ${most(1)} fit neither the chamber of 2001 ` +
        "(36 views, 72 places) nor that of 2005 (8 or 18 views, 360 places). Is it cut short?",
    );
  const whole = gigahertz.length * views * ((places * (360 - 2 * BLIND)) / 360 + 1);
  if (rows.length !== whole)
    throw fileError(
      file,
      `it has ${rows.length} rows, where its views and frequencies make ${whole}. Is it cut short?`,
    );

  const [total, incident] = [3, 5].map((column) => {
    const field = new Float64Array(2 * gigahertz.length * views * places).fill(NaN);
    for (const row of rows) {
      const at = (gigahertz.indexOf(row[2]) * views + row[0] - 1) * places + row[1] - 1;
      // They were recorded for the time factor e^{+iωt}.
      field.set([row[column], -row[column + 1]], 2 * at);
    }
    return field;
  });
  const frequenciesHz = gigahertz.map((value) => value * 1e9);
  return {
    year,
    frequenciesHz,
    sources: circle(source, views),
    receivers: circle(receiver, places),
    total,
    incident,
  };
}
