// A small Maxwell job, and a tensor for it.

export const shape = [12, 7, 6];
export const nodes = 12 * 7 * 6;
/** A gyrotropic ε that varies, as [node][3][3][re, im]. */
export const gyrotropic = Float64Array.from({ length: 18 * nodes }, (_, at) => {
  const twist = 0.1 + 0.05 * Math.sin(Math.floor(at / 18));
  return [1.1, 0, 0, twist, 0, 0, 0, -twist, 0.9, 0, 0, 0, 0, 0, 0, 0, 1, 0][at % 18];
});
export const twist = new Float64Array(nodes).map((_, node) => gyrotropic[18 * node + 3]);
export const job = (changes = {}) => ({
  equation: "maxwell",
  frequencies: [3e9],
  sources: { from: [0.02, 0.03, 0.02], to: [0.09, 0.02, 0.03], count: 3, moment: [1, [0, 1], 0] },
  receivers: [
    [0.06, 0.04, 0.01],
    [0.11, 0, 0.05],
  ],
  grid: "model",
  boundary: { pml: 5 },
  ...changes,
  model: { shape, spacing: 0.01, ...changes.model },
});
