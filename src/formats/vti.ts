// VTK's XML image data with appended raw values, for ParaView.
import { asThreeAxes } from "../core/box.js";
import { InputError } from "../core/errors.js";
import { permute, type PlacedArray } from "./array.js";
import { writeAtomically } from "./atomic.js";
import { bytePieces } from "./samples.js";

/** Writes [x, z] or [x, y, z]. A section lies in the plane y = 0; complex values have two components. */
export async function writeVti(path: string, array: PlacedArray): Promise<void> {
  const { shape, complex } = array;
  if (shape.length !== 2 && shape.length !== 3)
    throw new InputError(`${path}: VTK image data need 2 or 3 axes, not ${shape.length}`);
  const triple = (key: "spacing" | "origin", absent: number): string =>
    asThreeAxes(
      shape.map((_, axis) => array[key]?.[axis] ?? absent),
      absent,
    ).join(" ");
  const extent = asThreeAxes(shape, 1)
    .flatMap((n) => [0, n - 1])
    .join(" ");
  // VTK stores x fastest.
  const { values } = permute(array, shape.map((_, axis) => axis).reverse());
  const head = `<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="${extent}" Origin="${triple("origin", 0)}" Spacing="${triple("spacing", 1)}">
    <Piece Extent="${extent}">
      <PointData Scalars="values">
        <DataArray type="Float${8 * values.BYTES_PER_ELEMENT}" Name="values" NumberOfComponents="${complex ? 2 : 1}" format="appended" offset="0"/>
      </PointData>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
   _`;
  const size = new Uint8Array(BigUint64Array.of(BigInt(values.byteLength)).buffer);
  await writeAtomically(path, [
    head,
    size,
    ...bytePieces(values),
    "\n  </AppendedData>\n</VTKFile>\n",
  ]);
}
