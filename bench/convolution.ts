// Zero-padded convolutions on one thread, against the same ones through scipy.fft.
// npm run bench:convolution -- [seconds for each timing]. PYTHON names an interpreter with SciPy.
import { execFileSync } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { volume } from "../src/core/box.js";
import { packagePath } from "../src/core/package.js";
import { readNpy, writeNpy } from "../src/formats/npy.js";
import { randomVector } from "../src/inverse/checks.js";
import { loadKernels } from "../src/kernels/index.js";
import { convolve } from "../src/linalg/convolution.js";
import { paddedShape } from "../src/linalg/fft.js";

const seconds = Number(process.argv[2] ?? 0.5);
const cases = [
  { shape: [128, 128], Values: Float64Array },
  { shape: [383, 383], Values: Float64Array },
  { shape: [383, 383], Values: Float32Array },
  { shape: [1000, 1000], Values: Float64Array },
  { shape: [47, 47, 47], Values: Float64Array },
  { shape: [96, 96, 96], Values: Float64Array },
  { shape: [96, 96, 96], Values: Float32Array },
  { shape: [128, 128, 128], Values: Float64Array, real: true },
  { shape: [128, 128, 128], Values: Float32Array, real: true },
];

function leastSeconds(run: () => void): number {
  const times: number[] = [];
  for (
    const end = performance.now() + 1000 * seconds;
    times.length < 3 || performance.now() < end;
  ) {
    const start = performance.now();
    run();
    times.push(performance.now() - start);
  }
  return times.reduce((a, b) => Math.min(a, b)) / 1000;
}

/** A real multiplier that is even along each axis, as that of a real and even kernel is. */
function evenMultiplier([nx, ny, nz]: number[]): Float64Array {
  const wave = (k: number, n: number): number => Math.cos((2 * Math.PI * (k % n)) / n);
  return new Float64Array(nx * ny * nz).map(
    (_, at) =>
      1 / (4 + wave(Math.floor(at / (ny * nz)), nx) + wave(Math.floor(at / nz), ny) + wave(at, nz)),
  );
}

console.log(`Kernels: ${(await loadKernels()).name}\n`);
console.log(
  "| Grid | Padded to | Type | Ours | scipy.fft | Ratio | Pruned scipy.fft | Ratio | Difference |",
);
console.log(`|${"---|".repeat(9)}`);
const folder = await mkdtemp(join(tmpdir(), "wavesweep-convolution-"));
try {
  for (const { shape, Values, real = false } of cases) {
    const [padded, parts] = [paddedShape(shape), real ? 1 : 2];
    const x = new Values(randomVector(parts * volume(shape), 1));
    const multiplier = new Values(
      real ? evenMultiplier(padded) : randomVector(2 * volume(padded), 2),
    );
    const y = new Values(x.length);
    const ours = leastSeconds(() =>
      convolve({ shape, padded, multiplier, real, realMultiplier: real }, x, y),
    );

    await writeNpy(join(folder, "x.npy"), { shape, values: x, complex: !real });
    await writeNpy(join(folder, "multiplier.npy"), {
      shape: padded,
      values: multiplier,
      complex: !real,
    });
    const script = [
      packagePath("bench", "convolution.py"),
      folder,
      JSON.stringify(padded),
      String(seconds),
    ];
    const { plain, pruned } = JSON.parse(
      execFileSync(process.env.PYTHON ?? "/usr/bin/python3", script, { encoding: "utf8" }),
    );
    const { values } = await readNpy(join(folder, "y.npy"));
    let [error, size] = [0, 0];
    y.forEach(
      (value, at) => ([error, size] = [error + (value - values[at]) ** 2, size + value ** 2]),
    );

    const ms = (time: number): string => `${Number((1000 * time).toPrecision(3))} ms`;
    const cells = [
      ...[shape, padded].map((sides) => `${sides[0]}${sides.length === 2 ? "²" : "³"}`),
      `${real ? "float" : "complex"}${8 * parts * Values.BYTES_PER_ELEMENT}`,
      ms(ours),
      ...[plain, pruned].flatMap((time) => [ms(time), (time / ours).toFixed(1)]),
      Math.sqrt(error / size).toExponential(0),
    ];
    console.log(`| ${cells.join(" | ")} |`);
    if (!(Math.sqrt(error / size) < (Values === Float32Array ? 1e-5 : 1e-13))) process.exitCode = 1;
  }
} finally {
  await rm(folder, { recursive: true });
}
