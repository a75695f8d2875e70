// A list of angles in degrees, one to a line, as IMOD's .tlt and .rawtlt files are.
import { formatShape } from "./array.js";
import { fileError, withFile } from "./bytes.js";
import { parseArray } from "./read.js";

/** Reads any array with one long axis, so a .npy file or one column of a table will also do. */
export function readAngles(path: string): Promise<number[]> {
  return withFile(path, async (file) => {
    const { shape, values, complex, format } = await parseArray(file);
    if (format === "raw") throw fileError(file, "this is not a list of angles");
    if (complex || shape.filter((n) => n > 1).length > 1)
      throw fileError(
        file,
        `expected one angle a line, but it holds ${formatShape(shape)} numbers`,
      );
    const bad = values.findIndex((value) => !Number.isFinite(value));
    if (bad >= 0) throw fileError(file, `angle number ${bad + 1} is ${values[bad]}`);
    return Array.from(values);
  });
}
