import { volume } from "../../src/core/box.js";
import { seededRandom } from "../../src/core/random.js";
import { allocateBlock } from "../../src/linalg/block.js";
import { stencilLength, stencilOffsets } from "../../src/linalg/stencil.js";

export function randomBlock(heap, rows, width, seed) {
  const random = seededRandom(seed);
  const block = allocateBlock(heap, rows, width);
  block.values.forEach((_, i) => (block.values[i] = 2 * random() - 1));
  return block;
}

/** Random and indefinite. The imaginary diagonal keeps every part of it well conditioned. */
export function randomStencil(heap, shape, pattern, seed, damping = 6) {
  const { values } = randomBlock(heap, stencilLength(shape, pattern) / 2, 1, seed);
  const step = values.length / volume(shape);
  for (let at = 0; at < values.length; at += step) values[at + 1] = damping;
  return { shape, pattern, values };
}

/** A·x by the definition of a StencilMatrix. */
export function stencilTimes({ shape, pattern, values }, x) {
  const { width } = x;
  const out = new Float64Array(x.values.length);
  const offsets = stencilOffsets(shape.length, pattern);
  const add = (row, column, at) => {
    for (let c = 0; c < width; c++) {
      const [re, im] = [x.values[2 * width * column + c], x.values[2 * width * column + width + c]];
      out[2 * width * row + c] += values[at] * re - values[at + 1] * im;
      out[2 * width * row + width + c] += values[at] * im + values[at + 1] * re;
    }
  };
  for (let node = 0; node < volume(shape); node++) {
    const point = shape.map((n, axis) => Math.floor(node / volume(shape.slice(axis + 1))) % n);
    offsets.forEach((offset, e) => {
      const to = point.map((i, axis) => i + offset[axis]);
      if (to.some((i, axis) => i < 0 || i >= shape[axis])) return;
      const other = to.reduce((index, i, axis) => index * shape[axis] + i, 0);
      add(node, other, 2 * (node * offsets.length + e));
      if (e > 0) add(other, node, 2 * (node * offsets.length + e));
    });
  }
  return out;
}

/** ‖actual − expected‖/‖expected‖ */
export function mismatch(actual, expected) {
  if (actual.length !== expected.length) throw new Error("The arrays differ in length");
  let [difference, size] = [0, 0];
  for (let i = 0; i < actual.length; i++) {
    difference += (actual[i] - expected[i]) ** 2;
    size += expected[i] ** 2;
  }
  return difference === 0 ? 0 : Math.sqrt(difference / size);
}
