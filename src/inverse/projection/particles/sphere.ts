// The sphere about a cube's centre in which a particle lies.
import type { Reals } from "../../../kernels/layout.js";

function eachDistance(side: number, visit: (node: number, distance: number) => void): void {
  const [first, end] = [-(side >> 1), side - (side >> 1)];
  for (let i = first, node = 0; i < end; i++)
    for (let j = first; j < end; j++)
      for (let k = first; k < end; k++) visit(node++, Math.sqrt(i * i + j * j + k * k));
}

/** 1 for each node within `radius`. */
export function sphere(side: number, radius: number): Uint8Array {
  const inside = new Uint8Array(side ** 3);
  eachDistance(side, (node, distance) => (inside[node] = Number(distance <= radius)));
  return inside;
}

/** Pixels over which the map falls to zero. */
const EDGE = 3;

/** The map within `radius`, with a raised cosine beyond it: not every image sees the corners. */
export function masked(side: number, radius: number, map: Reals): Float32Array {
  const out = new Float32Array(map.length);
  eachDistance(side, (node, distance) => {
    const beyond = (distance - radius) / EDGE;
    if (beyond < 1)
      out[node] = beyond <= 0 ? map[node] : (map[node] * (1 + Math.cos(Math.PI * beyond))) / 2;
  });
  return out;
}
