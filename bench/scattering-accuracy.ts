// The errors of the integral equation's discretisations, as docs/lippmann-schwinger.md tabulates them.
import { mie } from "../test/support/mie.js";
import {
  relativeError,
  scatteringJob,
  shareInBall,
  solveInline,
} from "../test/support/scattering.js";

const RULES = ["cubature", "corrected", "collocation", "smooth-collocation"];
const [WAVELENGTHS, SQUARED_INDEX, RADIUS] = [8, 1.5, 0.5];
const omega = 2 * Math.PI * WAVELENGTHS;

type Medium = (x: number[], spacing: number) => number;
const lens: Medium = (x) => Math.exp(1 - 1 / Math.max(0, 1 - (Math.hypot(...x) / RADIUS) ** 2));
const disk: Medium = (x, spacing) => shareInBall(x, spacing, RADIUS, 32);

async function farField(medium: Medium, points: number, discretisation: string) {
  const spacing = 1 / (WAVELENGTHS * Math.sqrt(SQUARED_INDEX) * points);
  const job = scatteringJob({
    ...{
      shape: Array(2).fill(2 * Math.ceil(RADIUS / spacing) + 3),
      spacing,
      omega,
      discretisation,
    },
    squaredIndex: (x: number[]) => 1 + (SQUARED_INDEX - 1) * medium(x, spacing),
    solver: { method: "sparsifying", tolerance: 1e-12 },
    output: { farField: 360 },
  });
  return (await solveInline(job)).farField;
}

const series = mie({
  wavenumber: omega,
  radius: RADIUS,
  index: Math.sqrt(SQUARED_INDEX),
  direction: [1, 0],
});
const angles = Array.from({ length: 360 }, (_, degrees) => (degrees * Math.PI) / 180);
const cases = [
  ["smooth lens", lens, await farField(lens, 48, "collocation")],
  ["disk", disk, angles.flatMap((angle) => series.farField([Math.cos(angle), Math.sin(angle)]))],
] as const;
for (const [name, medium, truth] of cases)
  for (const points of [6, 12, 24]) {
    const errors = [];
    for (const rule of RULES)
      errors.push(relativeError(await farField(medium, points, rule), truth).toExponential(1));
    console.log(`| ${name} | ${points} | ${errors.join(" | ")} |`);
  }
