import { type DenseProducts, Product } from "../kernels.js";

export function denseProducts(job: DenseProducts, first: number, end: number): void {
  const { list, values, inputs, outputs, width, x, out, scale } = job;
  const lanes = 64 / values.BYTES_PER_ELEMENT;
  const [re, im] = [0, 1].map(() => new Float64Array(job.workRows));
  for (let c = first; c < end; c++) {
    re.fill(0);
    im.fill(0);
    inputs.forEach((row, i) => {
      re[i] = x[2 * width * row + c];
      im[i] = x[2 * width * row + width + c];
    });
    for (let p = 0; p < list.length; p += Product.SIZE) {
      const [line, height, columns, across, set, from, to] = list.subarray(p, p + Product.SIZE);
      const sign = set ? 1 : -1;
      if (set) for (const part of [re, im]) part.fill(0, to, to + height);
      for (let j = 0; j < columns; j++)
        for (let i = 0; i < height; i++) {
          const at = 2 * lanes * (line + Math.floor(j / lanes) * height + i) + (j % lanes);
          const source = from + (across ? j : i);
          const target = to + (across ? i : j);
          re[target] += sign * (values[at] * re[source] - values[at + lanes] * im[source]);
          im[target] += sign * (values[at] * im[source] + values[at + lanes] * re[source]);
        }
    }
    outputs.forEach((row, i) => {
      const at = 2 * width * row + c;
      out[at] = (job.accumulate ? out[at] : 0) - scale * re[inputs.length + i];
      out[at + width] = (job.accumulate ? out[at + width] : 0) - scale * im[inputs.length + i];
    });
  }
}
