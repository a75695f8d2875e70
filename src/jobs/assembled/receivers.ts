import { InputError } from "../../core/errors.js";
import type { Context } from "../context.js";
import { keysOf, loadPoints } from "../load-survey.js";
import type { PointKeys } from "../schema.js";

/** Reads receivers that every source shares, as [point][axis]. */
export async function loadFixedReceivers(
  spec: Parameters<typeof keysOf<PointKeys>>[0],
  dimensions: number,
  context: Context,
): Promise<Float64Array> {
  const { points, shots } = await loadPoints("receivers", keysOf(spec), dimensions, context);
  if (!shots) return points;
  throw new InputError("every source is recorded at every receiver, so leave out the shot column");
}
