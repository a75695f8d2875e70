// Particles as the rows of one array, which is how they are kept and sent.
import type { Particle } from "../central-slices.js";
import { NO_CTF } from "../ctf.js";

/** Six numbers for the axes, two for the origin and seven for the CTF. */
export const ROW = 15;

export function putParticle(table: Float64Array, row: number, particle: Particle): void {
  table.set(particle.axes, ROW * row);
  table.set(particle.origin, ROW * row + 6);
  table.set(particle.ctf ?? NO_CTF, ROW * row + 8);
}

export function particlesIn(table: Float64Array): Particle[] {
  return Array.from({ length: table.length / ROW }, (_, row) => {
    const ctf = table.slice(ROW * row + 8, ROW * (row + 1));
    return {
      axes: Array.from(table.subarray(ROW * row, ROW * row + 6)),
      origin: Array.from(table.subarray(ROW * row + 6, ROW * row + 8)),
      ctf: ctf.every((value, at) => value === NO_CTF[at]) ? undefined : ctf,
    };
  });
}
