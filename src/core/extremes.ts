/** The least and greatest of the finite values above `floor`, and how many values are not such. */
export function extremes(
  values: ArrayLike<number>,
  floor = -Infinity,
): { min: number; max: number; others: number } {
  // Doubles in a typed array are never boxed, which matters to a loop that is entered just once.
  const found = Float64Array.of(Infinity, -Infinity, floor, Infinity);
  let others = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (value >= found[0] && value <= found[1]) continue;
    if (value > found[2] && value < found[3]) {
      found[0] = Math.min(found[0], value);
      found[1] = Math.max(found[1], value);
    } else others++;
  }
  return { min: found[0], max: found[1], others };
}
